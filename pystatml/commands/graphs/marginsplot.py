"""marginsplot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.graphs.margins_dimensions import Place, places_of
from pystatml.commands.graphs.memory import Graphs
from pystatml.commands.margins.comparisons import adjusted_rows, compared
from pystatml.commands.margins.display import LastMargins
from pystatml.commands.margins.legend import Legend
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval
from pystatml.output.formats import general
from pystatml.output.plots import Plot, Series
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import parse_numlist
from pystatml.syntax.options import Options, typed_options

_GRAMMAR = Grammar(
    "",
    "Xdimension() PLOTdimension() BYdimension() noci Level(real) TItle() XTItle() YTItle() name() "
    "recast({CONnected|line|SCatter|bar}) recastci({rcap|rspike|rarea|rline}) YLIne(...) "
    "XLIne(...) HORizontal LEGend(...) nodraw *",
)
# Skipping these would show other numbers than were asked for, not just another look.
_SUBSTANTIVE = ("graphdimension", "gr", "graph", "mcompare", "addplot", "csort")
_DIMENSIONS = ("xdimension", "plotdimension", "bydimension")
_AXIS_TITLES = {
    "_deriv": "Effects with respect to",
    "_outcome": "Outcome",
    "_term": "",
    "_predict": "",
}


def _skipped_options(options: Options) -> str:
    names = []
    for option in typed_options(options.others):
        if option.name in _SUBSTANTIVE:
            raise unsupported(
                f"marginsplot, {option.name}{'()' if option.argument is not None else ''}"
            )
        names.append(option.name + ("()" if option.argument is not None else ""))
    for name in (*_DIMENSIONS, "title", "xtitle", "ytitle", "xline", "yline"):
        suboptions = (scan.partition(text, ",")[1] for text in options.every(name))
        names += [f"{name}(, {text})" for text in suboptions if text]
    if not set(options.every("legend")) <= {"on", "off"}:
        names.append("legend()")
    return " ".join(dict.fromkeys(names))


@declares(ParsedBy(lambda text: _skipped_options(_GRAMMAR.parse(text).options)))
def marginsplot(session: Session, call: Call) -> None:
    """Plot the last margins; graph export writes the plot to a file.

    Syntax:
        marginsplot [, xdimension(dims) plotdimension(dims) bydimension(dims) noci level(#)
            recast(connected|line|scatter|bar) recastci(rcap|rspike|rarea|rline) horizontal
            title(text) xtitle(text) ytitle(text) xline(numlist) yline(numlist) legend(off)
            name(name)]
    Example:
        probit union educ exper
        margins, dydx(educ) at(exper = (0(5)15))
        marginsplot, recast(line) recastci(rarea) yline(0)
    """
    options, e = _GRAMMAR.parse(call.text).options, _last_margins(session)
    skipped = _skipped_options(options)
    level = options.real("level", e.details.level, 10, 99.99)
    cells, intervals = compared(e)[1], adjusted_rows(e, level)
    shown = [position for position, cell in enumerate(cells) if not cell.is_base]
    places = places_of(e, [cells[position] for position in shown])
    rows = [intervals[position] for position in shown]
    plot = _plot(session, e, options, level, places, rows)
    session.state(Graphs).add(plot, _first_argument(options.raw("name")) or "Graph")
    session.out.lines(["", f"Variables that uniquely identify margins: {' '.join(places[0])}"])
    if skipped:
        session.out.line(f"note: these options change no number, and were skipped: {skipped}")


def _last_margins(session: Session) -> Estimates:
    e = session.state(LastMargins).e
    if e is not None and session.r.get("b") is e.matrix("b"):
        return e
    if session.e.has(Legend):
        return session.e
    raise StataError(301, "previous command was not margins", "Run margins just before the plot.")


def _first_argument(text: str) -> str:
    return scan.partition(text, ",")[0]


def _plot(
    session: Session,
    e: Estimates,
    options: Options,
    level: float,
    places: Sequence[Place],
    rows: Sequence[Interval],
) -> Plot:
    x, series, by = _roles(options, list(places[0]), list(e.record(Legend).at_values[0]))
    is_numeric = len(x) == 1 and x[0] in e.record(Legend).at_values[0]
    keys = sorted({_key(place, x): place for place in places}.items())
    positions = {key: key[0] if is_numeric else n + 1.0 for n, (key, _) in enumerate(keys)}
    ticks = {positions[key]: _label(place, x, named=len(x) > 1) for key, place in keys}
    points: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    for place, row in zip(places, rows, strict=True):
        point = positions[_key(place, x)], row.b, row.lower, row.upper
        points.setdefault((_label(place, by), _label(place, series)), []).append(point)
    titles, labels = (dict.fromkeys(key[n] for key in points) for n in (0, 1))
    panels = {t: [_series(label, points.get((t, label), [])) for label in labels] for t in titles}
    intervals = options.keyword("recastci", "rcap")
    intervals = "" if "noci" in options or "V" not in e else intervals
    is_horizontal = "horizontal" in options
    own_titles = ("ytitle", "xtitle") if is_horizontal else ("xtitle", "ytitle")
    default_title = e.macro("title") + (f" with {general(level)}% CIs" if intervals else "")
    return Plot(
        panels, ticks, is_categorical=not is_numeric,
        title=_title(options, "title", default_title),
        xtitle=_title(options, own_titles[0], ", ".join(_axis_title(session, name) for name in x)),
        ytitle=_title(options, own_titles[1], _response_title(e)),
        marks=options.keyword("recast", "connected"),
        intervals=intervals, horizontal=is_horizontal,
        xlines=_lines(options, "xline"), ylines=_lines(options, "yline"),
        has_legend="off" not in options.every("legend"),
    )  # fmt: skip


def _roles(options: Options, dimensions: list[str], in_at: list[str]) -> list[list[str]]:
    """The dimensions of the x axis, of the series and of the panels."""
    roles, left = [], list(dimensions)
    for option in _DIMENSIONS:
        names = []
        for word in (
            _first_argument(options.raw(option)).replace("at(", " ").replace(")", " ").split()
        ):
            found = [name for name in left if name == word or (word == "_at" and name in in_at)]
            found = found or [name for name in left if name.startswith(word)][:1]
            if not found:
                hint = f"Name each of these at most once: {', '.join(dimensions)}."
                raise invalid_option(option, hint)
            names += found
            left = [name for name in left if name not in found]
        roles.append(names)
    x, series, by = roles
    return [x or left[:1], series + (left if x else left[1:]), by]


def _key(place: Place, dimensions: Sequence[str]) -> tuple[float, ...]:
    return tuple(place[name].value for name in dimensions)


def _label(place: Place, dimensions: Sequence[str], named: bool = True) -> str:
    return ", ".join(
        (f"{n}=" if named and place[n].is_number else "") + place[n].text for n in dimensions
    )


def _series(label: str, points: list[tuple[float, ...]]) -> Series:
    return Series(label, *np.reshape(sorted(points), (-1, 4)).T.tolist())


def _title(options: Options, name: str, default: str) -> str:
    """Each quoted string is a line."""
    if name not in options:
        return default
    text = _first_argument(options.raw(name))
    return "\n".join(scan.unquoted_words(text)) if scan.starts_quote(text) else text


def _axis_title(session: Session, name: str) -> str:
    label = session.data[name].label if name in session.data else ""
    return _AXIS_TITLES.get(name, label or name)


def _response_title(e: Estimates) -> str:
    titles = [text.rpartition(", predict(")[0] or text for text in e.record(Legend).responses]
    is_probability = all(title.startswith("Pr(") for title in titles)
    response = titles[0] if len(titles) == 1 else "Probability" if is_probability else "Prediction"
    response = f"Effects on {response}" if "derivatives" in e else response
    return f"Contrasts of {response}" if e.macro("title").startswith("Contrasts") else response


def _lines(options: Options, name: str) -> list[float]:
    return [value for text in options.every(name) for value in parse_numlist(_first_argument(text))]
