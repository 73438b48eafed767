"""One plot of a twoway graph: its text, its rows, and what its types share."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.styles import connection, element, styled
from pystatml.commands.graphs.texts import plain, variable_title
from pystatml.commands.summaries.observed import Selection, column_names, numbers_named
from pystatml.data.labels import value_of
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.numerics.arrays import Floats
from pystatml.output.figures.model import FROM_BASE, POINTS, RANGES, Axis, Layer
from pystatml.output.formats import is_date_format
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.numlist import to_number

_KINDS = "SCatter LIne CONnected bar AREa spike dropline rcap RSPike RArea RLine rbar"


@dataclass
class Plot:
    session: Session
    kind: str
    parsed: Parsed
    given: Given
    #: What the plot suggests for its axes, once it has made its layers.
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)

    @cached_property
    def selection(self) -> Selection:
        return Selection(self.session, self.parsed, None)

    def names(self, least: int, most: int = 100) -> list[str]:
        if not self.parsed.main:
            raise StataError(100, "varlist required")
        names = column_names(self.session, self.parsed.main, self.selection.rows)
        if len(names) < least:
            raise StataError(102, "too few variables specified")
        if len(names) > most:
            raise StataError(103, "too many variables specified")
        return names

    def numbers(self, name: str) -> Floats:
        data = self.session.data
        return data.numbers(name) if name in data else numbers_named(data, name)

    def title(self, name: str) -> str:
        return variable_title(self.session.data, name)

    def axis(self, name: str) -> Axis:
        data = self.session.data
        if name not in data:
            return Axis(name)
        format, labels = data[name].format, data.value_labels.get(data[name].value_label, {})
        names = {value_of(key): plain(text) for key, text in labels.items()}
        return Axis(self.title(name), format=format if is_date_format(format) else "", names=names)

    def span(self, low: float, high: float) -> tuple[float, float]:
        """These limits, or those of range()."""
        words = scan.words(self.given.last("RAnge"))
        if len(words) == 1:
            values = self.numbers(column_names(self.session, words[0], self.selection.rows)[0])
            return np.nanmin(values[self.selection.rows]), np.nanmax(values[self.selection.rows])
        ends = [np.nan if word == "." else to_number(word) for word in words or (".", ".")]
        if len(ends) != 2 or ends[0] is None or ends[1] is None:
            raise invalid_option("range", "It takes two numbers or a variable.")
        return low if np.isnan(ends[0]) else ends[0], high if np.isnan(ends[1]) else ends[1]

    def layer(self, kind: str, x: Floats, y: Floats, number: int = 0, **settings: Any) -> Layer:
        """Its series of this number, under the options that any plot may have."""
        layer = restyled(Layer(kind, x, y, pen=number, **settings), self.given, number)
        if layer.kind in FROM_BASE:
            layer = replace(layer, base=self.given.number("base") or 0.0)
        if self.given.last("XAXis", "1") != "1" or self.given.last("YAXis", "1") not in ("1", "2"):
            raise unsupported("an axis other than xaxis(1), yaxis(1) and yaxis(2)")
        return replace(layer, horizontal=self.is_horizontal, on_second_axis=self.is_on_second_axis)

    @property
    def is_horizontal(self) -> bool:
        return self.given.which("HORizontal VERTical") == "horizontal"

    @property
    def is_on_second_axis(self) -> bool:
        return self.given.last("YAXis") == "2"

    @property
    def pen(self) -> int | None:
        """The one that pstyle() asks for."""
        style = self.given.last("PSTYle")
        if found := re.fullmatch(r"p([1-9]\d*)[a-z]*", style):
            return int(found[1]) - 1
        self.given.skipped += [f"pstyle({style})"] if style else []
        return None


def restyled(layer: Layer, given: Given, number: int = 0) -> Layer:
    """Under recast(), connect(), barwidth() and the options of style."""
    kind, style = recast(layer.kind, given.last("recast")), styled(given, number, layer.style)
    if kind in POINTS and (word := element(given.last("Connect"), number)):
        if word in ("L", "ascending"):
            layer, word = _broken_at_descents(layer), "l"
        kind, style = connection(kind, word, style)
    return replace(layer, kind=kind, style=style, width=given.number("BARWidth", 0) or layer.width)


def _broken_at_descents(layer: Layer) -> Layer:
    """A gap wherever x falls, as it does from one panel to the next."""
    breaks = np.flatnonzero(np.diff(layer.x) < 0) + 1
    texts = (
        np.insert(np.array(layer.texts, dtype=object), breaks, "").tolist() if layer.texts else []
    )
    x, y = (np.insert(values, breaks, np.nan) for values in (layer.x, layer.y))
    return replace(layer, x=x, y=y, texts=texts, weights=None)


def recast(kind: str, word: str) -> str:
    new = abbreviations.expand(word, _KINDS) if word else kind
    if new is None or (new in RANGES) != (kind in RANGES):
        raise unsupported(f"{kind} recast as {word}")
    return new
