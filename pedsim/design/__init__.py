"""Design files: reading, validating and expanding them. No statistics."""
