"""`livemap gather`: from any topics to one of livemap's events, keyed by case and merged by time.

sources.toml ─▶ SourceReader ─▶ SourcePartition ─▶ merge ─▶ OrderedProducer ─▶ events
                                      ▲                        │
                     Horizon: how far to go        bookmarks and progress, once all has arrived

`Gathering` is that work, and `GatherLoop` has one instance of a group do it. One thread does all.
"""
