"""The log, on standard error."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Literal

from pydantic import Field

from livemap.settings import Settings
from livemap.settings.secrets import redact

# Users' text can reach the log, and must neither forge a line nor steer the terminal.
_ESCAPES = {code: repr(chr(code))[1:-1] for code in [*range(32), *range(127, 160)] if code != 10}


class LoggingSettings(Settings):
    """Logging"""

    log_format: Literal["text", "json"] = Field(
        default="text", description="how log lines are written"
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="the least that is logged; debug adds librdkafka's own log"
    )


class _Handler(logging.Handler):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def emit(self, record: logging.LogRecord) -> None:
        message = redact(self.format(record))
        time, level = datetime.fromtimestamp(record.created, UTC), record.levelname.lower()
        if self._as_json:
            stamp = time.isoformat(timespec="milliseconds")
            line = json.dumps(
                {"time": stamp, "level": level, "logger": record.name, "message": message}
            )
        else:
            text = message.translate(_ESCAPES).replace("\n", "\n    ")
            line = f"{time.astimezone():%H:%M:%S} {level}: {text}"
        # Looked up each time: the progress bar swaps it to keep lines above itself.
        sys.stderr.write(line + "\n")


def start_logging(settings: LoggingSettings) -> None:
    logging.basicConfig(
        handlers=[_Handler(settings.log_format == "json")], format="%(message)s", force=True
    )
    logging.captureWarnings(True)
    for name in ("livemap", "livemap_producer", "livemap_evaluation", "livemap_cli"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    # Its errors also arrive through a callback, where they are throttled.
    debug = settings.log_level == "debug"
    logging.getLogger("librdkafka").setLevel(logging.DEBUG if debug else logging.CRITICAL)
