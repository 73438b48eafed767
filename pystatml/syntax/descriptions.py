"""Reads what follows the `syntax` command: the description of a program's own syntax."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from pystatml.errors import StataError
from pystatml.syntax import abbreviations, scan

LIST_KINDS = ("varlist", "varname", "newvarlist", "newvarname", "namelist", "name", "anything")

_ELEMENT = re.compile(r"\s*(?:([\[\],*|])|(=\s*/?\s*exp|\w+))")
_SLASH = re.compile(r"\s*/")
_WEIGHTS = "FWeights AWeights PWeights IWeights"


class Element(NamedTuple):
    """One part of the syntax, such as varlist(numeric), if/ or Level(real 95)."""

    name: str
    #: What stands in its parentheses; None where there are none.
    argument: str | None
    optional: bool
    #: With a slash, its macro holds the expression or file name alone.
    bare: bool


@dataclass
class Description:
    main: Element | None = None
    #: Those of "if", "in", "using" and "=" that are allowed.
    qualifiers: dict[str, Element] = field(default_factory=dict)
    weights: list[Element] = field(default_factory=list)
    options: list[Element] = field(default_factory=list)
    passes_others: bool = False


def invalid_description(hint: str) -> StataError:
    return StataError(197, "invalid syntax", f"The program's syntax statement is wrong: {hint}")


@lru_cache(maxsize=256)
def parse_description(text: str) -> Description:
    description, position, depth, in_options = Description(), 0, 0, False
    while position < len(text):
        if not (found := _ELEMENT.match(text, position)):
            raise invalid_description(f"{text[position:].strip()} was not expected.")
        mark, position = found[1], found.end()
        if mark:
            depth += (mark == "[") - (mark == "]")
            in_options |= mark == ","
            description.passes_others |= mark == "*"
            continue
        argument, position = _argument(text, position)
        slash = _SLASH.match(text, position)
        position = slash.end() if slash else position
        element = Element(found[2], argument, depth > 0, bool(slash) or "/" in found[2])
        if in_options:
            description.options.append(element)
        else:
            _add_part(description, element)
    if depth:
        raise invalid_description("its brackets do not match.")
    return description


def _argument(text: str, position: int) -> tuple[str | None, int]:
    """What is in the parentheses that open here, if any do, and the position after them."""
    if not text[position:].lstrip().startswith("("):
        return None, position
    end = scan.bracket_end(text, start := text.index("(", position))
    return text[start + 1 : end - 1].strip(), end


def _add_part(description: Description, element: Element) -> None:
    name = element.name
    if name in LIST_KINDS and not description.main:
        description.main = element
    elif name in ("if", "in", "using") or name.startswith("="):
        description.qualifiers["=" if name.startswith("=") else name] = element
    elif weight := abbreviations.expand(name, _WEIGHTS):
        description.weights.append(element._replace(name=weight[:-1]))
    else:
        raise invalid_description(f"{name} was not expected.")


def specifiers(text: str | None, allowed: str) -> dict[str, str]:
    """Words such as `numeric min=2`, by their full names, each with its value or ""."""
    found = {}
    for word in scan.words(re.sub(r"\s*=\s*", "=", text or "")):
        name, _, value = word.partition("=")
        if not (full := abbreviations.expand(name, allowed)):
            raise invalid_description(f"{word} was not expected.")
        if full in ("min", "max") and not re.fullmatch(r"\d{1,9}", value):
            raise invalid_description(f"{word} needs a whole number.")
        found[full] = scan.unquote(value)
    return found
