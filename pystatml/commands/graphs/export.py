"""graph export, which is the only command that draws."""

from __future__ import annotations

from contextlib import suppress

from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.memory import Graphs, Kept, skip_note
from pystatml.data.files.atomic import writing
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.output.figures.library import require_matplotlib
from pystatml.runtime.session import Session
from pystatml.syntax import scan

_PIXEL_FORMATS = {
    "png": "PNG",
    "svg": "SVG",
    "jpg": "JPEG",
    "jpeg": "JPEG",
    "tif": "TIFF",
    "tiff": "TIFF",
}
_FORMATS = _PIXEL_FORMATS | {"pdf": "PDF", "eps": "EPS", "ps": "PS"}
_LEAST_PIXELS, _MOST_PIXELS = 8, 16_000


def export(session: Session, text: str) -> None:
    graph, file = None, ""
    try:
        file, option_text = scan.partition(text, ",")
        given = Given(option_text)
        require_matplotlib()
        graph = session.state(Graphs).find(scan.unquote(given.last("name")))
        _write(session, graph, file, given)
    except BrokenPipeError:
        raise
    except Exception as error:
        if graph and graph.is_strict:
            raise
        session.out.caution(skip_note("graph export", error))
        with suppress(StataError, OSError):
            if session.path(file).is_file():
                session.out.caution(
                    f"note: {scan.unquote(file)} was there before, and is left as it was"
                )


def _write(session: Session, graph: Kept, file: str, given: Given) -> None:
    from pystatml.output.figures.files import rendered

    path = session.path(file)
    kind = (scan.unquote(given.last("as")) or path.suffix[1:]).lower()
    if not kind:
        raise StataError(198, "output-file suffix not recognized", "Add one, or give as(png).")
    if kind not in _FORMATS:
        hint = "The formats are PNG, SVG, PDF and EPS, and also PS, JPEG and TIFF."
        raise unsupported(f"graph export as {kind}", hint)
    width, height = (
        _pixels(given, name) if kind in _PIXEL_FORMATS else None for name in ("WIDth", "HEIght")
    )
    replaces = given.has("replace")
    given.close(is_all_style=True)
    with writing(path, replace=replaces) as output:
        output.write(rendered(graph.figure, kind, width, height))
    if given.skipped:
        session.out.line(f"note: these options were skipped: {' '.join(given.skipped)}")
    session.out.line(f"file {scan.unquote(file)} saved as {_FORMATS[kind]} format")


def _pixels(given: Given, name: str) -> int | None:
    pixels = given.count(name, _LEAST_PIXELS)
    if pixels and pixels > _MOST_PIXELS:
        raise invalid_option(name.lower(), f"It takes at most {_MOST_PIXELS:,} pixels.")
    return pixels
