"""A snapshot in words and tables."""
