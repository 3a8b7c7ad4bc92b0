"""The attributes of a case, from the values at their paths."""

from collections.abc import Sequence
from typing import Final

from mypy_extensions import i64

from livemap.analyses.segments.attributes import Attribute
from livemap.core.event import Event, as_text, attribute_value
from livemap.messages.paths import FIXED, JOIN, is_absent
from livemap.messages.quick import NAME
from livemap.messages.slots import Field, Slots

_OWN_FIELDS: Final = ("case_id", "activity", "resource", "end")


class _Wanted:
    def __init__(self, attribute: Attribute, field: Field) -> None:
        self.name: Final = attribute.name
        self.slot: Final[i64] = field.slot


class AttributeFields:
    """An attribute that is missing, or is an object or a list, makes no message unreadable.

    In livemap's own JSON, one is also looked for under `attributes`.
    """

    def __init__(self, attributes: Sequence[Attribute], slots: Slots, own: bool) -> None:
        self.fields: Final = [slots.add(_path_of(it, own), "--by", NAME) for it in attributes]
        self._wanted: Final = [_Wanted(it, self.fields[n]) for n, it in enumerate(attributes)]
        self.names: Final = {each.name for each in attributes}
        self.are_carried: Final = all(
            it.name == it.path and it.name not in _OWN_FIELDS for it in attributes
        )
        """Whether livemap's own events can only have them under their names."""

    def read(self, values: list[object]) -> dict[str, str] | None:
        found: dict[str, str] = {}
        for each in self._wanted:
            value = values[each.slot]
            if isinstance(value, str):
                text = attribute_value(value)
            elif is_absent(value) or isinstance(value, dict) or isinstance(value, list):  # noqa: SIM101
                continue
            else:
                text = attribute_value(as_text(value))
            if len(text) > 0:
                found[each.name] = text
        return found if len(found) > 0 else None

    def are_all_in(self, event: Event) -> bool:
        carried = event.attributes
        return carried is not None and all(each.name in carried for each in self._wanted)


def _path_of(attribute: Attribute, own: bool) -> str:
    is_whole = attribute.path.startswith(FIXED) or JOIN in attribute.path
    return (
        attribute.path if is_whole or not own else f"{attribute.path}|attributes.{attribute.name}"
    )
