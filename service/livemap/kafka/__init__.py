"""What the service, gather and the replay share of Kafka. Nothing here knows of maps."""
