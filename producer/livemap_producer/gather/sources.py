"""The file that lists the topics to gather."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from livemap.core.quoting import abridged, quote
from livemap.errors import LivemapError
from livemap.settings import KafkaSettings, MessageSettings
from livemap.settings.kafka import TopicName

MAX_SOURCES = 5000

_LARGEST_FILE = 2**20
# TOML's parser takes time and memory by the square of a key's parts. No key of a source has two.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{100}}", re.MULTILINE)
_EXAMPLE = 'begin each with a line [[source]], and then topic = "NAME"'


class Source(MessageSettings):
    """A topic, and where the events are in its messages."""

    topic: TopicName


def read_sources(path: Path, kafka: KafkaSettings) -> list[Source]:
    """In the file's order. Raises `LivemapError`, naming the source and the key at fault."""
    document = _parse(path)
    tables = document.pop("source", None)
    if document:
        raise LivemapError(
            f"{path} has {quote(next(iter(document)))} outside any source: {_EXAMPLE}"
        )
    if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
        raise LivemapError(f"{path} has no list of sources: {_EXAMPLE}")
    if len(tables) > MAX_SOURCES:
        raise LivemapError(f"{path} has {len(tables):,} sources, and may have {MAX_SOURCES:,}")
    sources: dict[Source, int] = {}
    for number, table in enumerate(tables, 1):
        try:
            source = _source(table)
            if source.topic in (kafka.topic, kafka.dead_letter_topic):
                raise ValueError(f"gather writes to {source.topic}, so it cannot read it too")
            if source in sources:
                raise ValueError(
                    f"it repeats source {sources[source]}, so events would count twice"
                )
        except ValueError as error:
            raise LivemapError(f"{path}, source {number}: {abridged(str(error))}") from None
        sources[source] = number
    return list(sources)


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise LivemapError(f"{path} is over 1 MiB, which is too large for a list of sources")
        text = data.decode("utf-8-sig")
        if deep := _DEEP_KEY.search(text):
            raise LivemapError(f"{path} has a key of over 100 parts: {quote(deep[0])}")
        return tomllib.loads(text)
    except OSError as error:
        raise LivemapError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise LivemapError(f"{path} is not UTF-8, as TOML must be") from None
    except (ValueError, RecursionError) as error:
        raise LivemapError(f"{path} is not valid TOML: {abridged(str(error))}") from None


def _source(table: dict[str, Any]) -> Source:
    values: dict[str, object] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in Source.model_fields:
            raise ValueError(f"there is no key {quote(key)}. {_mend(name)}")
        if name in values:
            raise ValueError(f"{key} is given twice")
        if isinstance(value, str) and not value.strip("= "):
            raise ValueError(f"{key} is empty")
        values[name] = (
            [value] if name in ("where", "by", "by_number") and isinstance(value, str) else value
        )
    try:
        return Source.model_validate(values)
    except ValidationError as error:
        problems = (
            f"{_key(str(it['loc'][0]))}: {it['msg'].removeprefix('Value error, ')}"
            for it in error.errors()
        )
        raise ValueError("; ".join(problems).replace("tuple", "list")) from None


def _mend(name: str) -> str:
    if name in ("skip_repeats", "end_activity", "grace"):
        return f"Give --{_key(name)} to serve"
    if alike := difflib.get_close_matches(name[:100].lower(), Source.model_fields, 1):
        return f"Did you mean {_key(alike[0])}?"
    return f"A source has {', '.join(sorted(map(_key, Source.model_fields)))}"


def _key(name: str) -> str:
    return name.replace("_", "-")
