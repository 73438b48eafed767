"""A figure as plain data: the numbers to plot and how they should look.

    trace = Chart.of(Layer("line", draws, values), titles=Titles("Trace"), x=Axis("Iteration"))
    both = Combined([trace, Chart.of(Layer("bar", middles, heights, width=step))], columns=2)

Nothing here needs matplotlib. A figure owns its arrays, so changes to the data leave it alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from pystatml.numerics.arrays import Floats

#: The width and height of a figure that gives none.
INCHES = (7.5, 4.5)
#: Kinds of layer that show y against x.
POINTS = ("scatter", "line", "connected")
#: Those that reach from `base` to y.
FROM_BASE = ("bar", "area", "spike", "dropline")
#: Those that show a range, from `base` to y.
RANGES = ("rcap", "rspike", "rarea", "rline", "rbar")


class Colour(NamedTuple):
    #: As "#0072b2"; "" is the colour of the layer's pen.
    rgb: str = ""
    #: From 0 to 1; None is what suits the kind of layer.
    opacity: float | None = None
    #: Below 1 is lighter, above 1 darker.
    intensity: float = 1.0


@dataclass(frozen=True)
class Style:
    """Sizes are in points; None is the default. Markers and patterns are matplotlib's."""

    line: Colour = Colour()
    fill: Colour = Colour()
    marker_line: Colour = Colour()
    marker_fill: Colour = Colour()
    text: Colour = Colour()
    pattern: str | None = None
    line_width: float | None = None
    marker: str | None = None
    is_hollow: bool = False
    marker_size: float | None = None
    #: How points are joined: "default", "steps-post" or "steps-pre".
    steps: str = "default"
    #: Where the texts stand from their points, by the clock; 0 is on the point.
    text_position: int = 3
    text_size: float | None = None


@dataclass(frozen=True)
class Layer:
    """One series. A missing value leaves a gap."""

    kind: str
    x: Floats
    y: Floats
    base: Floats | float = 0.0
    #: Its key in the legend; "" for none.
    label: str = ""
    #: The number of its default colour.
    pen: int = 0
    style: Style = Style()
    #: Of a bar, in the units of x.
    width: float = 1.0
    #: x runs up the page and y across it.
    horizontal: bool = False
    #: One for each point, or none.
    texts: Sequence[str] = ()
    #: The areas of the markers are proportional to these, which are at most 1.
    weights: Floats | None = None
    on_second_axis: bool = False


class Rule(NamedTuple):
    """A reference line across the plot."""

    value: float
    style: Style = Style()


class Remark(NamedTuple):
    """Text at a point of the page's axes."""

    x: float
    y: float
    text: str
    style: Style = Style(text_position=0)


@dataclass(frozen=True)
class Axis:
    title: str = ""
    #: The labelled values, with None where the label is the value. None lets them be chosen.
    ticks: Mapping[float, str | None] | None = None
    #: About how many are chosen.
    tick_count: int | None = None
    #: A display format for the values, such as %td.
    format: str = ""
    #: Labels that stand for values, such as value labels.
    names: Mapping[float, str] = field(default_factory=dict)
    #: A second row of labels, each under a group of the first.
    groups: Mapping[float, str] = field(default_factory=dict)
    #: The ticks whose labels are headings of those that follow.
    headings: Sequence[float] = ()
    has_labels: bool = True
    angle: float | None = None
    label_size: float | None = None
    has_grid: bool = True
    #: The axis reaches at least to these values.
    includes: Sequence[float] = ()
    is_log: bool = False
    is_reversed: bool = False
    is_hidden: bool = False
    #: Each panel has its own scale.
    is_free: bool = False
    rules: Sequence[Rule] = ()


@dataclass(frozen=True)
class Legend:
    #: None shows it where there are several keys.
    is_shown: bool | None = None
    #: The layers' numbers from 0, or None for a heading, with texts. None takes the layers' labels.
    keys: Sequence[tuple[int | None, str]] | None = None
    #: By the clock.
    position: int = 6
    is_inside: bool = False
    rows: int | None = None
    columns: int | None = None
    title: str = ""
    size: float | None = None


class Titles(NamedTuple):
    title: str = ""
    subtitle: str = ""
    note: str = ""
    caption: str = ""


class Panel(NamedTuple):
    layers: Sequence[Layer]
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """Panels that share axes and a legend; each has the same series in the same order.

    `x` is the axis across the page, and `y` the one up it, whatever way the layers lie.
    """

    panels: Sequence[Panel]
    x: Axis = Axis()
    y: Axis = Axis()
    second_y: Axis = Axis(has_grid=False)
    titles: Titles = Titles()
    legend: Legend = Legend()
    remarks: Sequence[Remark] = ()
    columns: int | None = None
    #: Width and height.
    inches: tuple[float, float] | None = None

    @staticmethod
    def of(*layers: Layer, **settings: Any) -> Chart:
        """A chart of one panel."""
        return Chart([Panel(layers)], **settings)

    @property
    def keys(self) -> Sequence[tuple[int | None, str]]:
        """What the legend shows."""
        keys = self.legend.keys
        if keys is None:
            keys = [
                (n, layer.label) for n, layer in enumerate(self.panels[0].layers) if layer.label
            ]
            return (
                keys if self.legend.is_shown or (self.legend.is_shown is None and keys[1:]) else []
            )
        return [] if self.legend.is_shown is False else keys


@dataclass(frozen=True)
class Combined:
    """Figures in a grid, row by row; None leaves a cell empty."""

    parts: Sequence[Figure | None]
    columns: int | None = None
    titles: Titles = Titles()
    has_common_x: bool = False
    has_common_y: bool = False
    inches: tuple[float, float] | None = None


Figure: TypeAlias = Chart | Combined
