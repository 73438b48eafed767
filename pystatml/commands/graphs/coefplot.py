"""coefplot: coefficients with their confidence intervals."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from pystatml.commands.graphs.coefficients import (
    Coefficient,
    coefficients_of,
    label_of,
    matches,
    pairs_in,
)
from pystatml.commands.graphs.decorations import decorated, labelled, number_format
from pystatml.commands.graphs.given import Given, first_argument
from pystatml.commands.graphs.memory import keep_graph, or_skipped, require_drawable
from pystatml.commands.graphs.panels import arranged
from pystatml.commands.graphs.plot import restyled
from pystatml.commands.graphs.texts import label_text, text_of
from pystatml.data.matrix import Name
from pystatml.errors import StataError, unsupported
from pystatml.numerics.arrays import Floats
from pystatml.output.figures.model import Axis, Chart, Colour, Layer, Panel, Style
from pystatml.output.formats import formatted
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Skippable, declares


@dataclass
class Series:
    label: str
    coefficients: dict[Name, Coefficient]
    #: The command's options, and then the subgraph's and its own.
    given: Given


@declares(Skippable(scan.outline))
def coefplot(session: Session, call: Call) -> None:
    """Plot the coefficients of the last fit, or of stored ones, with their confidence intervals.

    Syntax:
        coefplot [name | (names, own options) ...] [|| ...] [, keep(list) drop(list) order(list)
            rename(old = new ...) coeflabels(name = "text" ...) headings(name = "text" ...) sort
            eform rescale(#) levels(numlist) noci baselevels omitted vertical nolabels mlabel
            plotlabels(texts) bylabels(texts) ciopts(...) byopts(...) graph_options]
    Options:
        keep(list); drop(list); order(list) -- Which coefficients to show, and in what order. Only
            the first equation is shown, unless keep() names others, as keep(*:) does.
        eform; rescale(#) -- Show exp(b), or b times a number.
        levels(numlist); noci -- The confidence levels, or no intervals.
        coeflabels(name = "text" ...); headings(name = "text" ...) -- Your own labels, and headings
            between them.
        vertical -- Put the coefficients along the x axis.
    Example:
        probit union educ exper married
        coefplot, drop(_cons) xline(0)
    """
    with or_skipped(session, call):
        require_drawable(call)
        _coefplot(session, call.text)


def _coefplot(session: Session, text: str) -> None:
    pieces = [scan.partition(piece, ",") for piece in scan.split(text, "||")]
    # The options after the last subgraph are for all, but for its own label.
    shared = pieces[-1][1] or ""
    given = Given(shared)
    own = [options or "" for _, options in pieces[:-1]] + [""]
    titles = [text_of(Given(options).last("BYLABel")) for _, options in pieces]
    count = len(pieces) - (len(pieces) > 1 and not pieces[-1][0])
    subgraphs = [_subgraph(session, pieces[n][0], shared, own[n], given) for n in range(count)]
    every = [series for subgraph in subgraphs for series in subgraph]
    places, names = _rows(session, every, given)
    is_turned = given.which("HORizontal VERTical") != "vertical"
    titles = _relabelled(titles[:count], given.last("bylabels"))
    width = max(map(len, subgraphs))
    panels = [
        Panel(
            _layers(subgraph, width, places, is_turned),
            title or (subgraph[0].label if count > 1 else ""),
        )
        for title, subgraph in zip(titles, subgraphs, strict=True)
    ]
    axes = (Axis(), replace(names, is_reversed=True)) if is_turned else (names, Axis())
    chart = decorated(Chart(panels, *axes), given)
    chart = arranged(chart, given.within(" ".join(given.every("BYOPts"))))
    given.every("BYLABel")
    for series in every:
        series.given.every("BYLABel")
        given.account_for(series.given)
    keep_graph(session, chart, given)


def _relabelled(labels: list[str], typed: str) -> list[str]:
    new = [label_text(word) for word in scan.list_words(typed)]
    return [*new, *labels[len(new) :]][: len(labels)]


def _subgraph(session: Session, text: str, shared: str, own: str, given: Given) -> list[Series]:
    found: list[Series] = []
    for piece, is_group in scan.parenthesized(text or "."):
        groups = [piece] if is_group else _model_names(session, piece)
        for group in groups:
            numbered = " ".join(given.every(f"p{len(found) + 1}"))
            found.append(_series(session, group, given.within(shared), f"{numbered} {own}"))
    labels = _relabelled([series.label for series in found], given.last("PLOTLabels"))
    return [replace(series, label=label) for series, label in zip(found, labels, strict=True)]


def _series(session: Session, text: str, shared: Given, own: str) -> Series:
    """One colour's coefficients, which may come from several models."""
    if len(scan.split(text, "\\")) > 1:
        raise unsupported("coefplot with a backslash between models")
    typed, options = scan.partition(text, ",")
    given = shared.extended(f"{own} {options or ''}")
    names = [name for word in scan.words(typed or ".") for name in _model_names(session, word)]
    coefficients: dict[Name, Coefficient] = {}
    for name in names:
        more = coefficients_of(session, session.e if name == "." else session.stored[name], given)
        if coefficients.keys() & more.keys():
            raise unsupported("one series with the same coefficient from two models")
        coefficients |= more
    return Series(text_of(given.last("LABel")) or names[0], coefficients, given)


def _model_names(session: Session, pattern: str) -> list[str]:
    if "(" in pattern:
        raise unsupported(f"coefplot {pattern}")
    names = [name for name in (".", *session.stored) if matches(pattern, Name("", name))]
    names = [name for name in names if name != "." or pattern == "."]
    if not names:
        raise StataError(111, f"estimation result {pattern} not found")
    return names


def _rows(session: Session, every: list[Series], given: Given) -> tuple[dict[Name, float], Axis]:
    """Each coefficient's place, and the axis that names them."""
    names = _ordered(every, given)
    labels, options = scan.partition(given.last("COEFLabels"), ",")
    heading_text, heading_options = scan.partition(given.last("HEADings"), ",")
    given.skipped += [f"headings({heading_options})"] if heading_options else []
    headings, is_bare = dict(pairs_in(heading_text)), given.has("NOLABels")
    equations = list(dict.fromkeys(name.eq for name in names))
    equation_labels = _relabelled(equations, first_argument(given.last("EQLabels")))
    places, ticks, groups, place = {}, {}, {}, 0.0
    for equation, equation_label in zip(equations, equation_labels, strict=True):
        first = place + 1
        for name in (name for name in names if name.eq == equation):
            for pattern in [pattern for pattern in headings if matches(pattern, name)]:
                place += 1
                ticks[place] = label_text(headings.pop(pattern))
            typed = [label_text(text) for p, text in pairs_in(labels) if matches(p, name)]
            places[name] = place = place + 1
            ticks[place] = (
                typed[0] if typed else name.name if is_bare else label_of(session.data, name.name)
            )
        groups[(first + place) / 2] = equation_label
        place += 0.6
    axis = Axis(ticks=ticks, groups=groups if equations[1:] else {}, includes=(0.5, place - 0.1))
    axis = replace(axis, headings=[tick for tick in ticks if tick not in places.values()])
    with given.looks("coeflabels", [options]) as inner:
        return places, labelled(replace(axis, has_grid=False), inner)


def _ordered(every: list[Series], given: Given) -> list[Name]:
    names = list(dict.fromkeys(name for series in every for name in series.coefficients))
    if not names:
        raise StataError(111, "no coefficients found; all were dropped, or none kept")
    names.sort(key=lambda name: name.name == "_cons")
    sorting = given.last("SORT")
    if given.has("SORT") or sorting:
        if not re.fullmatch(r"1?\s*(,\s*d\w*)?", sorting):
            raise unsupported(f"sort({sorting})")
        sign, first = -1 if "," in sorting else 1, every[0].coefficients
        names.sort(key=lambda name: sign * first[name].b if name in first else np.inf)
    patterns = scan.unquoted_words(given.last("ORDER"))
    chosen = [name for pattern in patterns for name in names if matches(pattern, name)]
    return list(dict.fromkeys([*chosen, *names]))


def _layers(
    subgraph: list[Series], width: int, places: dict[Name, float], is_turned: bool
) -> list[Layer]:
    """As in Stata's numbering of keys, each series has its intervals and then its markers."""
    layers = []
    for number in range(width):
        series = subgraph[min(number, len(subgraph) - 1)]
        given, shown = series.given, series.coefficients if number < len(subgraph) else {}
        step = 0 if given.has("NOOFFsets") else 0.7 / max(width, 3)
        offset = given.number("OFFset")
        offset = (
            step * (number - (width - 1) / 2)
            if offset is None
            else -offset
            if is_turned
            else offset
        )
        x = np.array([places[name] + offset for name in shown])
        marks = Layer(
            "scatter", x, np.array([each.b for each in shown.values()]), pen=number,
            label="" if given.has("NOKEY") else series.label, width=step if width > 1 else 0.6,
            style=Style(text_position=12 if is_turned else 3), horizontal=is_turned,
        )  # fmt: skip
        format = given.look("Format MLABFormat", number_format) or "%9.3g"
        texts = [formatted(b, format).strip() for b in marks.y] if given.has("MLabels") else []
        marks = restyled(replace(marks, texts=texts), given)
        limits = np.array(
            [each.limits for each in series.coefficients.values()] or np.empty((0, 1, 2))
        )[: len(x)]
        layers += [*_intervals(marks, limits, given), marks]
    return layers


def _intervals(marks: Layer, limits: Floats, given: Given) -> list[Layer]:
    """`limits` is (coefficients, levels, 2). Each further level has a thicker line."""
    layers, colour = [], Colour("#333333") if marks.kind == "bar" else marks.style.marker_fill
    with given.looks("ciopts", given.every("CIOPts")) as inner:
        for level in range(0 if given.has("NOCI") else limits.shape[1]):
            style = Style(line=colour, fill=colour, line_width=1.3 + 1.5 * level)
            lower, upper = limits[:, level].T
            spikes = replace(
                marks, kind="rspike", y=upper, base=lower, label="", texts=(), style=style
            )
            layers.append(restyled(spikes, inner, level))
    return layers
