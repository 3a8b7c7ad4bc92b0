"""Event logs and a synthetic process, replayed onto a topic."""
