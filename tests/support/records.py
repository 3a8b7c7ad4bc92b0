"""Kafka records with no broker."""


class FakeRecord:
    def __init__(self, value, key=None, *, offset=0, partition=0, millis=-1, headers=None):
        self.value = lambda: value
        self.key = lambda: key
        self.offset = lambda: offset
        self.partition = lambda: partition
        self.timestamp = lambda: (1, millis)
        self.headers = lambda: headers
        self.error = lambda: None
