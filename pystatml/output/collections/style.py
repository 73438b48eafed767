"""Everything about a collection's table but its values and labels."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from pystatml.output.collections.tags import Choice, Tags, Term, is_chosen, is_named


class CellRule(NamedTuple):
    """Where several rules set one property of a cell, the last holds.

    The properties are nformat, sformat, cidelimiter, minimum, maximum, minimum_label,
    maximum_label and halign; and bold, italic, top, bottom and right, which are "on" or "off".
    """

    cells: list[Term]
    properties: dict[str, str]


class HeaderRule(NamedTuple):
    #: None for every dimension.
    choice: Choice | None
    #: "title" or "level".
    part: str
    #: "hide", "label", or "name" and "value" for the bare title and level.
    shown: str


class Composite(NamedTuple):
    """A result that shows several others in one cell."""

    members: list[str]
    delimiter: str = " "


@dataclass
class StarStyle:
    #: The results that hold p-values, and each level with its mark, the smallest level first.
    sources: list[str] = field(default_factory=list)
    levels: list[tuple[float, str]] = field(default_factory=list)
    #: The mark of a p-value above all the levels.
    otherwise: str = ""
    attached_to: list[str] = field(default_factory=list)
    #: The result that holds the marks alone.
    result: str = "stars"
    is_shown: bool = True
    has_note: bool = False
    is_increasing: bool = True
    #: The words of the note.
    prefix: str = ""
    suffix: str = ""
    delimiter: str = ", "
    p_name: str = "p"
    nformat: str = "%9.0g"

    def at(self, p: float) -> str:
        return next((mark for level, mark in self.levels if p < level), self.otherwise)


@dataclass
class Layout:
    rows: list[Term] = field(default_factory=list)
    columns: list[Term] = field(default_factory=list)
    tables: list[Term] = field(default_factory=list)

    @property
    def sides(self) -> tuple[list[Term], list[Term], list[Term]]:
        return self.rows, self.columns, self.tables

    @property
    def dimensions(self) -> set[str]:
        return {choice.dimension for side in self.sides for term in side for choice in term}


@dataclass
class Style:
    layout: Layout = field(default_factory=Layout)
    cells: list[CellRule] = field(default_factory=list)
    headers: list[HeaderRule] = field(default_factory=list)
    #: The levels that a layout shows where it names none.
    autolevels: dict[str, list[str]] = field(default_factory=dict)
    composites: dict[str, Composite] = field(default_factory=dict)
    stars: StarStyle = field(default_factory=StarStyle)
    #: The kinds of coefficient that are left out: "base", "interaction base", "omitted", "empty".
    hidden: list[str] = field(default_factory=list)
    is_constant_first: bool = False

    #: The labels of rows stand in one column, or else in one for each dimension.
    is_stacked: bool = True
    has_spacer: bool = False
    is_indented: bool = True
    #: What joins a factor to its level; None sets the factor above its levels.
    binder: str | None = "="
    #: What joins the parts of an interaction.
    delimiter: str = " # "
    #: How a heading that several columns, or several split rows, share is shown.
    column_duplicates: str = "repeat"
    row_duplicates: str = "first"
    extra_space: int = 0
    #: LaTeX's table environment stands around the tabular.
    is_float: bool = True

    def set_cells(self, cells: list[Term], **properties: str) -> None:
        self.cells.append(CellRule(cells, properties))

    def set_results(self, results: str, **properties: str) -> None:
        """For the blank-separated results, or for all if there are none."""
        self.set_cells([(Choice("result", tuple(results.split())),)], **properties)

    def set_header(self, dimension: str, part: str, shown: str, *levels: str) -> None:
        self.headers.append(
            HeaderRule(Choice(dimension, levels) if dimension else None, part, shown)
        )

    def add_autolevels(self, dimension: str, levels: list[str]) -> None:
        if levels:
            known = self.autolevels.get(dimension, [])
            self.autolevels[dimension] = list(dict.fromkeys([*known, *levels]))

    def properties(self, *tag_sets: Tags) -> dict[str, str]:
        found: dict[str, str] = {}
        for rule in self.cells:
            if any(is_chosen(tags, rule.cells) for tags in tag_sets):
                found |= rule.properties
        return found

    def header(self, dimension: str, part: str, level: str = "") -> str:
        for choice, rule_part, shown in reversed(self.headers):
            if rule_part == part and (choice is None or _covers(choice, dimension, part, level)):
                return shown
        return "hide" if part == "title" else "label"


def _covers(choice: Choice, dimension: str, part: str, level: str) -> bool:
    if choice.dimension != dimension:
        return False
    is_whole = part == "title" or not choice.levels
    return is_whole or any(is_named(dimension, level, word) for word in choice.levels)
