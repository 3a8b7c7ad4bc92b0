"""From the partitions to their readers: shards, their sum, and snapshots."""
