"""The way in: a file of any supported kind becomes an `EventLog`."""

import logging
import re
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import duckdb

from livemap_producer.logs.checks import Checker
from livemap_producer.logs.formats.delimited import read_delimited
from livemap_producer.logs.formats.json_lines import read_json
from livemap_producer.logs.formats.markup import root_name
from livemap_producer.logs.formats.mxml import read_mxml
from livemap_producer.logs.formats.parquet import read_parquet
from livemap_producer.logs.formats.workbook import read_workbook
from livemap_producer.logs.formats.xes import read_xes
from livemap_producer.logs.log import EventLog
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.ordering import in_replay_order
from livemap_producer.logs.records import LogError, OptionMisfit, Records, quote
from livemap_producer.logs.source import Source, open_source
from livemap_producer.logs.text import decode

logger = logging.getLogger(__name__)

_DEFAULTS = LogOptions()
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOT_LOGS = {
    rb"%PDF-": "a PDF document, not an event log",
    rb"SQLite format 3": "an SQLite database: export its events as CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\0 ]": (
        "a 7z, RAR, Zstandard or tar archive: unpack it first"
    ),
    rb"version https://git-lfs": "a Git LFS pointer, not the log itself: run git lfs pull",
}
_JSON = re.compile(r'((#|//|```).*\s+)*(\{\s*["}]|\[\s*[{\]])')
_HTML = re.compile(r"<(!doctype\s+html|html|head|body|table)[\s>]", re.IGNORECASE)


def read_log(
    source: str | Path, options: LogOptions = _DEFAULTS, optional: Mapping[str, str] | None = None
) -> EventLog:
    """Read and check a whole log. `source` is a path, or "-" for standard input.

    The log has at least one event, and all are within `livemap.core.limits`. Anything else
    raises a LivemapError that names the file, the cause and, if there is one, the flag to give.

    `optional` has the options to drop if the file lacks what they name, each with its origin.
    """
    name = "standard input" if str(source) == "-" else source
    try:
        with tempfile.TemporaryDirectory(prefix="livemap-") as folder:
            scratch = Path(folder)
            read = _recognise(open_source(source, options.member, scratch), options, scratch)
            records = _read_with_what_fits(read, options, optional or {})
            return EventLog(in_replay_order(Checker(records, options), options, scratch))
    except LogError as error:
        raise LogError(f"{name}: {error}") from None
    except PermissionError as error:
        raise LogError(f"{error.filename or name}: permission denied") from None
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        raise LogError(
            f"{name}: {str(error).splitlines()[0]}. Reading a log needs room in "
            f"{tempfile.gettempdir()}, or in the folder that TMPDIR names"
        ) from None


def _read_with_what_fits(
    read: Callable[[LogOptions], Records], options: LogOptions, optional: Mapping[str, str]
) -> Records:
    while True:
        try:
            return read(options)
        except OptionMisfit as misfit:
            name = misfit.option
            if name not in optional or getattr(options, name) is None:
                raise
            logger.warning(
                "%s=%s does not fit this log, and is ignored. To choose the %s, give --%s",
                optional[name],
                quote(getattr(options, name)),
                name,
                name,
            )
            options = options.model_copy(update={name: None})


def _warn_of_unused(options: LogOptions, kind: str, *used: str) -> None:
    for name in ("encoding", "separator", "sheet"):
        if getattr(options, name) and name not in used:
            logger.warning("--%s has no effect on %s: leave it out", name, kind)


def _recognise(
    source: Source, options: LogOptions, scratch: Path
) -> Callable[[LogOptions], Records]:
    """The reader for the source's format."""
    magic = source.head()
    if magic.startswith(b"PAR1"):
        _warn_of_unused(options, "Parquet")
        return partial(read_parquet, source, scratch=scratch)
    if magic.startswith(_WORKBOOK):
        _warn_of_unused(options, "a workbook", "sheet")
        return partial(read_workbook, source)
    for pattern, what in _NOT_LOGS.items():
        if re.match(pattern, magic):
            raise LogError(f"this is {what}")

    text = decode(source, options.encoding)
    head = text.head().lstrip()
    if not head:
        raise LogError("the file is empty")
    if _JSON.match(head):
        _warn_of_unused(options, "JSON", "encoding")
        return partial(read_json, text)
    if not re.match(r"<[?!]|<[\w:]+(\s|/?>\s*(<|$))", head) and not _HTML.match(head):
        _warn_of_unused(options, "CSV", "encoding", "separator")
        return partial(read_delimited, text)
    if _HTML.search(head[:1024]) and not re.search(r"<(\w+:)?(log|WorkflowLog)\b", head):
        raise LogError("this is an HTML page, not an event log: download the file itself")
    _warn_of_unused(options, "XML", "encoding")
    root = root_name(text)
    if root == "log":
        return partial(read_xes, text)
    if root == "WorkflowLog":
        return partial(read_mxml, text)
    raise LogError(f"this XML is neither XES nor MXML: its root element is {quote(root)}")
