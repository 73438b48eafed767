"""The table that outreg2 builds up, and how it is read back from its file of text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pystatml.data.files.text import read_to_rewrite
from pystatml.data.matrix import Name, equations
from pystatml.errors import StataError

Key = TypeVar("Key")

CONSTANT = "Constant"
#: The titles of the columns that name the rows.
EQUATIONS, VARIABLES, LABELS = "EQUATION", "VARIABLES", "LABELS"


@dataclass
class Column:
    heads: list[str]
    #: The lines of each coefficient.
    blocks: dict[Name, list[str]] = field(default_factory=dict)
    foot: dict[str, str] = field(default_factory=dict)


@dataclass
class Sheet:
    titles: list[str] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    rows: list[Name] = field(default_factory=list)
    foot: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: By the name of a row. Where there are none, the file has no column for them.
    labels: dict[str, str] = field(default_factory=dict)

    def add(self, columns: Sequence[Column]) -> None:
        """The columns of one model."""
        self.columns += columns
        self.rows = _merged(self.rows, _constant_last([n for c in columns for n in c.blocks]))
        self.rows = _constant_last(self.rows)
        self.foot = _merged(self.foot, [name for column in columns for name in column.foot])


def _constant_last(names: list[Name]) -> list[Name]:
    """In each equation. Rows without an equation lead, or they would seem part of one."""
    order = ["", *equations(names)]
    return sorted(dict.fromkeys(names), key=lambda n: (order.index(n.eq), n.name == CONSTANT))


def _merged(old: list[Key], new: list[Key]) -> list[Key]:
    """What is new comes last, but before the rows with which both lists end."""
    added, end = [key for key in dict.fromkeys(new) if key not in old], len(old)
    for key in reversed(new):
        if not end or old[end - 1] != key:
            break
        end -= 1
    return [*old[:end], *added, *old[end:]]


def read_sheet(path: Path, caution: Callable[[str], None]) -> Sheet:
    """An empty file is an empty table; any other that is not ours is refused, and stays."""
    text = read_to_rewrite(path, caution)
    if not text.strip():
        return Sheet()
    try:
        lines = csv.reader(io.StringIO(text), delimiter="\t")
        return _sheet([[_as_typed(cell) for cell in line] for line in lines])
    except (csv.Error, ValueError):
        hint = "outreg2 keeps its table there, to add to. Use replace, or another file name."
        raise StataError(610, f"file {path.name} holds no table of outreg2", hint) from None


def _as_typed(cell: str) -> str:
    """Without the mark that kept a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=\s*[=+\-@])", "", cell).strip()


def _sheet(lines: list[list[str]]) -> Sheet:
    numbers = [any(line) and "(1)" in line and not line[0] for line in lines].index(True)
    first = lines[numbers].index("(1)")
    width = max(place for place, cell in enumerate(lines[numbers]) if cell) + 1
    if any(any(line[width:]) for line in lines):
        raise ValueError
    lines = [(line + [""] * width)[:width] for line in lines]
    head_end = [VARIABLES in line[:first] for line in lines].index(True, numbers) + 1
    stubs = lines[head_end - 1][:first]
    heads = zip(*(line[first:] for line in lines[numbers + 1 : head_end]), strict=True)
    sheet = Sheet(
        [line[0] for line in lines[:numbers] if line[0]], [Column(list(h)) for h in heads]
    )
    body, foot = _body_and_foot(lines[head_end:], first)
    _read_body(sheet, body, stubs)
    _read_foot(sheet, foot, stubs)
    return sheet


def _body_and_foot(lines: list[list[str]], stubs: int) -> tuple[list[list[str]], list[list[str]]]:
    """An empty line stands above each, and so ends the file where there is no foot."""
    ends_in_gap = bool(lines) and not any(lines[-1])
    while lines and not any(lines[-1]):
        lines = lines[:-1]
    gap = max((place for place, line in enumerate(lines) if not any(line)), default=0)
    # The second line of an omitted coefficient is empty too.
    is_omitted = ends_in_gap and gap > 0 and "-" in lines[gap - 1]
    if gap and not is_omitted and all(any(line[:stubs]) for line in lines[gap + 1 :]):
        return lines[1:gap], lines[gap + 1 :]
    return lines[1:], []


def _read_body(sheet: Sheet, lines: list[list[str]], stubs: list[str]) -> None:
    eq = ""
    for line in lines:
        words = dict(zip(stubs, line, strict=False))
        if words[VARIABLES]:
            eq = words.get(EQUATIONS) or eq
            sheet.rows.append(Name(eq, words[VARIABLES]))
            if LABELS in words:
                sheet.labels[words[VARIABLES]] = words[LABELS]
        if not sheet.rows or len(set(sheet.rows)) < len(sheet.rows):
            raise ValueError
        for column, cell in zip(sheet.columns, line[len(stubs) :], strict=True):
            column.blocks.setdefault(sheet.rows[-1], []).append(cell)


def _read_foot(sheet: Sheet, lines: list[list[str]], stubs: list[str]) -> None:
    while lines and not any(lines[-1][1:]):
        sheet.notes.insert(0, lines.pop()[0])
    for line in lines:
        sheet.foot.append(name := line[stubs.index(VARIABLES)])
        for column, cell in zip(sheet.columns, line[len(stubs) :], strict=True):
            column.foot[name] = cell
