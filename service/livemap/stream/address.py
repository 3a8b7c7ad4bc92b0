"""The address at which other instances can reach this one."""

import socket
from contextlib import suppress
from ipaddress import ip_address

from livemap.kafka.cluster import Cluster

_ANY_PORT = 9092


def own_address(cluster: Cluster, listening: tuple[str, int] | None) -> str:
    """HOST:PORT, or empty if it serves no HTTP. `listening` is the socket's own address."""
    if listening is None:
        return ""
    host, port = listening
    if ip_address(host).is_unspecified:
        host = _toward(cluster.address, ":" in host) or socket.gethostname()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _toward(brokers: str, has_ipv6: bool) -> str | None:
    """The interface that leads to a broker. Connecting a datagram socket sends nothing."""
    for broker in brokers.split(","):
        host = broker.strip().rpartition("//")[2].rsplit(":", 1)[0].strip("[]")
        with suppress(OSError, UnicodeError):
            wanted = socket.AF_UNSPEC if has_ipv6 else socket.AF_INET
            family, kind, _, _, to = socket.getaddrinfo(host, _ANY_PORT, wanted, socket.SOCK_DGRAM)[
                0
            ]
            with socket.socket(family, kind) as probe:
                probe.connect(to)
                return str(probe.getsockname()[0])
    return None
