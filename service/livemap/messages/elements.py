"""`--each`: the elements of a document that are events."""

from livemap.messages.json.documents import opened
from livemap.messages.paths import MISSING, TOP, Scope


def scopes(document: object, path: str) -> list[Scope] | None:
    """The way to each thing at a dotted path, with every array on the way and at the end opened.

    So is a text that holds JSON.
    None if the document has no such path, which an empty array or a null on the way does not show.
    An element may be anything: it is for the caller to refuse one that is no object.
    """
    found: list[Scope] = []
    return found if _collect(document, path.strip(TOP), [], found) else None


def elements(document: object, path: str) -> list[object] | None:
    """The last part of each of the `scopes`."""
    found = scopes(document, path)
    return None if found is None else [scope[-1] for scope in found]


def _collect(value: object, path: str, holders: Scope, found: list[Scope]) -> bool:
    present, ahead = False, [value]
    while ahead:  # With texts in them, arrays can nest deeper than calls may.
        member = opened(ahead.pop())
        if isinstance(member, list):
            present |= not member
            ahead += reversed(member)
        else:
            present |= _enter(member, path, [*holders, member], found)
    return present


def _enter(value: object, path: str, scope: Scope, found: list[Scope]) -> bool:
    if not path:
        found.append(scope)
        return True
    if not isinstance(value, dict):
        return False
    name, _, rest = path.partition(".")
    if path in value:  # The dots may be part of one name.
        name, rest = path, ""
        scope += [MISSING] * path.count(".")
    return name in value and (value[name] is None or _collect(value[name], rest, scope, found))
