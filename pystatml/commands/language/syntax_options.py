"""The options that `syntax` describes."""

from __future__ import annotations

import math
import re
from functools import cache

from pystatml.commands.language.syntax_lists import described_list
from pystatml.data import missing
from pystatml.errors import StataError, invalid_option
from pystatml.output.formats import for_macro
from pystatml.runtime.old_language import FIRST_VERSION_WITH_LONG_NAMES
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, numlist, scan
from pystatml.syntax.descriptions import Description, Element, invalid_description, specifiers
from pystatml.syntax.options import Typed, typed_options

_TYPES = (
    "INTeger real cilevel crlevel numlist varlist varname newvarlist newvarname namelist name "
    "STRing passthru"
)
_LEADING_CAPITALS = re.compile(r"^(?:no)?[A-Z\d_]*[A-Z]")
_NUMLIST_SPECIFIERS = "min max INTeger MISSingokay ASCending DESCending sort"


def option_macros(session: Session, description: Description, text: str) -> dict[str, str]:
    """An option that comes twice is left over the second time, as in Stata."""
    left = list(typed_options(text))
    if session.frame.version < FIRST_VERSION_WITH_LONG_NAMES:  # then the last one counted
        left = list({(option.name, option.argument is None): option for option in left}.values())
    if left and not description.options and not description.passes_others:
        raise StataError(101, "options not allowed")
    macros = {}
    for element in description.options:
        typed = next((option for option in left if _is_spelling(option, element)), None)
        if typed:
            left.remove(typed)
        value = macros[_macro_name(element)] = _value(session, element, typed)
        macros.setdefault(_macro_name(element).lower(), value)
    if description.passes_others:
        macros["options"] = " ".join(map(str, left))
        return macros
    negated = {e.name[2:] for e in description.options if _is_negative(e)}
    for name, argument in left:
        if argument is not None or not abbreviations.expand(name, negated):
            raise StataError(198, f"option {name}{'' if argument is None else '()'} not allowed")
    return macros


def _is_negative(element: Element) -> bool:
    """NOCONstant sets the macro `constant'."""
    return element.argument is None and element.name.startswith("no") and len(element.name) > 2


def _macro_name(element: Element) -> str:
    return _typed_name(element.name)[2 * _is_negative(element) :][:31]


def _typed_name(pattern: str) -> str:
    """Only the leading capitals mark the abbreviation; a later one is part of the name."""
    return _LEADING_CAPITALS.sub(lambda found: found[0].lower(), pattern)


@cache
def _spellings(pattern: str) -> tuple[str, ...]:
    name, marked = _typed_name(pattern), _LEADING_CAPITALS.match(pattern)
    shortest = marked.end() if marked else len(name)
    return *(name[:end] for end in range(shortest, len(name) + 1)), *abbreviations.spellings(
        pattern
    )


def _is_spelling(option: Typed, element: Element) -> bool:
    same_form = (option.argument is None) == (element.argument is None)
    return same_form and option.name in _spellings(element.name)


def _value(session: Session, element: Element, typed: Typed | None) -> str:
    name, text = _typed_name(element.name), (typed and typed.argument) or ""
    if not element.optional and not (typed if element.argument is None else text):
        raise StataError(198, f"option {name}{'' if element.argument is None else '()'} required")
    if element.argument is None:
        return name if typed else ""
    word, rest = scan.first_word(element.argument)
    match kind := abbreviations.expand(word, _TYPES):
        case None:
            raise invalid_description(f"{word} is not a type of option.")
        case "integer" | "real":
            return _number(name, text or rest, kind == "integer", element.optional and not rest)
        case "cilevel" | "crlevel":
            return _level(name, text or for_macro(session.settings.level))
        case "string":
            return text if specifiers(rest, "asis") else _unquoted(text)
        case "passthru":
            return text and f"{name}({text})"
    try:
        if kind == "numlist":
            return text and _numlist(scan.unquote(text), rest)
        macros = described_list(session, Element(kind, rest, True, False), text, is_option=True)
        return next(iter(macros.values()))
    except StataError as error:
        if error.rc == 197:
            raise
        raise StataError(error.rc, f"{name}():  {error.message}", error.hint) from None


def _unquoted(text: str) -> str:
    """Stata strips the quotes of each string in the option, and joins them with blanks."""
    return " ".join(scan.list_items(text)) if scan.starts_quote(text) else text


def _number(name: str, text: str, whole: bool, lacks_default: bool) -> str:
    if lacks_default:
        raise invalid_description(f"{name}() needs a default value.")
    value = numlist.to_number(text)
    if value is None or (whole and value == value and not value.is_integer()):
        raise invalid_option(name, f"It takes a {'whole ' if whole else ''}number.")
    return for_macro(value)


def _level(name: str, text: str) -> str:
    level = numlist.to_number(text)
    if level is None or not 10 <= level <= 99.99:
        raise StataError(198, f"{name}() must be between 10 and 99.99 inclusive")
    return for_macro(level)


def _numlist(text: str, described: str) -> str:
    given = specifiers(numlist.BOUND.sub("", described), _NUMLIST_SPECIFIERS)
    limits = numlist.NumlistLimits(
        int(given.get("min", 1)),
        float(given.get("max", math.inf)),
        "integer" in given,
        "missingokay" in given,
        ("ascending" in given) - ("descending" in given),
        numlist.parse_bounds(described),
    )
    return spelled_numlist(text, limits, "sort" in given)


def spelled_numlist(text: str, limits: numlist.NumlistLimits, sort: bool) -> str:
    numbers = numlist.parse_numlist(text)
    numlist.check_numlist(numbers, limits)
    return " ".join(map(for_macro, sorted(numbers, key=missing.rank) if sort else numbers))
