"""A snapshot as text, data or a picture, whole or simplified."""
