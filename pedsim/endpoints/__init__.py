"""How data arise, and what they say about the effect."""
