"""The graphs in memory, and graph export."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from pystatml.data.files.atomic import writing
from pystatml.errors import StataError, unsupported
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import parse_options

if TYPE_CHECKING:
    from pystatml.output.figures.model import Figure
    from pystatml.output.plots import Plot

_FORMATS = ("png", "svg", "pdf", "eps")
_MOST_PIXELS = 16_000
# These draw nothing, so the current graph stays.
_HOUSEKEEPING = "save set close Query Describe dir drop print copy rename grstyle gr_edit"
_NAME = re.compile(r"\bname\(\s*\"?(\w+)")


class Graphs:
    """Only marginsplot draws. A graph that was skipped takes its place, as nothing."""

    def __init__(self) -> None:
        self._current: Plot | Figure | None = None
        self._named: dict[str, Plot | Figure] = {}

    def add(self, plot: Plot | Figure, name: str = "Graph") -> None:
        self._current = self._named[name] = plot

    def takes(self, session: Session, call: Call) -> bool:
        """Run the graph command if it concerns a plot that is here; False if it is skipped."""
        is_graph = bool(abbreviations.expand(call.word, "GRaph"))
        verb, rest = scan.first_word(call.text) if is_graph else (call.word, call.text)
        named = _NAME.search(rest)
        if verb == "export":
            plot = self._named.get(named[1]) if named else self._current
            if plot is not None:
                _export(session, plot, rest)
            return plot is not None
        if abbreviations.expand(verb, "DIsplay"):
            name, options = scan.partition(rest, ",")
            self._current = self._named.get(name) if name else self._current
            return self._current is not None and not options
        if not abbreviations.expand(verb, _HOUSEKEEPING):
            self._current = None
            self._named.pop(named[1] if named else "Graph", None)
        return False


def _export(session: Session, plot: Plot | Figure, text: str) -> None:
    from pystatml.output import plots
    from pystatml.output.figures.files import rendered

    file, option_text = scan.partition(text, ",")
    options = parse_options(option_text or "", "replace as() WIDth() HEIght() name()")
    path = session.path(file)
    kind = (options.text("as") or path.suffix[1:]).lower()
    if not kind:
        raise StataError(198, "output-file suffix not recognized", "Add one, or give as(png).")
    if kind not in _FORMATS:
        raise unsupported(f"graph export as {kind}", "The formats are PNG, SVG, PDF and EPS.")
    if kind in ("pdf", "eps"):
        options.refuse("width height", f"It counts pixels, which {kind.upper()} does not have.")
    width, height = (options.integer(name, None, 8, _MOST_PIXELS) for name in ("width", "height"))
    if isinstance(plot, plots.Plot):
        picture = plots.rendered(plot, kind, width, height)
    else:
        picture = rendered(plot, kind, width, height)
    with writing(path, replace="replace" in options) as output:
        output.write(picture)
    session.out.line(f"file {scan.unquote(file)} saved as {kind.upper()} format")
