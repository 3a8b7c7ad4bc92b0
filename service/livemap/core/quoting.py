"""Keeping a message short, however long the input that it is about."""

_LONGEST_QUOTE = 60
_BEGINNING, _END = 500, 200


def quote(text: str) -> str:
    """A user's text for a message: short, on one line, and with no control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def abridged(message: str) -> str:
    """A long message loses its middle, since the cause and the remedy are at its ends."""
    if len(message) <= _BEGINNING + _END:
        return message
    return f"{message[:_BEGINNING]} ... {message[-_END:]}"


def check_length(text: str, most: int, what: str) -> None:
    """Raises ValueError if the text has over `most` characters."""
    if len(text) > most:
        raise ValueError(
            f"{what} may have up to {most:,} characters, and {quote(text)} has {len(text):,}"
        )
