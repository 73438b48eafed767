"""Coefficient names such as 1b.south#co.year, which say how to compute their column."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

_PART = re.compile(r"(?:i?(\d+))?(bn|b)?(c)?(o)?((?:[LFDSlfds]\d*\.?)*)\.([^\W\d]\w*)")


class Part(NamedTuple):
    """One variable of a coefficient's name; `level` is None where it is continuous."""

    variable: str
    shift: str = ""
    level: int | None = None
    #: "b" for a base level, "bn" for a factor without one, "o" for omitted, or "".
    mark: str = ""

    @property
    def name(self) -> str:
        return f"{self.shift}.{self.variable}" if self.shift else self.variable


@lru_cache(maxsize=8192)
def parts_of(name: str) -> tuple[Part, ...]:
    """A name that is no term, such as var(u1), comes back as one plain part."""
    parts = []
    for text in name.split("#"):
        if found := _PART.fullmatch(text):
            level, base, _, omitted, shift, variable = found.groups()
            number = None if level is None else int(level)
            parts.append(Part(variable, normal_shift(shift), number, base or omitted or ""))
        else:
            parts.append(Part(text))
    return tuple(parts)


def name_of(parts: tuple[Part, ...]) -> str:
    texts = []
    for part in parts:
        kind = str(part.level) if part.level is not None else "c" if len(parts) > 1 else ""
        operator = f"{kind}{part.mark}{part.shift}"
        texts.append(f"{operator}.{part.variable}" if operator else part.variable)
    return "#".join(texts)


def unmarked(name: str) -> str:
    """The name without its base and omitted marks."""
    return name_of(tuple(part._replace(mark="") for part in parts_of(name)))


@lru_cache(maxsize=8192)
def identity(name: str) -> tuple[tuple[str, str, int], ...]:
    """Equal for two spellings of one coefficient, whatever their marks and order."""
    return tuple(
        sorted((p.variable, p.shift, -1 if p.level is None else p.level) for p in parts_of(name))
    )


def marked_omitted(name: str) -> str:
    return name_of(tuple(p if p.mark == "b" else p._replace(mark="o") for p in parts_of(name)))


def is_estimated(name: str) -> bool:
    """False for base levels and omitted terms, whose coefficient is fixed at zero."""
    return not all(part.mark in ("b", "o") for part in parts_of(name))


def is_base(name: str) -> bool:
    return not is_estimated(name) and any(part.mark == "b" for part in parts_of(name))


def shift_steps(shift: str) -> list[tuple[str, int]]:
    return [(letter.upper(), int(n or 1)) for letter, n in re.findall(r"([A-Za-z])(-?\d*)", shift)]


def normal_shift(shift: str) -> str:
    """Stata's spelling of a run of time-series operators: LL is L2, and LF is nothing."""
    steps = shift_steps(shift)
    lag = sum({"L": order, "F": -order}.get(letter, 0) for letter, order in steps)
    difference = sum(order for letter, order in steps if letter == "D")
    seasonal = [step for step in steps if step[0] == "S"]
    normal = [("L" if lag > 0 else "F", abs(lag)), ("D", difference), *seasonal]
    return "".join(letter + (str(order) if order > 1 else "") for letter, order in normal if order)
