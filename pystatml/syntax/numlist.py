"""Numbers and lists of numbers, such as 1/5, 0(.5)2 and 10 20 to 50."""

from __future__ import annotations

import math
import operator
import re
from itertools import pairwise
from typing import NamedTuple

from pystatml.data import missing
from pystatml.errors import StataError

LONGEST_NUMLIST = 1_000_000

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(NUMBER, re.ASCII)
_ITEM = re.compile(
    rf"[\s,]*(?:(?P<to>to|:)\s*(?P<until>{NUMBER})"
    rf"|(?P<first>{NUMBER})(?:\s*(?:/|[(\[]\s*(?P<step>{NUMBER})\s*[)\]])\s*(?P<last>{NUMBER}))?"
    r"|(?P<missing>\.[a-z]?))(?=[\s,:]|$)"
)
BOUND = re.compile(rf"([<>]=?)\s*({NUMBER})")
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class NumlistLimits(NamedTuple):
    fewest: int = 1
    most: float = math.inf
    whole: bool = False
    missing: bool = False
    #: 1 for ascending, -1 for descending, 0 for any.
    order: int = 0
    bounds: tuple[tuple[str, float], ...] = ()


def to_number(text: str) -> float | None:
    """The number or missing value that the text spells, or None."""
    text = text.strip()
    if not _NUMBER.fullmatch(text):
        return missing.BY_NAME.get(text)
    value = float(text.lower().replace("d", "e"))
    return value if abs(value) < missing.FIRST_MISSING else missing.MISSING


def parse_numlist(text: str) -> list[float]:
    numbers: list[float] = []
    text, position = text.strip().rstrip(" ,"), 0
    while position < len(text):
        item = _ITEM.match(text, position)
        if not item or (item["to"] and len(numbers) < 2):
            raise StataError(121, "invalid numlist", f"{text.strip()} is not a list of numbers.")
        position = item.end()
        if item["to"]:
            step = numbers[-1] - numbers[-2]
            numbers += _run(numbers[-1], step, matched_number(item["until"]))[1:]
        elif item["last"]:
            first, last = matched_number(item["first"]), matched_number(item["last"])
            step = matched_number(item["step"]) if item["step"] else math.copysign(1, last - first)
            numbers += _run(first, step, last)
        else:
            numbers.append(matched_number(item["first"] or item["missing"]))
        if len(numbers) > LONGEST_NUMLIST:
            raise StataError(123, "invalid numlist has too many elements")
    return numbers


def parse_integers(text: str) -> list[int]:
    numbers = parse_numlist(text)
    if not all(number.is_integer() for number in numbers):
        raise StataError(126, "invalid numlist has noninteger elements")
    return [int(number) for number in numbers]


def check_numlist(numbers: list[float], limits: NumlistLimits) -> None:
    present = [number for number in numbers if number == number]
    ranks = [missing.rank(number) for number in numbers]
    steps = [after - before for before, after in pairwise(ranks)]
    outside = [n for n in present if not all(_RELATIONS[r](n, end) for r, end in limits.bounds)]
    faults = {
        (127, "has missing values"): len(present) < len(numbers) and not limits.missing,
        (122, "has too few elements"): len(numbers) < limits.fewest,
        (123, "has too many elements"): len(numbers) > limits.most,
        (126, "has noninteger elements"): limits.whole and any(n % 1 for n in present),
        (125, "has elements outside of allowed range"): outside,
        (124, "has elements out of order"): limits.order
        and any(s * limits.order <= 0 for s in steps),
    }
    for (rc, fault), is_present in faults.items():
        if is_present:
            raise StataError(rc, f"invalid numlist {fault}")


def parse_bounds(text: str) -> tuple[tuple[str, float], ...]:
    """The bounds such as >=0 <1 that stand in the text."""
    return tuple((relation, matched_number(number)) for relation, number in BOUND.findall(text))


def run_length(first: float, step: float, last: float) -> int:
    """How many of first, first + step, ... lie up to `last`, allowing for rounding."""
    if not step or not math.isfinite((last - first) / step):
        raise StataError(121, "invalid numlist", "The step is zero, or a limit is missing.")
    return max(0, math.floor((last - first) / step + 1e-9) + 1)


def _run(first: float, step: float, last: float) -> list[float]:
    count = run_length(first, step, last)
    if count > LONGEST_NUMLIST:
        raise StataError(123, "invalid numlist has too many elements")
    return [float(f"{first + i * step:.15g}") for i in range(count)]


def matched_number(text: str) -> float:
    """Of text that a pattern has already found to be a number."""
    if (value := to_number(text)) is None:
        raise StataError(198, f"{text} invalid number", "Only the digits 0 to 9 are read.")
    return value
