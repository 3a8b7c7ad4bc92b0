"""Putting a log's events in replay order."""
