"""The password: who has shown it, and how to show it without sending it."""

import base64
import hashlib
import hmac
from email.message import Message
from http import HTTPStatus
from urllib.parse import parse_qs

from livemap.web.exchange import Response, refusal

PROBES = ("/healthz", "/readyz")
PANEL = "/api/panel"
PEERS = "/peer/cases"


def panel_token(password: str) -> str:
    """It opens only the dashboard's picture, since an image cannot be given a password."""
    return hashlib.sha256(f"livemap panel {password}".encode()).hexdigest()[:32]


def signed(password: str, target: str) -> str:
    """An Authorization for one request. An owner's old address may be another program's by now."""
    return f"Livemap {hmac.digest(password.encode(), target.encode(), 'sha256').hex()}"


def basic(password: str) -> str:
    return f"Basic {base64.b64encode(f'livemap:{password}'.encode()).decode()}"


def refusal_without(password: str, target: str, headers: Message) -> Response | None:
    """None if the request may be answered."""
    path, _, query = target.partition("?")
    given = str(headers.get("Authorization", "")).strip()
    # Prometheus trims the one that it is given.
    shown = [(_password_in(given).strip(), password.encode().strip())]
    if path == PEERS:
        shown.append((_bytes(given), signed(password, target).encode()))
    if path == PANEL:
        token = parse_qs(query).get("token", [""])[0]
        shown.append((_bytes(token), panel_token(password).encode()))
    if path in PROBES or any(hmac.compare_digest(*pair) for pair in shown):
        return None
    challenge = {"WWW-Authenticate": 'Basic realm="livemap", charset="UTF-8"'}
    reason = "this needs the --http-password, with any user name"
    return refusal(HTTPStatus.UNAUTHORIZED, reason, challenge)


def _password_in(authorization: str) -> bytes:
    scheme, _, rest = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return _bytes(rest.strip())
    try:
        pair = base64.b64decode(rest.strip(), validate=True) if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
    return pair.partition(b":")[2]


def _bytes(header: str) -> bytes:
    return header.encode("latin-1", "replace")
