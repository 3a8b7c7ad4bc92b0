"""What the readers tell the user, for a log that may come in several parts."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("livemap_producer.logs")


@contextmanager
def logging_for_part(part: str, said: set[str]) -> Iterator[None]:
    """A block in which warnings name the part, and other messages are dropped if already `said`."""

    def mark(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if not part:
            return True
        if record.levelno >= logging.WARNING:
            record.msg, record.args = "%s: %s", (part, message)
            return True
        new = message not in said
        said.add(message)
        return new

    logger.addFilter(mark)
    try:
        yield
    finally:
        logger.removeFilter(mark)
