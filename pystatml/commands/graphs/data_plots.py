"""The plots of twoway that show the data as they are."""

from __future__ import annotations

import numpy as np

from pystatml.commands.graphs.decorations import number_format
from pystatml.commands.graphs.plot import Plot
from pystatml.commands.graphs.styles import element
from pystatml.commands.graphs.texts import label_text, value_text
from pystatml.data.declarations import panel_of
from pystatml.data.groups import sort_order
from pystatml.errors import StataError, invalid_syntax
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.output.figures.model import Axis, Layer
from pystatml.runtime import variables
from pystatml.syntax import scan
from pystatml.syntax.numlist import to_number


def series(plot: Plot, rows: Mask) -> list[Layer]:
    """scatter, line, bar and the like: y1 [y2 ...] x."""
    *names, x_name = plot.names(2)
    return _series(plot, plot.kind, names, x_name, _ordered(plot, rows, x_name))


def time_series(plot: Plot, rows: Mask) -> list[Layer]:
    panel = panel_of(plot.session.data)
    if not panel.time:
        raise StataError(111, "time variable not set")
    return _series(plot, "line", plot.names(1), panel.time, _ordered(plot, rows, panel.time))


def _series(plot: Plot, kind: str, names: list[str], x_name: str, order: Integers) -> list[Layer]:
    plot.x, plot.y = plot.axis(x_name), Axis() if names[1:] else plot.axis(names[0])
    layers, x, weights = [], plot.numbers(x_name), _marker_areas(plot)
    for number, name in enumerate(names):
        y = plot.numbers(name)
        shown = _without_gaps(plot, order, x + y, number)
        shares = None if weights is None else weights[shown]
        texts, label = _marker_labels(plot, shown, number), plot.title(name)
        layers.append(
            plot.layer(kind, x[shown], y[shown], number, label=label, texts=texts, weights=shares)
        )
    return layers


def _marker_areas(plot: Plot) -> Floats | None:
    """As shares of the largest marker, which only a weight far above the others gets."""
    weights, rows = plot.selection.weights, plot.selection.rows
    if weights is None or not rows.any():
        return None
    return weights / max(weights[rows].max(), 8 * weights[rows].mean())


def ranges(plot: Plot, rows: Mask) -> list[Layer]:
    """rcap, rarea and the like: y1 y2 x."""
    names = plot.names(3, 3)
    first, second, x = map(plot.numbers, names)
    shown = _without_gaps(plot, _ordered(plot, rows, names[2]), first + second + x, 0)
    label = f"{plot.title(names[0])}/{plot.title(names[1])}"
    plot.x, plot.y = plot.axis(names[2]), Axis(label)
    return [plot.layer(plot.kind, x[shown], second[shown], base=first[shown], label=label)]


def typed_points(plot: Plot, rows: Mask) -> list[Layer]:
    """scatteri: y x [(clock)] ["text"] ..."""
    numbers: list[float] = []
    texts: dict[int, str] = {}
    for word in scan.words(plot.parsed.main):
        if scan.starts_quote(word):
            texts[len(numbers) // 2 - 1] = label_text(word)
        elif word.startswith("("):
            plot.given.skipped.append(f"the position {word}")
        elif (number := to_number(word)) is not None:
            numbers.append(number)
        else:
            raise invalid_syntax(f"{word} is no number.")
    if not numbers or len(numbers) % 2:
        raise invalid_syntax("scatteri takes pairs of numbers.")
    y, x = np.reshape(numbers, (-1, 2)).T
    return [plot.layer("scatter", x, y, label="y", texts=[texts.get(n, "") for n in range(len(x))])]


def typed_lines(plot: Plot, rows: Mask) -> list[Layer]:
    """pci: y1 x1 y2 x2 ..."""
    numbers = [to_number(word) for word in plot.parsed.main.split()]
    if not numbers or len(numbers) % 4 or None in numbers:
        raise invalid_syntax("pci takes four numbers for each line.")
    y1, x1, y2, x2 = np.array(numbers, dtype=float).reshape(-1, 4).T
    x, y = (np.column_stack([*ends, np.full(len(x1), np.nan)]) for ends in ((x1, x2), (y1, y2)))
    return [plot.layer("line", x.ravel(), y.ravel(), label="y")]


def _ordered(plot: Plot, rows: Mask, x_name: str) -> Integers:
    """As in Stata, points are joined in the order of the data, unless sort is given."""
    order, typed = np.flatnonzero(rows), plot.given.last("SORT")
    keys = [plot.numbers(x_name)] if plot.given.has("SORT") else []
    keys = plot.session.data.columns(variables.varlist(plot.session, typed)) if typed else keys
    return order[sort_order([key[order] for key in keys])] if keys and len(order) else order


def _without_gaps(plot: Plot, order: Integers, total: Floats, number: int) -> Integers:
    """Lines pass over missing values, unless cmissing(n) is given."""
    breaks = element(plot.given.last("CMISsing"), number).startswith("n")
    return order if breaks else order[~np.isnan(total[order])]


def _marker_labels(plot: Plot, shown: Integers, number: int) -> list[str]:
    typed = element(plot.given.last("MLabel"), number)
    format = plot.given.look("MLABFormat", number_format) or ""
    if not typed:
        return []
    data, name = plot.session.data, variables.varname(plot.session, typed)
    return [value_text(data, name, value, format) for value in data[name].values[shown]]
