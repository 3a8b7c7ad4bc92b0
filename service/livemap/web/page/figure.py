"""A figure in the page's header."""

import msgspec

from livemap.web.page.address import Choices


class Figure(msgspec.Struct, frozen=True):
    label: str
    value: str
    note: str
    meaning: str
    style: str = ""
    """Classes of `page.css`: `alarm` stands out, and `minor` steps back."""
    go: Choices | None = None
