"""Turns the column names of other programs into variable names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence

from pystatml.data.dataset import is_valid_name

LONGEST_NAME = 32
LONGEST_LABEL = 80
_CASES: dict[str, Callable[[str], str]] = {"lower": str.lower, "upper": str.upper, "preserve": str}


def repaired_names(
    names: Sequence[str], is_valid: Callable[[str], object] = is_valid_name
) -> list[str]:
    """Valid names are kept. In others, what is not a letter or digit becomes `_`, a leading
    digit or reserved word gets a `_` before it, and a repeated name gets a number after it.
    """
    wanted = [name if is_valid(name) else _repaired(name) for name in names]
    untouched = set(filter(is_valid, names))
    taken: dict[str, None] = {}
    for original, name in zip(names, wanted, strict=True):
        stem, number = name, 1
        while name in taken or (name != original and name in untouched):
            number += 1
            name = _numbered(stem, number)
        taken[name] = None
    return list(taken)


def header_names(headers: Sequence[str], fallbacks: Sequence[str], case: str) -> list[str]:
    """Stata's rule for imports: invalid characters are removed, and a header that leaves nothing
    usable or is repeated gives way to its fallback, such as v3.
    """
    names: dict[str, None] = {}
    for header, fallback in zip(headers, fallbacks, strict=True):
        letters = re.sub(r"\W", "", _CASES[case](unicodedata.normalize("NFC", header)))
        name = re.sub(r"^\d+", "", letters)[:LONGEST_NAME]
        number = 1
        while name in names or not is_valid_name(name):
            name = fallback if number == 1 else _numbered(fallback, number)
            number += 1
        names[name] = None
    return list(names)


def renaming_notes(originals: Sequence[str], names: Sequence[str]) -> list[str]:
    pairs = zip(originals, names, strict=True)
    return [f'variable "{old}" was named {new}' for old, new in pairs if old != new]


def _repaired(name: str) -> str:
    name = re.sub(r"\W", "_", name.strip())[:LONGEST_NAME]
    return name if is_valid_name(name) else f"_{name}"[:LONGEST_NAME]


def _numbered(stem: str, number: int) -> str:
    suffix = f"_{number}"
    return stem[: LONGEST_NAME - len(suffix)] + suffix
