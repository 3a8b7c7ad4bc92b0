"""Event log files, read and checked whole, then given out in replay order."""
