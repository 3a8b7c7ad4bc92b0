"""Environment variables that look like settings and have no effect."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping

PREFIX = "LIVEMAP_"

# Those of compose, the build, the tests and the benchmarks, and those that Kubernetes sets in
# every pod for a service whose name begins with livemap.
_FOR_OTHERS = re.compile(
    r"""LOG | REPLAY_FLAGS | SECRETS | SOURCES | SYNTHETIC | COMPILE | RIVALS_PYTHON | TEST_.*
      | (.*_)? (SERVICE_HOST | SERVICE_PORT.* | PORT_\d+_(TCP|UDP|SCTP).*)""",
    re.VERBOSE,
)
_ADDRESS = ("tcp://", "udp://", "sctp://")
_KAFKAS_WORDS = {"BOOTSTRAP_SERVERS": "BROKERS", "GROUP": "NAME", "GROUP_ID": "NAME"}


def variable_of(name: str) -> str:
    return PREFIX + name.upper()


def value_of(name: str, environment: Mapping[str, str]) -> str:
    """A setting's variable, or "" if it is unset or holds an address as Kubernetes writes one."""
    text = environment.get(variable_of(name), "")
    return "" if text.startswith(_ADDRESS) else text


def variable_hints(settings: Collection[str], environment: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each variable that none of `settings` reads. None quotes a value."""
    known = [name.upper() for name in settings]
    for variable, text in sorted(environment.items()):
        name = variable.upper().removeprefix(PREFIX)
        if not text or not variable.upper().startswith(PREFIX) or _FOR_OTHERS.fullmatch(name):
            continue
        if text.startswith(_ADDRESS) and name.endswith("PORT"):
            continue  # Kubernetes again.
        if name not in known or variable != variable.upper():
            alike = difflib.get_close_matches(_KAFKAS_WORDS.get(name, name), known, 1, 0.7)
            remedy = f"Did you mean {PREFIX}{alike[0]}?" if alike else "See livemap COMMAND --help"
            yield f"{variable} is not a variable that livemap reads, and is ignored. {remedy}"
        elif not value_of(name, environment):
            scheme = text.partition("//")[0] + "//"
            yield f"{variable} is ignored, since it begins with {scheme}. Leave that part out"
