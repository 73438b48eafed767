"""What margins are taken of and at: terms, effects, and the settings of at()."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.terms import Part
from pystatml.estimation.margins.cells import Axis
from pystatml.estimation.margins.contrasts import Contrast
from pystatml.estimation.margins.population import Covariate
from pystatml.numerics.arrays import Floats


class Term(NamedTuple):
    factors: list[Covariate]
    axes: list[Axis]
    contrasts: list[Contrast]
    #: For contrast and pwcompare: the continuous covariate whose slopes are compared.
    slope: Covariate | None = None


class Effect(NamedTuple):
    """A derivative, or with a level, the change to that from the factor's base."""

    covariate: Covariate
    level: int | None = None

    @property
    def is_base(self) -> bool:
        return self.level is not None and self.level == self.covariate.base

    @property
    def name(self) -> str:
        operator = "" if self.level is None else f"{self.level}{'b' if self.is_base else ''}"
        shift = self.covariate.part.shift
        return f"{operator}{shift}.{self.covariate.part.variable}".lstrip(".")


class Rule(NamedTuple):
    #: "value", "generate", or a statistic such as "mean".
    kind: str
    value: float = np.nan
    expression: str = ""

    @property
    def is_explicit(self) -> bool:
        return self.kind in ("value", "generate")


class Setting(NamedTuple):
    """One value of _at. Covariates without a rule stay as observed."""

    rules: dict[str, Rule]
    columns: dict[str, dict[Part, Floats]]
