"""Where `livemap cases` gets its answers."""
