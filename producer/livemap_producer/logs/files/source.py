"""A log's bytes, whatever they were packed in. Content decides, never the file's name."""

import bz2
import errno
import gzip
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, cast

from livemap.core.quoting import quote
from livemap_producer.logs.files.gauge import Gauge
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import LogError, listing, natural_key

_MAX_LAYERS = 4
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh[1-9]1AY": ("bzip2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NOT_LOGS = (".md", ".pdf", ".html", ".doc", ".docx", ".png", ".jpg")
_NOTES = ("readme", "license", "licence", "_success", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Source:
    """Bytes that can be read any number of times, by several readers at once."""

    open: Callable[[], AbstractContextManager[IO[bytes]]]
    gauge: Gauge = field(default_factory=Gauge)

    def head(self, size: int = 512) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def save(self, path: Path) -> Path:
        """Copy the bytes to `path`, for a library that needs a file."""
        with self.open() as stream, path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path


class Content(NamedTuple):
    """One file's bytes, out of its archives."""

    names: tuple[str, ...]
    """Its way down from what the user named, through folders and archives of several files."""
    source: Source
    question: str | None = None
    """How to choose among the files, if this one was found among others and not asked for."""


def open_contents(source: str | Path, member: str | None, scratch: Path) -> list[Content]:
    """The logs in a file, a folder, a pipe or standard input ("-")."""
    path = Path(source)
    if str(source) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise LogError("nothing is piped in")
        path = spare_path(scratch)
        with path.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
    elif path.is_dir():
        return _open_folder(path, member)
    elif not path.exists():
        raise LogError("there is no such file")
    elif not path.is_file():
        path = _file(path).save(spare_path(scratch))
    return _unpack(Content((), _file(path)), member)


def _open_folder(folder: Path, member: str | None) -> list[Content]:
    names = [
        path.relative_to(folder).as_posix()
        for path in folder.rglob("*")
        if path.is_file() or not path.exists()  # A broken link must not go unnoticed.
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    logs = sorted(_likely_logs(_visible(names)), key=natural_key)
    if not logs:
        raise LogError("this is a folder with no log file in it")
    question = f"the folder holds {listing(logs)}: name the files to read"
    return [
        content
        for name in logs
        for content in _unpack(Content((name,), _file(folder / name), question), member)
    ]


def spare_path(scratch: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=scratch)) / "copy"


def _file(path: Path) -> Source:
    gauge = Gauge(path.stat().st_size)
    return Source(partial(gauge.open, path), gauge)


def _unpack(
    content: Content, member: str | None, depth: int = 0, zipped: bool = False
) -> list[Content]:
    if depth == _MAX_LAYERS:
        raise LogError(f"archives are nested {_MAX_LAYERS} deep: unpack the log first")
    outer = content.source
    head = outer.head()
    for magic, (kind, opener) in _COMPRESSIONS.items():
        if re.match(magic, head):
            inner = Source(partial(_decompress, outer, kind, opener), outer.gauge)
            return _unpack(content._replace(source=inner), member, depth + 1, zipped)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with outer.open() as stream, _intact("zip"), zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
        if not _WORKBOOK_PARTS.intersection(names):
            return [
                found
                for inside in _members(content, names, member)
                for found in _unpack(inside, member, depth + 1, zipped=True)
            ]
    if member and not zipped:
        logger.warning("--member has no effect, as this is no zip archive: leave it out")
    return [content]


def _members(archive: Content, names: list[str], wanted: str | None) -> list[Content]:
    files = _visible(names)
    if not files:
        raise LogError("the zip archive is empty")
    question = (
        f"the zip archive holds {listing(files)}: name one of them with --member, "
        "or several with a pattern such as '*.csv'"
    )
    if wanted is None:
        logs = _likely_logs(files)
    else:
        logs = [name for name in files if wanted in (name, PurePosixPath(name).name)]
        if len(logs) > 1:
            raise LogError(question)
        logs = logs or [
            name
            for name in files
            if fnmatchcase(name, wanted) or fnmatchcase(PurePosixPath(name).name, wanted)
        ]
    if not logs or len(set(logs)) < len(logs):
        raise LogError(question)
    if len(logs) == 1:
        return [archive._replace(source=_member(archive.source, logs[0]))]
    return [
        Content(
            (*archive.names, name),
            _member(archive.source, name),
            None if wanted else question,
        )
        for name in sorted(logs, key=natural_key)
    ]


def _member(archive: Source, name: str) -> Source:
    return Source(partial(_extract, archive, name), archive.gauge)


def _visible(names: list[str]) -> list[str]:
    """The names that are not folders, hidden files or the lock files of an open workbook."""
    return [
        name
        for name in names
        if not name.endswith("/")
        if not PurePosixPath(name).name.startswith((".", "~$"))
    ]


def _likely_logs(files: list[str]) -> list[str]:
    logs = [
        name
        for name in files
        if not name.lower().endswith(_NOT_LOGS)
        and not PurePosixPath(name).name.lower().startswith(_NOTES)
    ]
    if logs and len(logs) < len(files):
        logger.info("Passed over as no logs: %s", listing(it for it in files if it not in logs))
    return logs


@contextmanager
def _decompress(
    outer: Source, kind: str, opener: Callable[[IO[bytes]], Any]
) -> Iterator[IO[bytes]]:
    with outer.open() as packed, _intact(kind), opener(packed) as stream:
        yield cast(IO[bytes], stream)


@contextmanager
def _extract(outer: Source, name: str) -> Iterator[IO[bytes]]:
    with outer.open() as packed, _intact("zip"), zipfile.ZipFile(packed) as archive:
        try:
            stream = archive.open(name)
        except RuntimeError as error:  # A password, or a method that zipfile lacks.
            why = "it has a password" if "password" in str(error) else error
            raise LogError(f"{quote(name)} cannot be unzipped here ({why}): unzip it") from None
        with stream:
            yield stream


@contextmanager
def _intact(kind: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise LogError(f"the {kind} archive is cut short: copy or download it again") from None
    except (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # The disk's fault. Bad data gives no errno, or a seek to nowhere.
        raise LogError(
            f"the {kind} archive is cut short or damaged ({error}): copy or download it again"
        ) from None
