"""A last defence: text on its way out is cleared of every secret that the settings held."""

_SHORTEST = 4  # Masking anything shorter would garble ordinary words.
_known: set[str] = set()


def remember(secret: str | None) -> None:
    if secret and len(secret) >= _SHORTEST:
        _known.add(secret)


def redact(text: str) -> str:
    for secret in sorted(_known, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
