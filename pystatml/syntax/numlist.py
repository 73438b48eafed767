"""Numbers and lists of numbers, such as 1/5, 0(.5)2 and 10 20 to 50."""

from __future__ import annotations

import math
import re

from pystatml.data import missing
from pystatml.errors import StataError

LONGEST_NUMLIST = 1_000_000

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(NUMBER)
_ITEM = re.compile(
    rf"[\s,]*(?:(?P<to>to|:)\s*(?P<until>{NUMBER})"
    rf"|(?P<first>{NUMBER})(?:\s*(?:/|[(\[]\s*(?P<step>{NUMBER})\s*[)\]])\s*(?P<last>{NUMBER}))?"
    r"|(?P<missing>\.[a-z]?))(?=[\s,:]|$)"
)


def to_number(text: str) -> float | None:
    """The number or missing value that the text spells, or None."""
    text = text.strip()
    if not _NUMBER.fullmatch(text):
        return missing.BY_NAME.get(text)
    value = float(text.lower().replace("d", "e"))
    return value if abs(value) < missing.FIRST_MISSING else missing.MISSING


def parse_numlist(text: str) -> list[float]:
    numbers: list[float] = []
    text, position = text.rstrip(" ,"), 0
    while position < len(text):
        item = _ITEM.match(text, position)
        if not item or (item["to"] and len(numbers) < 2):
            raise StataError(121, "invalid numlist", f"{text.strip()} is not a list of numbers.")
        position = item.end()
        if item["to"]:
            step = numbers[-1] - numbers[-2]
            numbers += _run(numbers[-1], step, _value(item["until"]))[1:]
        elif item["last"]:
            first, last = _value(item["first"]), _value(item["last"])
            step = _value(item["step"]) if item["step"] else math.copysign(1, last - first)
            numbers += _run(first, step, last)
        else:
            numbers.append(_value(item["first"] or item["missing"]))
    return numbers


def parse_integers(text: str) -> list[int]:
    numbers = parse_numlist(text)
    if not all(number.is_integer() for number in numbers):
        raise StataError(126, "invalid numlist has noninteger elements")
    return [int(number) for number in numbers]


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


def _value(text: str) -> float:
    value = to_number(text)
    assert value is not None
    return value
