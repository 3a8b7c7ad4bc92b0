"""A map and its violations for other programs."""
