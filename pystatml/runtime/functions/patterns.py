"""Wildcards and regular expressions."""

from __future__ import annotations

import re
import warnings
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from pystatml.errors import StataError
from pystatml.runtime.functions import for_each_row, function
from pystatml.runtime.scratch import Scratch
from pystatml.runtime.values import Value

if TYPE_CHECKING:
    from pystatml.runtime.expressions.scope import Scope

_POSIX_CLASSES = {
    "alpha": "A-Za-z", "digit": "0-9", "alnum": "A-Za-z0-9", "upper": "A-Z", "lower": "a-z",
    "space": r"\s", "blank": r" \t", "punct": r"!-/:-@\[-`{-~", "xdigit": "0-9A-Fa-f",
}  # fmt: skip


class _LastMatch(Scratch):
    """What regexs() reads: the last match, or one for each row of the last column matched."""

    found: Value = None


@lru_cache(maxsize=256)
def _compiled(pattern: str, ignores_case: float = 0.0) -> re.Pattern[str]:
    translated = re.sub(r"\[:(\w+):\]", lambda m: _POSIX_CLASSES.get(m[1], m[0]), pattern)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # set operations within [], which would be misread
            return re.compile(translated, re.IGNORECASE if ignores_case else 0)
    except (re.error, FutureWarning, OverflowError) as error:
        raise StataError(198, "invalid regular expression", f"In {pattern}: {error}.") from None


def _search(text: str, pattern: str, ignores_case: float) -> re.Match[str] | None:
    return _compiled(pattern, ignores_case).search(text)


@function("strmatch match", "s s", rowwise=True)
def matches_wildcards(text: str, pattern: str) -> bool:
    return fnmatchcase(text, pattern.replace("[", "[[]"))


@function("regexm ustrregexm regexmatch", "s s n?", scoped=True)
def matches(scope: Scope, text: Value, pattern: Value, ignores_case: Value = 0.0) -> Value:
    found = np.frompyfunc(_search, 3, 1)(np.asarray(text, object), pattern, ignores_case)
    scope.session.state(_LastMatch).found = found
    return found.astype(bool) if isinstance(found, np.ndarray) else found is not None


@function("regexs ustrregexs regexcapture", "n", scoped=True)
def subexpression(scope: Scope, number: Value) -> Value:
    found = scope.session.state(_LastMatch).found
    if isinstance(found, np.ndarray) and (scope.row is not None or len(found) != scope.data.rows):
        found = next(filter(None, found[::-1]), None)
    return for_each_row(_group, [found, number])


def _group(found: Value, number: float) -> str:
    if not isinstance(found, re.Match) or not 0 <= number <= found.re.groups:
        return ""
    return found[int(number)] or ""


@function("regexr", "s s s", rowwise=True)
def first_replaced_literally(text: str, pattern: str, new: str) -> str:
    return _compiled(pattern).sub(lambda _: new, text, count=1)


def _replaced(times: int, text: str, pattern: str, new: str, ignores_case: float = 0.0) -> str:
    """In the new text, $1 is the first subexpression and a backslash takes the next literally."""

    def filled(found: re.Match[str]) -> str:
        return re.sub(r"\\(.)|\$(\d)", lambda m: m[1] or _group(found, int(m[2])), new)

    return _compiled(pattern, ignores_case).sub(filled, text, count=times)


function("ustrregexrf regexreplace", "s s s n?", rowwise=True)(lambda *a: _replaced(1, *a))
function("ustrregexra regexreplaceall", "s s s n?", rowwise=True)(lambda *a: _replaced(0, *a))
