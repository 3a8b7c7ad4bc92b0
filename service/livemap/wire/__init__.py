"""The bytes on the topics: events, snapshots, shards and checkpoints."""
