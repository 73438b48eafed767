"""The lines above a coefficient table: titles at the left, and `name = value` at the right."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest
from typing import TypeAlias

#: A name and its value; a line of text, such as "Obs per group:"; or "" for nothing.
Statistic: TypeAlias = tuple[str, str] | str

_RIGHT_ALIGNED = ("min", "avg", "max")


def header(
    left: Sequence[str],
    right: Sequence[Statistic],
    name_width: int = 0,
    value_width: int = 6,
    edge: int = 78,
) -> list[str]:
    """The statistics end at column `edge`, and are as wide as the widest needs."""
    pairs = [entry for entry in right if isinstance(entry, tuple)]
    name_width = max(name_width, *(len(name) for name, _ in pairs))
    value_width = max(value_width, *(len(value) for _, value in pairs))
    start = edge - name_width - value_width - len(" = ")
    lines = []
    for title, entry in zip_longest(left, right, fillvalue=""):
        if isinstance(entry, tuple):
            name, value = entry
            name = name.rjust(name_width) if name in _RIGHT_ALIGNED else name.ljust(name_width)
            entry = f"{name} = {value:>{value_width}}"
        if entry and len(title) >= start:  # a long title takes a line of its own
            lines.append(title)
            title = ""
        lines.append((title.ljust(start) + entry).rstrip())
    return lines


def with_statistic_below(lines: list[str], name: str, statistic: tuple[str, str]) -> list[str]:
    """A finished header with one more statistic, in the columns of the one that is named."""
    for place, line in enumerate(lines):
        if (start := line.find(name)) >= 0:
            equals = line.rindex(" = ")
            lead = f"{'':{start}}{statistic[0]}".ljust(equals) + " = "
            added = lead + statistic[1].rjust(len(line) - len(lead))
            return [*lines[: place + 1], added, *lines[place + 1 :]]
    return lines


def bottom_aligned(top: Sequence[str], bottom: Sequence[str], height: int) -> list[str]:
    """A left column with blank lines between its titles and its last lines."""
    return [*top, *[""] * (height - len(top) - len(bottom)), *bottom]


def spread_out(left: str, right: str, edge: int = 78) -> str:
    """One line with text at both ends, as for a test below a table."""
    return left + right.rjust(max(edge - len(left), len(right) + 1))
