"""livemap's own formats: events, snapshots, shards and checkpoints."""
