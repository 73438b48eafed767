"""Options after the comma, matched against a table written in Stata's own notation."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, overload

from pystatml.errors import StataError, conflicting_options, invalid_option, invalid_syntax
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import parse_numlist, to_number
from pystatml.syntax.option_tables import (
    Declared,
    declared_options,
    exclusions,
    needs,
    option_names,
    required_options,
)

#: For any command that gives confidence intervals.
LEVEL = "Level(real:10..99.99)"
_OPTION = re.compile(r"[\s,]*(\w+)(?:\s*(\(\0*\)))?")


class Typed(NamedTuple):
    """One option as the user typed it; `argument` is None where there are no parentheses."""

    name: str
    argument: str | None

    def __str__(self) -> str:
        return self.name if self.argument is None else f"{self.name}({self.argument})"


def typed_options(text: str) -> Iterator[Typed]:
    shape, position = scan.outline(text).rstrip(" ,"), 0
    while position < len(shape):
        found = _OPTION.match(shape, position)
        if not found:
            raise invalid_syntax(f"{text[position:].strip()} is not an option.")
        position = found.end()
        yield Typed(found[1], text[found.start(2) + 1 : position - 1].strip() if found[2] else None)


class Options:
    """The options that were given, by their full names. Treat it as read-only: it is cached."""

    def __init__(
        self, given: dict[str, list[str]], others: list[Typed], keywords: dict[str, str]
    ) -> None:
        self._given = given
        self._keywords = keywords
        #: What a `*` in the table let through, for another table to parse.
        self.others = " ".join(map(str, others))

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)

    def merged(self, more: Options) -> Options:
        return Options(self._given | more._given, [], self._keywords | more._keywords)

    def without(self, names: str) -> Options:
        kept = {name: args for name, args in self._given.items() if name not in names.split()}
        return Options(kept, [], self._keywords)

    @property
    def typed(self) -> str:
        """As they could be typed again."""
        return " ".join(str(Typed(name, raw or None)) for name in self for raw in self.every(name))

    def raw(self, name: str, default: str = "") -> str:
        return self._given[name][0] if name in self else default

    def text(self, name: str, default: str = "") -> str:
        return scan.unquote(self.raw(name, default))

    def every(self, name: str) -> list[str]:
        """The arguments of an option that may be repeated."""
        return self._given.get(name, [])

    def required(self, name: str) -> str:
        if not self.raw(name):
            raise StataError(198, f"option {name}() required")
        return self.text(name)

    @overload
    def real(self, name: str, default: float, low: float = ..., high: float = ...) -> float: ...
    @overload
    def real(
        self, name: str, default: None, low: float = ..., high: float = ...
    ) -> float | None: ...
    def real(
        self, name: str, default: float | None, low: float = -math.inf, high: float = math.inf
    ) -> float | None:
        if name not in self:
            return default
        value = to_number(self.text(name))
        if value is None or not low <= value <= high:
            raise invalid_option(name, f"It takes a number{_range(low, high)}.")
        return value

    @overload
    def integer(self, name: str, default: int, low: float = ..., high: float = ...) -> int: ...
    @overload
    def integer(
        self, name: str, default: None, low: float = ..., high: float = ...
    ) -> int | None: ...
    def integer(
        self, name: str, default: int | None, low: float = -math.inf, high: float = math.inf
    ) -> int | None:
        if name not in self:
            return default
        value = to_number(self.text(name))
        if value is None or not value.is_integer() or not low <= value <= high:
            raise invalid_option(name, f"It takes a whole number{_range(low, high)}.")
        return int(value)

    def numlist(self, name: str) -> list[float]:
        return parse_numlist(self.text(name))

    def keyword(self, name: str, default: str = "") -> str:
        """The full form of the keyword that opens the argument, where the table lists those."""
        return self._keywords.get(name, default) if name in self else default

    def choice(self, name: str, patterns: str, default: str = "") -> str:
        """The full form of the keyword in name(keyword)."""
        if name not in self:
            return default
        return abbreviations.choose(self.text(name), patterns, f"option {name}():")

    def one_of(self, names: str, default: str = "") -> str:
        """Which of these (blank-separated) options was given; two of them are an error."""
        given = [name for name in names.split() if name in self]
        if len(given) > 1:
            raise conflicting_options(*given[:2])
        return given[0] if given else default

    def refuse(self, names: str, reason: str) -> None:
        """Fail if any option of this list or table was given, where it would have no effect."""
        for name in option_names(names):
            if name in self:
                shown = f"{name}()" if self.raw(name) else name
                raise StataError(198, f"option {shown} not allowed", reason)


def _range(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f" of at least {low:g}" if low > -math.inf else ""


@cache
def _entries(table: str) -> dict[tuple[str, bool], Declared]:
    """Each spelling, with whether it takes an argument; the earlier entry wins a clash."""
    entries: dict[tuple[str, bool], Declared] = {}
    exact: dict[tuple[str, bool], Declared] = {}
    for entry in declared_options(table):
        exact[entry.name, entry.argument is not None] = entry
        for spelling in abbreviations.spellings(entry.pattern):
            entries.setdefault((spelling, entry.argument is not None), entry)
    return entries | exact


def parse_options(text: str, table: str) -> Options:
    """Match options to a table, in the notation of `option_tables`."""
    entries = _entries(table)
    given: dict[str, list[str]] = {}
    keywords: dict[str, str] = {}
    others = []
    for option in typed_options(text):
        entry = entries.get((option.name, option.argument is not None))
        if entry is None and ("*", False) in entries:
            others.append(option)
        elif entry is None:
            raise _not_allowed(option, table)
        elif option.argument == "" and not entry.repeats:
            continue  # as in Stata, cluster() is no option at all: a macro inside it was empty
        elif entry.name in given and option.argument is not None and not entry.repeats:
            raise StataError(198, f"option {entry.name}() specified more than once")
        else:
            given.setdefault(entry.name, []).append(option.argument or "")
            if entry.keywords:
                keywords[entry.name] = _keyword(entry, option.argument or "")
            elif entry.argument in ("integer", "real"):
                _require_number(entry, option.argument or "")
    options = Options(given, others, keywords)
    for names in exclusions(table) if len(given) > 1 else ():
        options.one_of(names)
    for name in required_options(table):
        options.required(name)
    for name, wanted in needs(table):
        if name in options and not any(each in options for each in wanted):
            options.refuse(name, f"It needs {' or '.join(_shown(o, table) for o in wanted)}.")
    return options


def _shown(name: str, table: str) -> str:
    return name if (name, False) in _entries(table) else f"{name}()"


def _keyword(entry: Declared, argument: str) -> str:
    word = scan.unquote(argument).strip()
    if not (entry.argument or "").endswith("}"):  # more may follow the keyword
        word = re.split(r"[\s,]", word, maxsplit=1)[0]
    return abbreviations.choose(word, entry.keywords, f"option {entry.name}():")


def _require_number(entry: Declared, argument: str) -> None:
    number, is_whole = to_number(scan.unquote(argument)), entry.argument == "integer"
    is_within = number is not None and entry.low <= number <= entry.high
    if number is None or not is_within or (is_whole and not number.is_integer()):
        kind = "whole number" if is_whole else "number"
        raise invalid_option(entry.name, f"It takes a {kind}{_range(entry.low, entry.high)}.")


def _not_allowed(option: Typed, table: str) -> StataError:
    from difflib import get_close_matches

    entries = _entries(table)
    has_argument = option.argument is not None
    shown = f"{option.name}()" if has_argument else option.name
    if other_form := entries.get((option.name, not has_argument)):
        hint = f"{other_form.name} takes {'no' if has_argument else 'an'} argument in parentheses."
    else:
        close = get_close_matches(option.name, {entry.name for entry in entries.values()}, 1, 0.75)
        hint = f"Did you mean {close[0]}?" if close else ""
    error = StataError(198, f"option {shown} not allowed", hint)
    error.option_table = table
    return error
