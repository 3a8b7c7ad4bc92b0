"""From paths and archives to the text of each part of a log."""
