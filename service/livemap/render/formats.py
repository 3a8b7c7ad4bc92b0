"""Every way to write a snapshot out."""

from importlib import import_module
from typing import Final, NamedTuple

from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot
from livemap.render.view import View


class Format(NamedTuple):
    """An output format.

    `module` has the function `as_NAME`. It is imported on first use, to keep start-up light.
    """

    module: str
    media_type: str


FORMATS: Final = {
    "table": Format("text.table", "text/plain; charset=utf-8"),
    "json": Format("exports.data", "application/json"),
    "csv": Format("exports.data", "text/csv; charset=utf-8"),
    "dot": Format("graph.picture", "text/vnd.graphviz; charset=utf-8"),
    "svg": Format("graph.picture", "image/svg+xml"),
    "png": Format("graph.picture", "image/png"),
    "dfg": Format("exports.data", "text/plain; charset=utf-8"),
    "decl": Format("text.rules", "text/plain; charset=utf-8"),
}

_WHOLE: Final = View()


def render(snapshot: Snapshot, format: str, view: View = _WHOLE) -> bytes:
    """The snapshot in one of FORMATS; text is UTF-8 and ends with a newline.

    With the default view, `json`, `csv`, `dot` and `dfg` hold the whole map. The others show a
    readable part of a large one, and say so.
    """
    if format not in FORMATS:
        raise LivemapError(f"format: expected one of {', '.join(FORMATS)}, got {format!r}")
    view.check_against(snapshot)
    module = import_module(f"livemap.render.{FORMATS[format].module}")
    written: bytes = getattr(module, f"as_{format}")(snapshot, view)
    return written
