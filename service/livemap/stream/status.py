"""How an instance is doing, for probes, the page and metrics."""

import msgspec


class Status(msgspec.Struct, frozen=True, kw_only=True):
    healthy: bool = True
    """False when the loop is stuck."""
    ready: bool = True
    """False while starting, restoring or cut off from Kafka."""
    reason: str = ""
    """Why the instance is not healthy or not ready."""
    lag: int = 0
    """Records on this instance's partitions that it has yet to read."""
    unchanged_seconds: float = 0.0
    """Since the map last changed."""
