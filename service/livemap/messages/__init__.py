"""From a user's message, or a record of a file, to an `Event`."""
