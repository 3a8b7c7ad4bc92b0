"""The page, and what its scripts ask for."""
