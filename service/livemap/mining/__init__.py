"""The miner together with its analyses, and the snapshot that they add up to."""
