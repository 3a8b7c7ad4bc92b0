"""Users' JSON."""
