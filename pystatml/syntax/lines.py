"""Cuts do-file text into logical lines: comments out, continuations joined, #delimit obeyed."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pystatml.errors import StataError
from pystatml.syntax.scan import quote_end

_DELIMIT = re.compile(r"\s*#\s*d(?:e(?:l(?:i(?:m(?:it?)?)?)?)?)?(?![a-z])\s*(;|cr|$)")
_COMMENT_MARKS = r"/\*|(?<![^\s;])///?|;"
_IN_COMMAND = re.compile(_COMMENT_MARKS + r'|`"|"[^"]*"')
_IN_STAR_COMMENT = re.compile(_COMMENT_MARKS)
#: Blanks and control characters, such as the Ctrl-Z that ended a DOS file.
_UNSEEN = "".join(map(chr, range(1, 33)))
_IN_BLOCK_COMMENT = re.compile(r"/\*|\*/")


class Line(NamedTuple):
    """One command. `text` is empty for a blank line or comment, which is kept for the echo."""

    text: str
    number: int
    source: tuple[str, ...]


def logical_lines(physical: Iterable[str]) -> Iterator[Line]:
    """Lines are yielded as soon as they are complete, so a prompt can feed this."""
    reader = _Reader()
    for number, text in enumerate(physical, 1):
        yield from reader.feed(text.rstrip("\r\n"), number)
    yield from reader.finish()


def _compound_quote_end(text: str, start: int) -> int:
    """One that is not closed on its line hides no comment."""
    try:
        return quote_end(text, start)
    except StataError:
        return start + 1


class _Reader:
    def __init__(self) -> None:
        self.semicolons = False
        self.comment_depth = 0
        self.text = ""
        self.number = 0
        self.source: list[str] = []

    def feed(self, physical: str, number: int) -> Iterator[Line]:
        self.source.append(physical)
        if not self.text.strip():
            self.number = number
            if not self.comment_depth and (directive := _DELIMIT.match(physical)):
                self.semicolons = directive[1] != "cr"
                yield self._take()
                return
        joined = False
        position = 0
        while position < len(physical):
            mark, position = self._advance(physical, position)
            if mark == ";":
                yield self._take()
                self.number = number
            joined = mark == "///"
        if self.semicolons and self.text.strip():
            self.text += " "
        elif not joined and not self.comment_depth and self.source:
            yield self._take()

    def finish(self) -> Iterator[Line]:
        if self.semicolons and self.text.strip() and not self.text.lstrip().startswith("*"):
            hint = f"The command that starts on line {self.number} has no closing semicolon."
            raise StataError(612, "unexpected end of file", hint)
        if self.source:
            yield self._take()

    def _advance(self, physical: str, position: int) -> tuple[str, int]:
        """Consume text up to and including the next mark; return it and the new position."""
        if self.comment_depth:
            found = _IN_BLOCK_COMMENT.search(physical, position)
            if found:
                self.comment_depth += 1 if found[0] == "/*" else -1
            return "", found.end() if found else len(physical)
        # An apostrophe or a lone quote in a * comment opens no string.
        is_star = (self.text + physical[position:]).lstrip().startswith("*")
        found = (_IN_STAR_COMMENT if is_star else _IN_COMMAND).search(physical, position)
        if not found:
            self.text += physical[position:]
            return "", len(physical)
        self.text += physical[position : found.start()]
        mark = found[0]
        if mark.startswith("//"):
            return mark, len(physical)
        if mark == '`"':
            end = _compound_quote_end(physical, found.start())
            self.text += physical[found.start() : end]
            return "", end
        if mark == "/*":
            self.comment_depth = 1
        elif mark != ";" or not self.semicolons:
            self.text += mark
            mark = ""
        return mark, found.end()

    def _take(self) -> Line:
        text = self.text.replace("\t", " ").replace("\xa0", " ").strip().strip(_UNSEEN)
        line = Line("" if text.startswith("*") else text, self.number, tuple(self.source))
        self.text, self.source = "", []
        return line
