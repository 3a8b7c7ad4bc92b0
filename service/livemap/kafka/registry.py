"""A Confluent schema registry, through confluent-kafka's client."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote, urlsplit

from livemap.errors import LivemapError, Unavailable, Unreadable
from livemap.messages.framed import RegisteredSchema
from livemap.settings import secrets
from livemap.wire.schemas import registry_prefix

REGISTRY_KEYS = re.compile(r"schema\.registry\.|basic\.auth\.|bearer\.auth\.")
"""The client properties that are for the registry, not for Kafka."""

_SCHEMA_NOT_FOUND = 40403
_REFUSALS = (401, 403, 409, 422)
_UNKNOWN_FOR_SECONDS = 2.0


class Registry:
    def __init__(self, properties: dict[str, str]) -> None:
        # Imported here: it brings an HTTP stack that most runs never need.
        from confluent_kafka.schema_registry import SchemaRegistryClient

        config: dict[str, Any] = {"timeout": 3, "max.retries": 0}
        config |= {key.removeprefix("schema.registry."): value for key, value in properties.items()}
        if login := re.match(r"(\w+://)(.*)@(.*)", config["url"]):
            config["url"] = login[1] + login[3]
            config["basic.auth.user.info"] = unquote(login[2])
            secrets.remember(login[2].partition(":")[2])
        secrets.remember(config.get("basic.auth.user.info", "").partition(":")[2])
        if urlsplit(config["url"]).scheme not in ("http", "https"):
            raise LivemapError("--schema-registry should begin with http:// or https://")
        self._url: str = config["url"]
        try:
            self._client = SchemaRegistryClient(config)
            # A client remembers a schema in the format that it first asked for.
            self._compiled_client = SchemaRegistryClient(config)
        except (TypeError, ValueError, OSError) as error:
            raise LivemapError(f"a schema registry setting is wrong: {error}") from None
        self._unknown: set[int | str] = set()
        self._unknown_until = 0.0

    def lookup(self, schema_id: int | str) -> RegisteredSchema:
        """A `SchemaLookup`. Only the registry's own word makes a schema unknown."""
        if time.monotonic() > self._unknown_until:
            self._unknown.clear()
            self._unknown_until = time.monotonic() + _UNKNOWN_FOR_SECONDS
        # A flood of messages with one bad id must not flood the registry.
        if schema_id not in self._unknown:
            with self._asking(f"read schema {schema_id}", lasting=()):
                if (schema := self._schema(schema_id)) is not None:
                    return self._with_references(schema_id, schema)
            self._unknown.add(schema_id)
        raise Unreadable(f"the schema registry has no schema with the id {schema_id}")

    def register(self, topic: str, schema: str) -> bytes:
        """Register the schema of a topic's values, and return the prefix for its messages."""
        from confluent_kafka.schema_registry import Schema

        with self._asking(f"register a schema for {topic}", lasting=_REFUSALS):
            return registry_prefix(self._client.register_schema(f"{topic}-value", Schema(schema)))

    def _schema(self, schema_id: int | str) -> Any:
        from confluent_kafka.schema_registry.error import SchemaRegistryError

        if isinstance(schema_id, int) and schema_id >= 2**31:
            return None
        try:
            return _ask_for(self._client, schema_id, None)
        except SchemaRegistryError as error:
            if error.error_code == _SCHEMA_NOT_FOUND:
                return None
            raise

    def _with_references(self, schema_id: int | str, schema: Any) -> RegisteredSchema:
        kind, client, form = schema.schema_type or "AVRO", self._client, None
        if kind == "PROTOBUF":
            client, form = self._compiled_client, "serialized"
            schema = _ask_for(client, schema_id, form)
        texts: dict[str, str] = {}

        def collect(referring: Any) -> None:
            for wanted in referring.references or ():
                if wanted.name not in texts:
                    found: Any = client.get_version(wanted.subject, wanted.version, True, form)
                    collect(found.schema)
                    texts[wanted.name] = found.schema.schema_str

        if kind != "JSON":  # which is read without its schema
            collect(schema)
        return RegisteredSchema(kind, schema.schema_str, texts)

    @contextmanager
    def _asking(self, doing: str, lasting: tuple[int, ...]) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # noqa: BLE001 (in an outage, a proxy may answer with anything)
            refused = getattr(error, "http_status_code", None) in lasting
            message = f"cannot {doing} at the schema registry {self._url}: {error!s:.200}"
            raise (LivemapError if refused else Unavailable)(message) from None


def _ask_for(client: Any, schema_id: int | str, form: str | None) -> Any:
    ask = client.get_schema if isinstance(schema_id, int) else client.get_schema_by_guid
    return ask(schema_id, fmt=form)
