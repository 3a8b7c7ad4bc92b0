"""The compose stack under a real Docker engine, with stand-ins for the images that it pulls."""
