"""The service on Kafka: consuming, checkpointing, merging and publishing."""
