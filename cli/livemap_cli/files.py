"""Writing files without harm: never over an input, and never in part."""

import argparse
import errno
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from livemap.errors import LivemapError
from livemap.kafka.config import files_read
from livemap.settings import KafkaSettings
from livemap_cli.flags import UsageError, read_settings

_STDIN, _STDOUT = 0, 1
_MAX_LINKS = 40


def check_target(path: Path | None, args: argparse.Namespace) -> None:
    """Refuse a file that cannot be written, or that the command reads. None is standard output."""
    if path:
        with _writing(path):
            if not path.parent.is_dir():
                raise UsageError(f"cannot write {path}: there is no folder {path.parent}")
            if path.is_dir():
                raise UsageError(f"cannot write {path}: it is a folder")
    target = _plain_file(path or _STDOUT)
    if target is None:
        return
    for source in _inputs(args):
        if (found := _plain_file(source)) and os.path.samestat(found, target):
            raise UsageError(
                f"cannot write {path or 'to standard output'}: it is the same file as the input "
                f"({'standard input' if source == _STDIN else source}). Choose another file"
            )


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Replace each file whole, once all are on disk. Links and permissions are kept."""
    with ExitStack() as cleanup:
        drafts: dict[Path, Path | None] = {}
        for path, content in contents.items():
            with _writing(path):
                drafts[path] = _draft(path, content, cleanup)
        for path, draft in drafts.items():
            with _writing(path):
                if draft is None or not _replace(path, draft):
                    _write_in_place(path, contents[path])


def _inputs(args: argparse.Namespace) -> Iterator[Path | int]:
    for log in getattr(args, "logs", ()):
        yield _STDIN if log == "-" else Path(log)
        if log != "-" and Path(log).is_dir():
            yield from Path(log).rglob("*")
    if hasattr(args, "kafka_config"):
        yield from files_read(read_settings(KafkaSettings, args))


def _plain_file(file: Path | int) -> os.stat_result | None:
    try:
        status = os.stat(file)  # noqa: PTH116 (it may be a descriptor)
    except (OSError, ValueError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _names_a_descriptor(path: Path) -> bool:
    """Whether a path names an open descriptor, as /dev/stdout does.

    Whoever holds it open would not see a file that took its place.
    """
    for _ in range(_MAX_LINKS):
        if path.parent.resolve().match("/proc/*/fd") or path.parent == Path("/dev/fd"):
            return True
        if not path.is_symlink():
            return False
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _draft(path: Path, content: bytes, cleanup: ExitStack) -> Path | None:
    """The content in a new file beside the real one, or None if that one cannot be replaced."""
    earlier = _plain_file(path)
    if _names_a_descriptor(path) or (path.exists() and not earlier):
        return None
    draft = path.resolve().with_name(f".livemap-{secrets.token_hex(6)}")
    try:
        descriptor = os.open(
            draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if earlier else 0o666
        )
    except OSError as error:
        if earlier and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            return None  # The file may be writable, though its folder is not.
        raise
    cleanup.callback(draft.unlink, missing_ok=True)
    with os.fdopen(descriptor, "wb") as file:
        file.write(content)
        file.flush()
        if earlier:
            # Each of these may be refused, to this user or on this file system.
            for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
                with suppress(OSError):
                    os.fchown(descriptor, owner, group)
            with suppress(OSError):
                os.fchmod(descriptor, stat.S_IMODE(earlier.st_mode))
        os.fsync(descriptor)  # Some file systems report a full disk only now.
    return draft


def _replace(path: Path, draft: Path) -> bool:
    """Put the draft in the file's place.

    False if the file has to stay: it is mounted by itself, or another's in a shared folder.
    """
    try:
        draft.replace(path.resolve())
    except OSError as error:
        if error.errno in (errno.EBUSY, errno.EPERM):
            return False
        raise
    return True


def _write_in_place(path: Path, content: bytes) -> None:
    earlier = _plain_file(path)
    if earlier is None:
        path.write_bytes(content)
        return
    # The file grows first, so that a full disk shows while its earlier content is whole.
    try:
        with path.open("ab") as file:
            file.write(content[earlier.st_size :])
    except OSError:
        os.truncate(path, earlier.st_size)
        raise
    with path.open("r+b") as file:
        file.write(content)
        file.truncate()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LivemapError(f"cannot write {path}: {error.strerror}") from None
