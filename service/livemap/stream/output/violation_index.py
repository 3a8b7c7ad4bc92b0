"""The violations on their topic, indexed in a temporary file so that they can be listed."""

import json
import sqlite3
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple, Self

import msgspec
from confluent_kafka import Message

from livemap.core.limits import NO_TIME
from livemap.errors import Unavailable
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.kafka.reader import Reader
from livemap.mining.cases.violations import ViolationQuery
from livemap.mining.moments import parse_moment
from livemap.stream.output.subscribe import violation_in

_AT_ONCE = 1000
_TABLE = """
    CREATE TABLE standing (
        id TEXT PRIMARY KEY, at INTEGER, rule TEXT, attributes TEXT, message BLOB,
        part INTEGER, place INTEGER);
    CREATE INDEX by_time ON standing (at, id);
    CREATE INDEX by_place ON standing (part, place);
"""
_MATCHING = """
    FROM standing WHERE at >= :since AND at < :until
        AND rule IN (SELECT value FROM json_each(:rules))
        AND (NOT :has_segment OR admits(attributes))
"""
_PAGE = f"""
    SELECT at, id, message {_MATCHING} AND (at, id) < (:at, :id)
    ORDER BY at DESC, id DESC LIMIT :most
"""


class Found(NamedTuple):
    messages: list[dict[str, Any]]
    last: tuple[int, str] | None
    """The place of the last of them, if more follow."""


class ViolationIndex:
    """It reads the topic only when asked to, and from where it left off. Any thread may use it.

    The file has no name, and goes with the process. A repeat counts once, and a withdrawn one not.
    """

    def __init__(self, cluster: Cluster, topic: str) -> None:
        self._cluster, self._name = cluster, topic
        self._lock = threading.Lock()
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(_TABLE)
        self._thread = ThreadPoolExecutor(1, "violations")
        self._reading: Future[None] | None = None
        self._topic: topics.Topic | None = None
        self._reader: Reader | None = None
        self._offsets: dict[int, int] = {}
        self._closed = False
        self.lacks_the_oldest = False
        """Whether retention has deleted some of the topic's records."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        if self._reading is not None:
            self._thread.submit(self._close_reader)
        self._thread.shutdown(wait=False)

    def catch_up(self, seconds: float) -> str | None:
        """Wait until it has all that the topic has. If it does not by then, this says why."""
        if self._closed:
            return "the service is starting over"
        with self._lock:
            if self._reading is None or self._reading.running() or self._reading.done():
                self._reading = self._thread.submit(self._read)
            reading = self._reading
        if not wait([reading], seconds).done:
            return "their topic is still being read"
        try:
            reading.result()
        except (Unavailable, sqlite3.Error) as error:
            return str(error)
        return None

    def _read(self) -> None:
        topic = topics.describe(self._cluster, self._name)
        if topic != self._topic:
            self._close_reader()
            self._topic, self._offsets = topic, {}
            self._execute("DELETE FROM standing")
        if topic is None:
            raise Unavailable(f"the topic {self._name} has been deleted")
        reader = self._reader = self._reader or Reader(self._cluster, topic)
        marks = reader.watermarks()
        self.lacks_the_oldest = any(low for low, _ in marks.values())
        for number, (low, high) in marks.items():
            if self._offsets.get(number, 0) > high:  # It was cut short, or made anew.
                self._offsets[number], low = 0, self._offsets[number]
            self._execute("DELETE FROM standing WHERE part = ? AND place < ?", number, low)
        starts = {n: at for n, it in marks.items() if (at := self._offsets.get(n, 0)) < it.high}
        records = reader.read_from(starts) if starts else iter(())
        while not self._closed and (some := list(islice(records, _AT_ONCE))):
            with self._lock, self._database:
                for record in some:
                    self._take(record)

    def _take(self, record: Message) -> None:
        number, offset = record.partition() or 0, record.offset() or 0
        if (message := violation_in(record)) is None:
            pass
        elif message.get("withdrawn"):
            self._database.execute("DELETE FROM standing WHERE id = ?", [message["id"]])
        else:
            at = parse_moment(message["at"]).microseconds if message["at"] else NO_TIME
            attributes = json.dumps(message.get("attributes", {}))
            row = (message["id"], at, message["rule"], attributes, record.value(), number, offset)
            self._database.execute("REPLACE INTO standing VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        self._offsets[number] = offset + 1

    def _execute(self, statement: str, *values: object) -> None:
        with self._lock, self._database:
            self._database.execute(statement, values)

    def _close_reader(self) -> None:
        if self._reader is not None:
            self._reader.__exit__()
        self._reader = None

    def total(self, query: ViolationQuery, rules: list[str]) -> int:
        """Only violations of these `rules` count."""
        return int(self._select(f"SELECT count(*) {_MATCHING}", query, rules)[0][0])

    def page(
        self, query: ViolationQuery, rules: list[str], limit: int, after: tuple[int, str] | None
    ) -> Found:
        """The latest first."""
        at, its_id = after or (query.until, "")
        rows = self._select(_PAGE, query, rules, at=at, id=its_id, most=limit + 1)
        messages = [msgspec.json.decode(message) for _, _, message in rows[:limit]]
        return Found(messages, rows[limit - 1][:2] if len(rows) > limit else None)

    def _select(
        self, text: str, query: ViolationQuery, rules: list[str], **more: object
    ) -> list[Any]:
        values = {
            "since": query.since + (query.has_period and query.since == NO_TIME),
            "until": query.until,
            "rules": json.dumps([rule for rule in rules if query.rule in (None, rule)]),
            "has_segment": bool(query.segment),
        }
        admits = lru_cache(_AT_ONCE)(lambda attributes: query.admits(json.loads(attributes)))
        with self._lock:
            self._database.create_function("admits", 1, admits)
            return self._database.execute(text, values | more).fetchall()
