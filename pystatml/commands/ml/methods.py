"""The kinds of evaluator: what each is given, and what it must give back."""

from __future__ import annotations

from typing import NamedTuple

from pystatml.syntax import abbreviations

_METHODS = (
    "lf d0 d1 d2 lf0 lf1 lf2 gf0 gf1 gf2 d1debug d2debug lf1debug lf2debug gf1debug gf2debug "
    "e1 e2 e1debug e2debug"
)
_LONG_NAMES = {"linearform": "lf", "derivative": "d", "generalform": "gf"}


class Method(NamedTuple):
    name: str
    #: "lf", "d" or "gf".
    family: str
    #: How many derivatives the evaluator computes.
    order: int
    #: The derivatives are only compared with numerical ones.
    is_debug: bool

    @staticmethod
    def named(word: str) -> Method:
        for long, short in _LONG_NAMES.items():
            word = word.replace(long, short)
        name = abbreviations.choose(word, _METHODS, "method")
        stem = name.removesuffix("debug")
        family = stem.rstrip("012")
        order = int(stem.removeprefix(family) or 0)
        # Stata 11's methods e1 and e2 are d1 and d2 with a score variable for each equation.
        return Method(name, "d" if family == "e" else family, order, stem != name)

    @property
    def takes_indexes(self) -> bool:
        """Method lf gets the values of the equations; all others get the coefficients."""
        return self.name == "lf"

    @property
    def gives_total(self) -> bool:
        """The log likelihood comes back as one number, not as a variable."""
        return self.family == "d"
