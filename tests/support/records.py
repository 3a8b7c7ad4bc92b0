"""Kafka records with no broker."""


class FakeRecord:
    def __init__(
        self,
        value,
        key=None,
        *,
        offset=0,
        partition=0,
        millis=-1,
        headers=None,
        error=None,
        topic="events",
    ):
        self._error, self._topic = error, topic
        self._value, self._key, self._headers = value, key, headers
        self._offset, self._partition, self._millis = offset, partition, millis

    def value(self):
        return self._value

    def key(self):
        return self._key

    def headers(self):
        return self._headers

    def topic(self):
        return self._topic

    def offset(self):
        return self._offset

    def partition(self):
        return self._partition

    def timestamp(self):
        return 1, self._millis

    def error(self):
        return self._error


def slow_to_read(monkeypatch, clock, topic, seconds):
    """Have each of the topic's records take this long, on a fake clock."""

    def value(record):
        clock.seconds += seconds if record.topic() == topic else 0
        return record._value

    monkeypatch.setattr(FakeRecord, "value", value)
