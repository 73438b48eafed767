"""Reads tags, lists of terms and layouts, and the shape that every subcommand has."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from pystatml.commands.postestimation.fits import text_and_options
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.collections.collection import Collection, Collections
from pystatml.output.collections.style import Layout
from pystatml.output.collections.tags import Choice, Term
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options

_CHOICE = re.compile(r"(?:i\.)?([\w.]+)(?:\[(.*)\])?", re.DOTALL)


class Subcommand(NamedTuple):
    """It acts on the current collection, or on the one in name()."""

    act: Callable[[Session, Collection, str, Options], None]
    options: str = ""

    def check(self, text: str) -> None:
        self.parse(text)

    def parse(self, text: str) -> tuple[str, Options]:
        return text_and_options(text, f"name() {self.options}")

    def run(self, session: Session, text: str) -> None:
        main, options = self.parse(text)
        self.act(session, session.state(Collections).named(options.text("name")), main, options)


def tight_words(text: str, joiner: str) -> list[str]:
    """The words, where blanks around the joiner part nothing."""
    return scan.words(joiner.join(scan.split(text, joiner)), brackets=True)


def parse_terms(text: str) -> list[Term]:
    """As in colname#result[_r_b _r_se] result[N], or (age sex)#result."""
    terms: list[Term] = []
    for word in tight_words(text, "#"):
        factors = [_alternatives(part) for part in scan.split(word, "#")]
        terms += [sum(parts, ()) for parts in product(*factors)]
    return terms


def _alternatives(text: str) -> list[Term]:
    if text.startswith("(") and text.endswith(")"):
        return parse_terms(text[1:-1])
    dimension, levels = _dimension_and_levels(text)
    return [(Choice(dimension, tuple(scan.list_items(levels))),)]


def _dimension_and_levels(text: str) -> tuple[str, str]:
    if not (found := _CHOICE.fullmatch(text)):
        raise invalid_syntax(f"{text} is not a dimension or a tag such as result[_r_b].")
    return found[1], found[2] or ""


def parse_tags(text: str) -> dict[str, str]:
    """Each has one level, which may hold blanks."""
    words = (part for word in tight_words(text, "#") for part in scan.split(word, "#"))
    tags = {name: scan.unquote(level) for name, level in map(_dimension_and_levels, words)}
    if not all(tags.values()):
        raise StataError(198, "invalid tag", "Give each dimension a level, as in model[first].")
    return tags


def side_texts(text: str) -> list[str]:
    """Those of the rows, the columns and the tables."""
    sides = [side for side, _ in scan.parenthesized(text)]
    if len(sides) > 3:
        raise StataError(103, "too many specifications", "Write (rows) (columns) (tables).")
    return [*sides, "", "", ""][:3]


def parse_layout(text: str) -> Layout:
    return Layout(*map(parse_terms, side_texts(text)))


def pairs_around_equals(text: str) -> dict[str, str]:
    """From old=new old=new."""
    pairs = [scan.split(word, "=") for word in tight_words(text, "=")]
    if not pairs or any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise invalid_syntax("Write pairs such as old=new.")
    return {scan.unquote(old): scan.unquote(new) for old, new in pairs}
