"""A record of Avro or Protobuf, of which a path can ask more than its fields."""

from typing import Any, Final

TYPE: Final = "@type"
"""A record's name, or the case that is set in its `oneof`."""
NAME_OF_RECORD: Final = "@name"


class Named(dict[str, Any]):
    """`about` has the members that paths find though the data has none, such as TYPE."""

    __slots__ = ("about",)
    about: dict[str, Any]


def named(fields: dict[str, Any], about: dict[str, Any]) -> Named:
    record = Named(fields)
    record.about = about
    return record


def about_record(full_name: str) -> dict[str, Any]:
    """What is known of any record of this type. The name is given without its namespace."""
    return dict.fromkeys([TYPE, NAME_OF_RECORD], full_name.rpartition(".")[2])
