"""The pydantic models of a design file. Each checks its own values; `checks` compares sections."""
