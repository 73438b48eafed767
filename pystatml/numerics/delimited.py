"""The typed face of cython_ext/delimited.pyx."""

from __future__ import annotations

from collections.abc import Callable

from pystatml.numerics.arrays import Floats


def count_lines(text: str, start: int) -> int:
    """As `text.count("\\n", start)`, several times faster."""
    from pystatml.numerics.compiled import delimited

    return delimited.count_lines(text, len(text[:start].encode()))


def split_columns(
    text: str,
    start: int,
    lines: int,
    is_text: list[bool],
    delimiters: str,
    collapse: bool,
    point: str,
    number: Callable[[str], float | None],
) -> list[Floats | list[str] | None] | None:
    """The columns (rows) of so many whole lines from character `start` on, less the blank ones.

    `number` reads the cells that are not plain numbers. A column is None if it gave None for a
    cell, or 2^53 or more. All is None if a row has too few or too many fields, or an open quote.
    The delimiters and the decimal point are ASCII, and none can be part of a number otherwise.
    """
    from pystatml.numerics.compiled import delimited

    offset, marks = len(text[:start].encode()), delimiters.encode()
    return delimited.split_columns(
        text, offset, lines, is_text, marks, collapse, ord(point), number
    )
