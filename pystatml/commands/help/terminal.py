"""A page as lines for the terminal."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence

from pystatml.commands.help.blocks import (
    Block,
    Example,
    Forms,
    Page,
    Paragraph,
    Row,
    Terms,
    Title,
)

_INDENT = " " * 4
_WIDEST_TERM = 22
_WORD = re.compile(r'(?:"[^"]*"|\S)+')


def lines_of(page: Page, width: int) -> Iterator[str]:
    yield from ("", *_wrapped(page.title, width, "", ""))
    indent, follows_title = "", False
    for block in page.blocks:
        if not follows_title:
            yield ""
        yield from _block_lines(block, width, indent)
        if follows_title := isinstance(block, Title):
            indent = _INDENT


def _block_lines(block: Block, width: int, indent: str) -> Iterator[str]:
    """`indent` is that of a paragraph, which stands further in below a title."""
    if isinstance(block, Terms):
        yield from _term_lines(block.rows, width)
    elif isinstance(block, Title):
        yield block.text
    elif isinstance(block, Paragraph):
        yield from _wrapped(block.text, width, indent, indent)
    elif isinstance(block, Forms):
        for form in re.split(r"\n(?=\S)", block.text):
            yield from _form_lines(form, width)
    elif isinstance(block, Example):
        for line in block.text.splitlines():
            yield from _continued(_INDENT + line, width)
    else:
        yield from textwrap.indent(block.text, indent + _INDENT).splitlines()


def _wrapped(text: str, width: int, first: str, later: str) -> list[str]:
    """A list of keywords that is too long for a line is broken after one of its bars."""
    room = width - len(later)
    words = (word.replace("|", "|\0 ") if len(word) > room else word for word in text.split(" "))
    lines = textwrap.wrap(
        " ".join(words), width, initial_indent=first, subsequent_indent=later,
        break_long_words=False, break_on_hyphens=False,
    )  # fmt: skip
    return [re.sub("\0 ?", "", line) for line in lines]


def _form_lines(form: str, width: int) -> list[str]:
    lines = textwrap.indent(form, _INDENT).splitlines()
    if max(map(len, lines), default=0) <= width:
        return lines
    return _wrapped(" ".join(form.split()), width, _INDENT, 2 * _INDENT)


def _continued(command: str, width: int) -> Iterator[str]:
    """A long command goes on after ///, so that it can still be copied."""
    while len(command) > width:
        ends = [word.end() for word in _WORD.finditer(command) if word.end() + 4 <= width]
        if len(ends) < 2:
            break
        yield f"{command[: ends[-1]]} ///"
        command = 2 * _INDENT + command[ends[-1] :].lstrip()
    yield command


def _term_lines(rows: Sequence[Row], width: int) -> Iterator[str]:
    stubs = [", ".join(row.terms) for row in rows]
    column = max((len(stub) for stub in stubs if len(stub) <= _WIDEST_TERM), default=2) + 2
    margin = _INDENT + " " * column
    for stub, row in zip(stubs, rows, strict=True):
        if len(stub) > _WIDEST_TERM or not row.meaning:
            yield from _wrapped(stub, width, _INDENT, f"{_INDENT}  ")
            stub = ""
        yield from _wrapped(row.meaning, width, _INDENT + stub.ljust(column), margin)
