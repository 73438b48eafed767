"""The line of each function: of expressions, of egen and of Mata."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from pystatml.commands.help.blocks import Block, Page, Paragraph, Row, Terms, Title
from pystatml.commands.help.topics import Topic, topics

EGEN, MATA = "egen_functions", "mata_functions"
_MATA_ARGUMENTS = {
    "x": "x", "X": "X", "&": "variable", "n": "real scalar", "i": "real scalar",
    "v": "real vector", "R": "real matrix", "Q": "square matrix", "s": "string scalar",
    "S": "string matrix",
}  # fmt: skip


def function_pages() -> list[Topic]:
    return [topic for topic in topics() if topic.shelf == "functions"]


def names_in(row: Row) -> list[str]:
    return [found[1] for term in row.terms if (found := re.match(r"(\w+)\(", term))]


@cache
def function_names() -> set[str]:
    return {name for page in function_pages() for row in page.rows for name in names_in(row)}


def page_of(topic: Topic) -> Page:
    """Mata's page ends with the functions that its text leaves out."""
    page = topic.page
    return Page(page.title, [*page.blocks, *_rest_of_mata(topic)]) if topic.name == MATA else page


def function_page(name: str, only: str = "") -> Page | None:
    """Expressions, egen and Mata may each have a function of that name."""
    blocks: list[Block] = []
    for topic in sorted(function_pages(), key=lambda each: (each.name == MATA, each.name == EGEN)):
        # Most of what Mata's page adds would only repeat a function of expressions.
        is_whole = topic.name == MATA and not blocks
        if only in ("", topic.name) and (rows := _rows_about(name, topic, is_whole)):
            blocks += [Title(f"{topic.title} (help {topic.name})"), Terms("Function", rows)]
    return Page(f"{name}()", blocks) if blocks else None


def _rows_about(name: str, topic: Topic, is_whole: bool) -> list[Row]:
    rows = [row for row in topic.rows if name in names_in(row)]
    if rows or not is_whole:
        return rows
    tables = (block for block in _rest_of_mata(topic) if isinstance(block, Terms))
    return [row for table in tables for row in table.rows if name in names_in(row)]


def _rest_of_mata(mata: Topic) -> Iterator[Block]:
    from pystatml.mata import library
    from pystatml.mata.library.registry import BUILTINS

    explained = {name for row in mata.rows for name in names_in(row)}
    left = {name: BUILTINS[name] for name in library.names() if name not in explained}
    borrowed = []
    for topic in (page for page in function_pages() if page.name not in (EGEN, MATA)):
        for row in topic.rows:
            if terms := [term for term in row.terms if term.partition("(")[0] in left]:
                borrowed.append(Row(terms, row.meaning))
    yield Title("The functions of expressions")
    yield Paragraph("In Mata these take matrices, and work on each element.")
    yield Terms("Function", borrowed)
    explained = {name for row in borrowed for name in names_in(row)}
    forms = [_form(name, left[name].signature) for name in left if name not in explained]
    if forms:
        yield Title("Further functions")
        yield Terms("Function", [Row([form], "") for form in forms])


def _form(name: str, signature: str) -> str:
    """From the letters with which the library declares its arguments."""
    marks = {"": "{}", "?": "[{}]", "*": "[{} ...]"}
    arguments = (marks[item[1:]].format(_MATA_ARGUMENTS[item[0]]) for item in signature.split())
    return f"{name}({', '.join(arguments)})"
