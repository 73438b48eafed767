"""Stata's notation for abbreviations: the leading capitals of `BASEoutcome` must be typed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache

from pystatml.errors import StataError


@cache
def spellings(pattern: str) -> tuple[str, ...]:
    """Every way to type the word, the full one last. With no capitals there is only that."""
    full = pattern.lower()
    required = re.match(r".*[A-Z]", pattern)
    return tuple(
        full[:end] for end in range(required.end() if required else len(full), len(full) + 1)
    )


def expand(word: str, patterns: str | Iterable[str]) -> str | None:
    """The full form of the first of the (blank-separated) patterns that `word` abbreviates."""
    for pattern in patterns.split() if isinstance(patterns, str) else patterns:
        if word in spellings(pattern):
            return pattern.lower()
    return None


def choose(word: str, patterns: str | Iterable[str], what: str) -> str:
    """As `expand`, but an unknown word is an error that lists the choices."""
    patterns = patterns.split() if isinstance(patterns, str) else list(patterns)
    if full := expand(word, patterns):
        return full
    hint = f"The choices are: {', '.join(pattern.lower() for pattern in patterns)}."
    raise StataError(198, f"{what} {word} not allowed" if word else f"{what} required", hint)
