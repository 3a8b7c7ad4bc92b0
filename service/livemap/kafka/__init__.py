"""Kafka's clients and their configuration. Nothing here knows of maps."""
