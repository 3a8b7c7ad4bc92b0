"""The way in: files of any supported kind become an `EventLog`."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePath
from typing import NamedTuple, TypeAlias

import duckdb

from livemap.core.quoting import quote
from livemap_producer.logs.checks import Checker
from livemap_producer.logs.detect.attributes import attribute_flags
from livemap_producer.logs.files.gauge import share_read
from livemap_producer.logs.files.parts import Part, joined
from livemap_producer.logs.files.source import Source, open_contents
from livemap_producer.logs.files.text import decode
from livemap_producer.logs.filters import filtered
from livemap_producer.logs.formats.delimited import read_delimited
from livemap_producer.logs.formats.json_lines import read_json
from livemap_producer.logs.formats.markup import root_name
from livemap_producer.logs.formats.mxml import read_mxml
from livemap_producer.logs.formats.parquet import read_parquet
from livemap_producer.logs.formats.workbook import log_sheets
from livemap_producer.logs.formats.xes import read_xes
from livemap_producer.logs.log import EventLog
from livemap_producer.logs.notes import logger, logging_for_part
from livemap_producer.logs.options import LogOptions
from livemap_producer.logs.order.ordering import in_replay_order
from livemap_producer.logs.records import LogError, OptionMisfit, Records, listing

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
_CHOSEN_BY = {
    **dict.fromkeys(["where", "each"], "the events"),
    **dict.fromkeys(["by", "by_number"], "the attributes"),
}
_JSON = re.compile(r'((#|//|```).*\s+)*(\{\s*["}]|\[\s*[{\]])')
_HTML = re.compile(r"<(!doctype\s+html|html|head|body|table)[\s>]", re.IGNORECASE)


_Reader: TypeAlias = Callable[[LogOptions], Records]


class _File(NamedTuple):
    name: str
    """Empty if the log has no other."""
    source: Source
    question: str | None
    own_name: str
    """What `@file` gives. Empty for standard input."""


def read_log(
    source: str | Path | Sequence[str | Path],
    options: LogOptions = _DEFAULTS,
    optional: Mapping[str, str] | None = None,
    progress: Callable[[str, float | None], None] = lambda *_: None,
) -> EventLog:
    """Read and check a whole log. `source` is a file, a folder, "-" for standard input, or several.

    The log has at least one event, and all are within `livemap.core.limits`. Anything else
    raises a LivemapError that names the file, the cause and, if there is one, the flag to give.

    `optional` has the options to drop if the file lacks what they name, each with its origin.
    `progress` is told what is being done, and what share of it is done if that is known.
    """
    sources = [source] if isinstance(source, str | Path) else source
    if not sources:
        raise LogError("no log was named")
    name = _name_of(sources[0]) if len(sources) == 1 else ""
    try:
        with _named(name), tempfile.TemporaryDirectory(prefix="livemap-") as folder:
            scratch = Path(folder)
            files = _files(sources, options, scratch)
            parts, options = _read_with_what_fits(files, options, optional or {}, scratch)
            checker = Checker(filtered(joined(parts), options.where), options)
            others = EventLog(()) if len(options.sides()) > 1 else None
            add_other = None if others is None else others.add
            gauges = dict.fromkeys(file.source.gauge for file in files)

            def report(is_read: bool) -> None:
                progress(f"{'sorting' if is_read else 'reading'} the log", share_read(gauges))

            log = EventLog(in_replay_order(checker, parts, options, scratch, add_other, report))
            log.others = others
            if not options.attributes():
                log.attribute_flags = attribute_flags(checker.records.other_fields())
            return log
    except PermissionError as error:
        raise LogError(f"{error.filename or name}: permission denied") from None
    except FileNotFoundError as error:
        raise LogError(f"{error.filename or name}: there is no such file") from None
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        raise LogError(
            f"{name or 'the log'}: {str(error).splitlines()[0]}. Reading a log needs room in "
            f"{tempfile.gettempdir()}, or in the folder that TMPDIR names"
        ) from None


def _name_of(source: str | Path) -> str:
    return "standard input" if str(source) == "-" else str(source)


@contextmanager
def _named(name: str, question: str | None = None) -> Iterator[None]:
    """Puts the name before an error, and after it how to do without this part."""
    try:
        yield
    except LogError as error:
        if name:
            advice = f". {question[0].upper()}{question[1:]}" if question else ""
            error.args = (f"{name}: {error}{advice}",)
        raise


def _files(sources: Sequence[str | Path], options: LogOptions, scratch: Path) -> list[_File]:
    files, ways = [], []
    for source in sources:
        name = _name_of(source) if len(sources) > 1 else ""
        with _named(name):
            contents = open_contents(source, options.member, scratch)
        for names, content, question in contents:
            path = "/".join(filter(None, [name, *names]))
            files.append(_File(path and repr(path), content, question, ""))
            ways.append(PurePath("" if str(source) == "-" else Path(source).absolute(), *names))
    return [file._replace(own_name=it) for file, it in zip(files, _own_names(ways), strict=True)]


def _own_names(ways: list[PurePath]) -> list[str]:
    """Each file's name, after as many of its folders as it takes to tell all the files apart."""
    depth = 1
    while len({way.parts[-depth:] for way in ways}) < len(set(ways)):
        depth += 1
    return ["/".join(way.parts[-depth:]).encode(errors="backslashreplace").decode() for way in ways]


def _read_with_what_fits(
    files: list[_File], options: LogOptions, optional: Mapping[str, str], scratch: Path
) -> tuple[list[Part], LogOptions]:
    """The parts, and the options that they were read with."""
    said: set[str] = set()
    readers = []
    for at, file in enumerate(files):
        with _named(file.name, file.question), logging_for_part(file.name, said):
            found = _recognise(file, options, scratch, at)
        for sheet, read in found.items():
            name, question = file.name, file.question
            if len(found) > 1:
                name = f"{name} sheet {quote(sheet)}".strip()
                if not options.sheet:
                    question = (
                        f"the log could be on any of {listing(found)}: choose with --sheet, "
                        "where '*' takes all"
                    )
            readers.append((name, read, question))
    while True:
        try:
            parts = []
            for name, read, question in readers:
                with _named(name, question), logging_for_part(name, said):
                    parts.append(Part(name, read(options), question))
            return parts, options
        except OptionMisfit as misfit:
            options = _without(misfit, options, optional)


def _without(misfit: OptionMisfit, options: LogOptions, optional: Mapping[str, str]) -> LogOptions:
    name = misfit.option.replace("-", "_")
    if name not in optional or not (value := getattr(options, name)):
        raise misfit
    logger.warning(
        "%s=%s does not fit this log, and is ignored. To choose %s, give --%s",
        optional[name],
        quote(value) if isinstance(value, str) else listing(value),
        _CHOSEN_BY.get(name, f"the {name.replace('_', ' ')}"),
        name.replace("_", "-"),
    )
    return options.model_copy(update={name: getattr(_DEFAULTS, name)})


def _warn_of_unused(options: LogOptions, kind: str, *used: str) -> None:
    for name in ("encoding", "separator", "sheet", "each"):
        if getattr(options, name) and name not in used:
            logger.warning("--%s has no effect on %s: leave it out", name, kind)


def _recognise(file: _File, options: LogOptions, scratch: Path, part: int) -> dict[str, _Reader]:
    """The reader for the source's format, or one for each sheet of a workbook."""
    if file.source.head().startswith(_WORKBOOK):
        _warn_of_unused(options, "a workbook", "sheet")
        return log_sheets(file.source, options, file.own_name)
    return {"": _reader_of(file, options, scratch, part)}


def _reader_of(file: _File, options: LogOptions, scratch: Path, part: int) -> _Reader:
    source, name = file.source, file.own_name
    magic = source.head()
    if magic.startswith(b"PAR1"):
        _warn_of_unused(options, "Parquet")
        return partial(read_parquet, source, scratch=scratch, file=name)
    for pattern, what in _NOT_LOGS.items():
        if re.match(pattern, magic):
            raise LogError(f"this is {what}")

    text = decode(source, options.encoding)
    head = text.head().lstrip()
    if not head:
        raise LogError("the file is empty")
    if _JSON.match(head):
        _warn_of_unused(options, "JSON", "encoding", "each")
        return partial(read_json, text, file=name)
    if not re.match(r"<[?!]|<[\w:]+(\s|/?>\s*(<|$))", head) and not _HTML.match(head):
        _warn_of_unused(options, "CSV", "encoding", "separator")
        return partial(read_delimited, text, file=name)
    if _HTML.search(head[:1024]) and not re.search(r"<(\w+:)?(log|WorkflowLog)\b", head):
        raise LogError("this is an HTML page, not an event log: download the file itself")
    _warn_of_unused(options, "XML", "encoding")
    root = root_name(text)
    if root == "log":
        return partial(read_xes, text, part=part, file=name)
    if root == "WorkflowLog":
        return partial(read_mxml, text, part=part)
    raise LogError(f"this XML is neither XES nor MXML: its root element is {quote(root)}")
