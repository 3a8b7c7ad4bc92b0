"""A log's bytes, whatever they were packed in. Content decides, never the file's name."""

import bz2
import errno
import gzip
import logging
import lzma
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from livemap_producer.logs.records import LogError, listing, quote

logger = logging.getLogger(__name__)

_MAX_LAYERS = 4
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh[1-9]1AY": ("bzip2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NOT_LOGS = (".md", ".pdf", ".html", ".doc", ".docx", ".png", ".jpg")


@dataclass(frozen=True)
class Source:
    """Bytes that can be read any number of times, by several readers at once."""

    open: Callable[[], AbstractContextManager[IO[bytes]]]

    def head(self, size: int = 512) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def save(self, path: Path) -> Path:
        """Copy the bytes to `path`, for a library that needs a file."""
        with self.open() as stream, path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path


def open_source(source: str | Path, member: str | None, scratch: Path) -> Source:
    """The content of a file, a pipe or standard input ("-"), out of its archives."""
    path = Path(source)
    if str(source) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise LogError("nothing is piped in")
        path = scratch / "piped"
        with path.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
    elif path.is_dir():
        raise LogError("this is a folder: name a log file in it")
    elif not path.exists():
        raise LogError("there is no such file")
    elif not path.is_file():
        path = _file(path).save(scratch / "piped")

    content = _file(path)
    zipped = False
    for _ in range(_MAX_LAYERS):
        inner = _unpack(content, member)
        if inner is None:
            if member and not zipped:
                logger.warning("--member has no effect, as this is no zip archive: leave it out")
            return content
        zipped = zipped or content.head().startswith(b"PK")
        content = inner
    raise LogError(f"archives are nested {_MAX_LAYERS} deep: unpack the log first")


def _file(path: Path) -> Source:
    return Source(lambda: path.open("rb"))


def _unpack(outer: Source, member: str | None) -> Source | None:
    head = outer.head()
    for magic, (kind, opener) in _COMPRESSIONS.items():
        if re.match(magic, head):
            return Source(partial(_decompress, outer, kind, opener))
    if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with outer.open() as stream, _intact("zip"), zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
    if _WORKBOOK_PARTS.intersection(names):
        return None
    return Source(partial(_extract, outer, _choose_member(names, member)))


def _choose_member(names: list[str], wanted: str | None) -> str:
    files = [
        name
        for name in names
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    if wanted is not None:
        logs = [name for name in files if wanted in (name, PurePosixPath(name).name)]
    else:
        logs = [
            name
            for name in files
            if not name.lower().endswith(_NOT_LOGS)
            and not PurePosixPath(name).name.lower().startswith(("readme", "license", "licence"))
        ]
    if len(logs) == 1:
        return logs[0]
    if not files:
        raise LogError("the zip archive is empty")
    raise LogError(f"the zip archive holds {listing(files)}: name one of them with --member")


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
