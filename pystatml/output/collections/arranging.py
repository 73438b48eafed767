"""Turns a collection into tables of results."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from pystatml.output.collections.collection import Collection, Item
from pystatml.output.collections.headings import Heading, headings
from pystatml.output.collections.placing import Grid, Place, placed
from pystatml.output.collections.tags import NAME_DIMENSIONS, Tags, term_of
from pystatml.output.collections.values import Values, star_note
from pystatml.output.results_table import RULE, Cell, Latex, Look, ResultsTable, Row, is_figures


class Arranged(NamedTuple):
    tables: list[ResultsTable]
    #: The dimensions that the layout would need to fill the cells that several items match.
    lacking: list[str]


def arranged(collection: Collection) -> Arranged:
    """The title stands above the first table, and the notes below the last."""
    if not collection.style.layout.dimensions:
        return Arranged([], [])
    values = Values(collection)
    grids, lacking = placed(collection, values.items)
    tables = [_Table(collection, values, grid).table(place) for place, grid in grids.items()]
    if tables:
        tables[0].title = ": ".join(filter(None, [collection.title, tables[0].title]))
        notes = [text for _, text in sorted(collection.notes.items())]
        tables[-1].notes = [*star_note(collection.style.stars), *notes]
    return Arranged(tables, lacking)


class _Table:
    def __init__(self, collection: Collection, values: Values, grid: Grid) -> None:
        self.collection, self.style, self.values = collection, collection.style, values
        self.grid = grid
        self.rows = {row: headings(collection, row) for row in sorted({r for r, _ in grid})}
        self.columns = {col: headings(collection, col) for col in sorted({c for _, c in grid})}
        #: Where the labels of rows are split, the slot that each of their columns shows.
        self.slots = [] if self.style.is_stacked else _slots(self.rows)
        self.label_columns = max(len(self.slots), 1)

    def table(self, place: Place) -> ResultsTable:
        head = list(self._head())
        has_rule = bool(head) and not self._is_off("column-header", "bottom")
        is_framed = not (self._is_off("column-header", "top") and self._is_off("item", "bottom"))
        return ResultsTable(
            [*head, *([RULE] if has_rule else []), *self._body()],
            [False] * (self.label_columns - 1 + len(self.columns)),
            title=_caption(headings(self.collection, place)),
            has_rules=is_framed,
            label_width=0,
            cell_width=0,
            latex=Latex("r", is_float=self.style.is_float, raises_squares=False),
            label_columns=self.label_columns,
            has_bar=any(self.rows.values()) and not self._is_off("row-header", "right"),
            padding=self.style.extra_space,
        )

    def _properties(self, kind: str, tags: Tags) -> dict[str, str]:
        return self.style.properties({**tags, "cell_type": kind, "border_block": kind})

    def _is_off(self, block: str, border: str) -> bool:
        return self._properties(block, {}).get(border) == "off"

    def _look(self, kind: str, tags: Tags, align: str, indent: int = 0) -> Look:
        found = self.values.properties(tags) if kind == "item" else self._properties(kind, tags)
        is_bold, is_italic = found.get("bold") == "on", found.get("italic") == "on"
        return Look(found.get("halign", align), is_bold, is_italic, indent)

    # The head

    def _head(self) -> Iterator[Row]:
        corner = [Cell()] * (self.label_columns - 1)
        for slot in _slots(self.columns):
            line = [_at(slot, path) for path in self.columns.values()]
            runs = [list(run) for _, run in groupby(line, lambda found: found and found.key)]
            yield Row("", [*corner, *(cell for run in runs for cell in self._shared(run))], "head")

    def _shared(self, run: list[Heading | None]) -> list[Cell]:
        """The cells of neighbouring columns that have one heading."""
        heading, count, duplicates = run[0], len(run), self.style.column_duplicates
        if heading is None:
            return [Cell()] * count
        is_spanning = duplicates == "center" and count > 1
        look = self._look("column-header", heading.tags, "center" if is_spanning else "right")
        cell = Cell(heading.text, span=count if is_spanning else 1, look=look)
        other = Cell(span=0) if is_spanning else cell if duplicates == "repeat" else Cell()
        return [cell] + [other] * (count - 1)

    # The body

    def _body(self) -> Iterator[Row]:
        previous: Place | None = None
        for place, path in self.rows.items():
            known = _shared_depth(self.rows[previous], path) if previous else 0
            if previous and self.style.has_spacer and _block(place) != _block(previous):
                yield Row("", self._blanks())
            if previous and self._is_ruled(previous, place):
                yield RULE
            cells = [self._cell(self.grid.get((place, column))) for column in self.columns]
            yield from (self._split if self.slots else self._stacked)(path, known, cells)
            previous = place

    def _is_ruled(self, above: Place, below: Place) -> bool:
        """Only a border that the style gives to these rows, and not to the block of items."""

        def has(place: Place, side: str) -> bool:
            return (
                self.style.properties({**dict(place.tags), "cell_type": "item"}).get(side) == "on"
            )

        return has(above, "bottom") or has(below, "top")

    def _blanks(self) -> list[Cell]:
        return [Cell()] * (self.label_columns - 1 + len(self.columns))

    def _stacked(self, path: list[Heading], known: int, cells: list[Cell]) -> Iterator[Row]:
        """Each new heading has a line, and the last of them shares it with the cells."""
        if known == len(path):
            yield Row("", cells)
        for depth, heading in list(enumerate(path))[known:]:
            indent = depth if self.style.is_indented else 0
            look = self._look("row-header", heading.tags, "left", indent)
            yield Row(heading.text, cells if heading is path[-1] else self._blanks(), look=look)

    def _split(self, path: list[Heading], known: int, cells: list[Cell]) -> Iterator[Row]:
        shown = path if self.style.row_duplicates == "repeat" else path[known:]
        first, *others = (
            Cell(found.text, look=self._look("row-header", found.tags, "left")) if found else Cell()
            for found in (_at(slot, shown) for slot in self.slots)
        )
        yield Row(first.text, [*others, *cells], look=first.look)

    def _cell(self, item: Item | None) -> Cell:
        if item is None:
            return Cell(look=Look("right"))
        text = self.values.text(item)
        look = self._look("item", item.tags, "right")
        if item.tags.get("stars") == "label":
            look = look._replace(align="left")
        value = item.value if isinstance(item.value, float) else None
        return Cell(text, self.values.stars(item), is_figures(text), look=look, value=value)


def _slots(paths: dict[Place, list[Heading]]) -> list[tuple[int, int]]:
    return sorted({heading.slot for path in paths.values() for heading in path})


def _at(slot: tuple[int, int], path: list[Heading]) -> Heading | None:
    return next((heading for heading in path if heading.slot == slot), None)


def _shared_depth(previous: list[Heading], path: list[Heading]) -> int:
    """How many of the outer headings the row above has shown already."""
    for depth, (earlier, heading) in enumerate(zip(previous, path, strict=False)):
        if earlier.key != heading.key:
            return depth
    return min(len(previous), len(path))


def _block(place: Place) -> object:
    """A spacer stands between rows that differ in this: their outermost variable or level."""
    for depth, (dimension, level) in enumerate(place.tags):
        if dimension in NAME_DIMENSIONS:
            return place.term, place.tags[:depth], term_of(level)
    return place.term, place.tags[:1] if len(place.tags) > 1 else ()


def _caption(path: list[Heading]) -> str:
    """As in "Sex = Male, Region = West"."""
    by_dimension = groupby(path, lambda heading: heading.slot[0])
    return ", ".join(" = ".join(heading.text for heading in run) for _, run in by_dimension)
