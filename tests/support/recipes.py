"""The docs' recipes for other systems' messages, as they are written there."""

import re
import shlex
from pathlib import Path

_DOCS = Path(__file__).parents[2] / "docs"
GATHER_SOURCES = re.search(r"```toml\n(.*?)```", (_DOCS / "gather.md").read_text(), re.DOTALL)[1]


def _quoted(name):
    """What is in backquotes in the row of this name."""
    row = re.search(rf"^\| {name} \| (.*)", (_DOCS / "kafka.md").read_text(), re.MULTILINE)[1]
    return re.findall("`(.*?)`", row.replace(r"\|", "|"))


def recipe(name):
    return shlex.split(_quoted(name)[0])


def connector_settings(name, prefix):
    return dict((prefix + setting).split("=", 1) for setting in _quoted(name)[1:])
