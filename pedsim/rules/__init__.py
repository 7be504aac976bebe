"""From data to evidence, and from evidence to decisions. Both engines and `analyze` use this code."""
