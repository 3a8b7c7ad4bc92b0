"""Single cases and whole lists of them, from the miners that hold them."""
