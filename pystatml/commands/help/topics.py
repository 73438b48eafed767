"""The pages that belong to no command: topics such as vce, and the lists of functions.

Each is a file of `texts/`. Its first line is its title, and its second the names that `help`
knows it by. The rest is written as `blocks` describes.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pystatml.commands.help import options
from pystatml.commands.help.blocks import Block, Page, Row, Terms, blocks_of

TEXTS = Path(__file__).with_name("texts")
SHELVES = ("topics", "functions")


class Topic(NamedTuple):
    shelf: str
    title: str
    #: The first is the usual one.
    names: tuple[str, ...]
    text: str

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def page(self) -> Page:
        kind = "Function" if self.shelf == "functions" else "Form"
        return Page(self.title, list(blocks_of(self.text, kind, _derived)))

    @property
    def rows(self) -> list[Row]:
        """Those that its text spells out."""
        tables = (block for block in blocks_of(self.text) if isinstance(block, Terms))
        return [row for table in tables for row in table.rows]


@cache
def topics() -> tuple[Topic, ...]:
    found = []
    for shelf in SHELVES:
        for path in sorted((TEXTS / shelf).glob("*.txt")):
            title, names, text = path.read_text(encoding="utf-8").split("\n", 2)
            found.append(Topic(shelf, title, tuple(names.split()), text.lstrip("\n")))
    return tuple(found)


def find_topic(name: str) -> Topic | None:
    return next((topic for topic in topics() if name in topic.names), None)


def _derived(name: str) -> Iterator[Block]:
    if name == "function_pages":
        pages = (topic for topic in topics() if topic.shelf == "functions")
        yield Terms("Type", [Row([f"help {page.name}"], f"{page.title}.") for page in pages])
    else:
        yield options.option_terms(options.SHARED[name])
