"""`--each`: the elements of a document that are events."""

from typing import Final

TOP: Final = "."


def elements(document: object, path: str) -> list[object] | None:
    """What lies at a dotted path, in order, with every array on the way and at the end opened.

    None if the document has no such path, which an empty array or a null on the way does not show.
    An element may be anything: it is for the caller to refuse one that is no object.
    """
    found: list[object] = []
    return found if _collect(document, path.strip(TOP), found) else None


def _collect(value: object, path: str, found: list[object]) -> bool:
    if isinstance(value, list):
        present = not value
        for member in value:
            present |= _collect(member, path, found)
        return present
    if not path:
        found.append(value)
        return True
    if not isinstance(value, dict):
        return False
    # The dots may be part of one name.
    name, _, rest = (path, "", "") if path in value else path.partition(".")
    return name in value and (value[name] is None or _collect(value[name], rest, found))
