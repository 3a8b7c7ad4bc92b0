"""The mining itself: no I/O, no clock, no Kafka. Start reading at `miner`."""
