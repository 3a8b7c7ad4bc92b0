"""The deployment: its configuration, and the programs that generate and check it."""
