"""The service: from records (`input`), through owned partitions (`state`), to snapshots (`output`).

An instance has these threads. Each object has one that may change it.

loop       `Loop`, and through it the group, the worker, the views, the checkpoints and the
           shard writer. It alone touches a miner, and it never waits on an admin request.
watcher    `TopicWatcher`, which makes the admin requests.
follower   `Follower`, and through it the shard board, the watermark, the sum and the publisher.
reports    One for each report that is being made. It is given immutable values, and returns one.
lease      Repeats the group's last commit while a turn of the loop takes long.
allocator  Has freed memory given back to the system.
web        One for each HTTP request. They only read `ServiceState`.

Threads hear of each other through immutable values, which their owners replace whole:
`TopicWatcher.latest`, `ShardBoard.contents`, `Watermark.known`, `Follower.published`,
`LiveMap.current` and `ServiceState.report`. Only the `Lease`, the group's last commit and the
page's timeline are changed by more than one thread, each under a lock of its own.
"""
