"""The notation in which a command declares its options.

A table lists options between blanks, as in "RRr NOCONStant Level(#) AT(atspec...) *":

    Level          capitals are the shortest abbreviation
    name(varlist)  it takes an argument; what stands inside, without blanks, is for the manual
    name(...)      it may be repeated, as may name(atspec...)
    name({A|Bc})   its argument is one of these keywords; more may follow in name({A|Bc}[#])
    name(integer)  its argument is a whole number, and that of name(real) any number
    name(real:0..1)  the number lies in this range; that of name(integer:1..) has no upper end
    [re|fe]        no two of these options, given by their full names, may be combined
    !by            this option must be given
    seed>a|b       the first option needs one of the others
    *              other options are let through

An option may be followed by " -- " and its line for the manual, which runs to the end of the line
and on through any lines that begin with "--". Such a table ends with a line break, so that tables
can be joined.
"""

from __future__ import annotations

import math
import re
from functools import cache
from typing import NamedTuple

_ITEM = re.compile(r"(\S+)((?:\s+-- .*)*)")
_BOUNDED = re.compile(r"(integer|real):(.+?)\.\.(.*)")
_NEED = re.compile(r"(\w+)>([\w|]+)")
_KEYWORDS = re.compile(r"\{(.*?)\}")


class Declared(NamedTuple):
    """One option of a table."""

    #: The name, with its abbreviation in capitals.
    pattern: str
    #: What stands in its parentheses; None where it has none.
    argument: str | None
    description: str
    #: The range of a number.
    low: float = -math.inf
    high: float = math.inf

    @property
    def name(self) -> str:
        return self.pattern.lower()

    @property
    def repeats(self) -> bool:
        return (self.argument or "").endswith("...")

    @property
    def keywords(self) -> str:
        """Blank-separated, or "" where any argument will do."""
        found = _KEYWORDS.match(self.argument or "")
        return found[1].replace("|", " ") if found else ""


@cache
def declared_options(table: str) -> tuple[Declared, ...]:
    options = []
    for item, description in _ITEM.findall(table):
        if item.startswith(("[", "!")) or _NEED.fullmatch(item):
            continue
        pattern, parenthesis, argument = item.partition("(")
        words = [word for word in description.split() if word != "--"]
        option = Declared(pattern, argument[:-1] if parenthesis else None, " ".join(words))
        if bounded := _BOUNDED.fullmatch(option.argument or ""):
            kind, low, high = bounded.groups()
            option = option._replace(argument=kind, low=float(low), high=float(high or "inf"))
        options.append(option)
    return tuple(options)


@cache
def exclusions(table: str) -> tuple[str, ...]:
    """Each is a blank-separated list of options, of which one at most may be given."""
    items = (item for item, _ in _ITEM.findall(table))
    return tuple(item[1:-1].replace("|", " ") for item in items if item.startswith("["))


@cache
def required_options(table: str) -> tuple[str, ...]:
    return tuple(item[1:] for item, _ in _ITEM.findall(table) if item.startswith("!"))


@cache
def needs(table: str) -> tuple[tuple[str, list[str]], ...]:
    """Each option that has no effect by itself, with those of which it needs one."""
    found = (_NEED.fullmatch(item) for item, _ in _ITEM.findall(table))
    return tuple((need[1], need[2].split("|")) for need in found if need)


def opposites(names: str) -> str:
    """For a table: none of these options may be given with its opposite, as gaps with nogaps."""
    return " ".join(f"[{name}|no{name}]" for name in names.split())


def exclusive(table: str) -> str:
    """The table, of whose options one at most may be given."""
    return f"{table} [{'|'.join(dict.fromkeys(option_names(table)))}]\n"


def alike(options: str, description: str) -> str:
    """A table in which all these options have the same line."""
    return "".join(f"{option} -- {description}\n" for option in options.split())


def picked(table: str, names: str) -> str:
    """The part of a table that has these names."""
    wanted = names.split()
    entries = (found for found in _ITEM.finditer(table) if _name(found[1]) in wanted)
    return "".join(f"{entry[0]}\n" for entry in entries)


def _name(item: str) -> str:
    return item.partition("(")[0].lower()


def option_names(table: str) -> list[str]:
    return [option.name for option in declared_options(table)]
