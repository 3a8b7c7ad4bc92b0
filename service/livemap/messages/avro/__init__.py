"""Users' Avro, with schemas from a registry."""
