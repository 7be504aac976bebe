"""What each command shows, as text and tables."""
