"""marginsplot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pystatml.commands.graphs.decorations import decorated
from pystatml.commands.graphs.given import Given, first_argument
from pystatml.commands.graphs.margins_dimensions import Place, places_of
from pystatml.commands.graphs.memory import forget_graph, keep_graph, or_skipped
from pystatml.commands.graphs.panels import arranged
from pystatml.commands.graphs.plot import restyled
from pystatml.commands.graphs.twoway import layers_of, plots_of
from pystatml.commands.margins.comparisons import adjusted_rows, compared
from pystatml.commands.margins.display import LastMargins
from pystatml.commands.margins.legend import Legend
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval
from pystatml.numerics.arrays import Floats
from pystatml.output.figures.library import require_matplotlib
from pystatml.output.figures.model import Axis, Chart, Colour, Layer, Panel, Style, Titles
from pystatml.output.formats import general
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options, typed_options

# Skipping these would show other numbers than were asked for, not just another look.
_SUBSTANTIVE = ("graphdimension", "gr", "graph", "mcompare", "csort")
_MARKERS = "osD^v"
_MOST_TICKS = 12
_DIMENSIONS = ("xdimension", "plotdimension", "bydimension")
_AXIS_TITLES = {
    "_deriv": "Effects with respect to",
    "_outcome": "Outcome",
    "_term": "",
    "_predict": "",
}


def _refuse_substantive(parsed: Parsed) -> None:
    for option in typed_options(parsed.options.others):
        if option.name in _SUBSTANTIVE:
            raise unsupported(
                f"marginsplot, {option.name}{'' if option.argument is None else '()'}"
            )


_GRAMMAR = Grammar(
    "",
    "Xdimension() PLOTdimension() BYdimension() noci Level(real:10..99.99) HORizontal addplot() "
    "recast({CONnected|line|SCatter|bar|area|spike|dropline}) "
    "recastci({rcap|rspike|rarea|rline|rbar}) *",
    _refuse_substantive,
)


@declares(_GRAMMAR)
def marginsplot(session: Session, call: Call) -> None:
    """Plot the results of the last `margins`, with their confidence intervals.

    The first variable that varies in at(), or else the first factor, makes the x axis, and the
    other dimensions make the lines. `graph export` writes the plot to a file.

    Syntax:
        marginsplot [, xdimension(dims) plotdimension(dims) bydimension(dims) noci level(#)
            recast(connected|line|scatter|bar) recastci(rcap|rspike|rarea|rline) horizontal
            plotopts(...) plot#opts(...) ciopts(...) ci#opts(...) byopts(...) addplot(plots)
            graph_options]
    Options:
        xdimension(dims); plotdimension(dims); bydimension(dims) -- What makes the x axis, the
            lines, and separate panels: variables, or _at, _predict, _outcome or _deriv.
        recast(plot); recastci(plot) -- How the margins and their intervals are drawn.
        noci; level(#) -- No intervals, or those of another level.
        plotopts(...); ciopts(...) -- The colours, lines and markers of the margins and of the
            intervals.
        addplot(plots) -- Add plots of `twoway`.
    Example:
        probit union educ exper
        margins, dydx(educ) at(exper = (0(5)15))
        marginsplot, recast(line) recastci(rarea) yline(0)
    """
    forget_graph(session, call.text)
    options, e = _GRAMMAR.parse(call.text).options, _last_margins(session)
    level = options.real("level", e.details.level)
    cells, intervals = compared(e)[1], adjusted_rows(e, level)
    shown = [position for position, cell in enumerate(cells) if not cell.is_base]
    places = places_of(e, [cells[position] for position in shown])
    roles = _roles(options, list(places[0]), list(e.record(Legend).at_values[0]))
    session.out.lines(["", f"Variables that uniquely identify margins: {' '.join(places[0])}"])
    with or_skipped(session, call):
        require_matplotlib()
        given = Given(options.others)
        for name in _DIMENSIONS:
            suboptions = scan.partition(options.raw(name), ",")[1]
            given.skipped += [f"{name}(, {suboptions})"] if suboptions else []
        axis, tables = _tables(session, e, roles, places, [intervals[n] for n in shown])
        chart = _chart(e, options, given, level, axis, tables)
        if "addplot" in options:
            chart = _with_plots(session, chart, options.raw("addplot"), given)
        chart = arranged(decorated(chart, given), given.within(" ".join(given.every("BYOPts"))))
        keep_graph(session, chart, given, is_strict=True)


def _last_margins(session: Session) -> Estimates:
    e = session.state(LastMargins).e
    if e is not None and session.r.get("b") is e.matrix("b"):
        return e
    if session.e.has(Legend):
        return session.e
    raise StataError(301, "previous command was not margins", "Run margins just before the plot.")


def _tables(
    session: Session,
    e: Estimates,
    roles: list[list[str]],
    places: Sequence[Place],
    rows: Sequence[Interval],
) -> tuple[Axis, dict[str, dict[str, Floats]]]:
    """The axis of the groups; and by panel and series, the rows x, margin, lower and upper."""
    x, series, by = roles
    is_numeric = len(x) == 1 and x[0] in e.record(Legend).at_values[0]
    keys = sorted({_key(place, x): place for place in places}.items())
    positions = {
        key: key[0] if is_numeric or _is_level(x) else n + 1.0 for n, (key, _) in enumerate(keys)
    }
    ticks = {positions[key]: _label(place, x, named=len(x) > 1) for key, place in keys}
    points: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    for place, row in zip(places, rows, strict=True):
        point = positions[_key(place, x)], row.b, row.lower, row.upper
        points.setdefault((_label(place, by), _label(place, series)), []).append(point)
    titles, labels = (dict.fromkeys(key[n] for key in points) for n in (0, 1))
    tables = {
        title: {
            label: np.reshape(sorted(points.get((title, label), [])), (-1, 4)).T for label in labels
        }
        for title in titles
    }
    axis = Axis(", ".join(_axis_title(session, name) for name in x), ticks)
    if not is_numeric:
        room = _least_step(list(ticks)) / 2
        return replace(axis, includes=(min(ticks) - room, max(ticks) + room)), tables
    return axis if len(ticks) * min(len(tables), 3) <= _MOST_TICKS else replace(
        axis, ticks=None
    ), tables


def _is_level(dimensions: list[str]) -> bool:
    """A factor's margins stand at its values, which is where xlabel() and xline() look for them."""
    return len(dimensions) == 1 and not dimensions[0].startswith("_")


def _least_step(places: list[float]) -> float:
    return min((b - a for a, b in pairwise(sorted(set(places)))), default=1.0)


def _chart(
    e: Estimates,
    options: Options,
    given: Given,
    level: float,
    axis: Axis,
    tables: dict[str, dict[str, Floats]],
) -> Chart:
    has_intervals = "noci" not in options and "V" in e
    step = _least_step(
        [x for panel in tables.values() for table in panel.values() for x in table[0]]
    )
    panels = [
        Panel(_layers(panel, step, options, given, has_intervals), title)
        for title, panel in tables.items()
    ]
    title = e.macro("title") + (f" with {general(level)}% CIs" if has_intervals else "")
    axes = axis, Axis(_response_title(e))
    if "horizontal" in options:
        axes = axes[1], replace(axis, is_reversed=bool(axis.includes))
    return Chart(panels, *axes, titles=Titles(title))


def _layers(
    tables: dict[str, Floats], step: float, options: Options, given: Given, has_intervals: bool
) -> list[Layer]:
    """The intervals come first, as in Stata's numbering of the legend's keys."""
    kind, marks, intervals = options.keyword("recast", "connected"), [], []
    band = options.keyword("recastci", "rcap")
    # Bars and unconnected points stand side by side, so that none hides another.
    room = step * {"bar": 0.8, "scatter": 0.3}.get(kind, 0.0) / len(tables)
    for number, (label, (x, b, lower, upper)) in enumerate(tables.items()):
        layer = Layer(
            kind, x + room * (number - (len(tables) - 1) / 2), b, label=label, pen=number,
            style=Style(marker=_MARKERS[number % len(_MARKERS)]), width=room or step / 2,
            horizontal="horizontal" in options,
        )  # fmt: skip
        marks.append(_restyled(layer, given, "PLOT", number))
        colour = Colour("#333333") if kind == "bar" else Colour(marks[-1].style.line.rgb)
        layer = replace(
            layer, kind=band, y=upper, base=lower, label="",
            style=Style(line=Colour() if band == "rarea" else colour, fill=colour),
        )  # fmt: skip
        intervals.append(_restyled(layer, given, "CI", number))
    return [*intervals, *marks] if has_intervals else marks


def _restyled(layer: Layer, given: Given, prefix: str, number: int) -> Layer:
    texts = [
        *given.every(f"{prefix}OPts"),
        *given.every(f"{prefix.lower()}{number + 1}opts {prefix.lower()}{number + 1}"),
    ]
    with (
        given.looks(f"{prefix.lower()}opts", texts) as inner,
        given.or_skipped(f"{prefix.lower()}opts()"),
    ):
        return restyled(layer, inner)
    return layer


def _with_plots(session: Session, chart: Chart, text: str, given: Given) -> Chart:
    if len(chart.panels) > 1:
        raise unsupported("addplot() with several panels")
    outer = given.within("")
    plots, own = plots_of(session, text, outer), chart.panels[0].layers
    added = layers_of(plots, np.ones(session.data.rows, dtype=bool), own[-1].pen + 1)
    is_below = False
    for options in (outer, *(plot.given for plot, _ in plots)):
        is_below |= options.has("below")
        if options.mentions("by"):
            raise unsupported("by() in addplot()")
        given.adopt(options)
    return replace(chart, panels=[Panel([*added, *own] if is_below else [*own, *added])])


def _roles(options: Options, dimensions: list[str], in_at: list[str]) -> list[list[str]]:
    """The dimensions of the x axis, of the series and of the panels."""
    roles, left = [], list(dimensions)
    for option in _DIMENSIONS:
        names = []
        for word in (
            first_argument(options.raw(option)).replace("at(", " ").replace(")", " ").split()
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


def _axis_title(session: Session, name: str) -> str:
    label = session.data[name].label if name in session.data else ""
    return _AXIS_TITLES.get(name, label or name)


def _response_title(e: Estimates) -> str:
    titles = [text.rpartition(", predict(")[0] or text for text in e.record(Legend).responses]
    is_probability = all(title.startswith("Pr(") for title in titles)
    response = titles[0] if len(titles) == 1 else "Probability" if is_probability else "Prediction"
    response = f"Effects on {response}" if "derivatives" in e else response
    return f"Contrasts of {response}" if e.macro("title").startswith("Contrasts") else response
