"""What a page is made of, and the plain text in which docstrings and `texts/` are written.

Blank lines part a text into blocks:

    ## Title             a heading
    term -- its meaning  a list of terms; an indented line goes on with the one before
        y = xb + e       indented lines are shown as they are
    Example:             the indented lines below it are commands, which the tests run
    @name                blocks that are worked out from the code
    anything else        a paragraph, in which `backticks` mark what is typed
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias


class Title(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str


class Verbatim(NamedTuple):
    text: str


class Forms(NamedTuple):
    """Lines of syntax, which may be broken at any blank."""

    text: str


class Example(NamedTuple):
    text: str


class Row(NamedTuple):
    #: The ways of typing it, which share one meaning.
    terms: Sequence[str]
    meaning: str


class Terms(NamedTuple):
    #: What the terms are, for the head of a table.
    kind: str
    rows: Sequence[Row]


Block: TypeAlias = Title | Paragraph | Verbatim | Forms | Example | Terms


class Page(NamedTuple):
    title: str
    blocks: Sequence[Block]


def blocks_of(
    text: str, kind: str = "Form", derived: Callable[[str], Iterable[Block]] = lambda name: ()
) -> Iterator[Block]:
    for chunk in filter(str.strip, re.split(r"\n\s*\n", text)):
        first, _, rest = chunk.partition("\n")
        if first.startswith("## "):
            yield Title(first[3:])
        elif first.startswith("@"):
            yield from derived(first[1:])
        elif first == "Example:":
            yield Title("Example")
            yield Example(textwrap.dedent(rest).rstrip())
        elif first.startswith(" "):
            yield Verbatim(textwrap.dedent(chunk).rstrip())
        elif " -- " in chunk:
            yield Terms(kind, rows_of(chunk))
        else:
            yield Paragraph(" ".join(chunk.split()))


def rows_of(text: str) -> list[Row]:
    """Semicolons part the terms of one row."""
    lines = (" ".join(line.split()) for line in re.split(r"\n(?=\S)", text.strip()) if line)
    pairs = (line.partition(" -- ") for line in lines)
    return [Row(terms.split("; "), meaning) for terms, _, meaning in pairs]


def listed(words: Iterable[str], last: str = "and") -> str:
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final
