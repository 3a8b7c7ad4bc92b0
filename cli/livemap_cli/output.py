"""Where results go: standard output, or a file."""

import argparse
import os
import sys
from pathlib import Path

from livemap.core.snapshot import Snapshot
from livemap.errors import LivemapError
from livemap.render.formats import FORMATS, render
from livemap.render.view import View
from livemap_cli.flags import UsageError, add_flags, read_settings

_CLEAR_SCREEN = b"\x1b[H\x1b[2J"


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("Output")
    group.add_argument(
        "--format", choices=list(FORMATS), help="default: by the ending of -o, or else table"
    )
    group.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="instead of standard output"
    )
    add_flags(parser, View, "View")


class Output:
    """Checks its flags at once, so that a mistake shows before the work and not after."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._path: Path | None = args.output
        ending = self._path.suffix[1:].lower() if self._path else ""
        self._format: str = args.format or (ending if ending in FORMATS else "table")
        self._view = read_settings(View, args, environment={})
        self._on_screen = self._path is None and sys.stdout.isatty()
        if self._on_screen and self._format == "png":
            raise UsageError("a PNG cannot be shown in a terminal: give -o FILE")
        if self._path and not self._path.parent.is_dir():
            raise UsageError(f"cannot write {self._path}: there is no folder {self._path.parent}")

    def show(self, snapshot: Snapshot) -> None:
        write(render(snapshot, self._format, self._view), self._path)

    def update(self, snapshot: Snapshot) -> None:
        """Show one of many: a table on a screen replaces the one before, as a file does."""
        clear = _CLEAR_SCREEN if self._on_screen and self._format == "table" else b""
        write(clear + render(snapshot, self._format, self._view), self._path)


def write(content: bytes, path: Path | None) -> None:
    """A plain file is replaced whole, so that its readers never see half of it."""
    if path is None:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        return
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):
            path.write_bytes(content)
        else:
            draft = path.with_name(f".{path.name}.{os.getpid()}")
            draft.write_bytes(content)
            draft.replace(path)
    except OSError as error:
        raise LivemapError(f"cannot write {path}: {error.strerror}") from None
