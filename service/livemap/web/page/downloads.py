"""The map that a viewer has on the screen, as a file."""

from livemap.errors import LivemapError
from livemap.mining.snapshot import Snapshot
from livemap.render.exports.data import csv_of, dfg_of, json_of
from livemap.render.formats import FORMATS
from livemap.render.graph.picture import picture_of
from livemap.render.graph.scene import compose
from livemap.web.exchange import Response
from livemap.web.page.drawings import Drawing
from livemap.web.page.findings import marked
from livemap.web.page.sections import Details

_PICTURES = ("svg", "png", "dot")
_DATA = {"csv": csv_of, "dfg": dfg_of, "json": json_of}


def download(
    snapshot: Snapshot, drawing: Drawing, details: Details | None, format: str
) -> Response:
    shown, view = drawing.shown, drawing.view
    if format in _PICTURES:
        notes = [f"In purple: {details.title}."] if details and details.traced else []
        body = picture_of(shown, marked(compose(shown, view), snapshot), view, format, notes)
    elif format in _DATA:
        body = _DATA[format](shown)
    else:
        raise LivemapError(f"format: expected one of {', '.join([*_PICTURES, *_DATA])}")
    return Response(body, FORMATS[format].media_type)
