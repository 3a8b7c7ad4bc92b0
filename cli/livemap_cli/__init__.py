"""The `livemap` command."""
