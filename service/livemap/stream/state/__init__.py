"""The partitions that an instance owns, and how they are saved, resumed and reset."""
