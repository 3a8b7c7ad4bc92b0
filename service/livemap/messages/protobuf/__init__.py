"""Users' Protobuf, with schemas from a registry."""
