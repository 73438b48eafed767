"""The parameters of an estimator's `Problem`, under their Bayesian names."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pystatml.data import terms
from pystatml.data.matrix import Name
from pystatml.estimation.fitting import Problem
from pystatml.inference.bayes.priors import Triangle
from pystatml.models.panel_effects import PanelEffects
from pystatml.numerics.arrays import Floats


class Role(Enum):
    """It decides a parameter's default prior and its range."""

    COEFFICIENT = auto()
    CUT = auto()
    #: Without bounds, as lnalpha.
    ANCILLARY = auto()
    VARIANCE = auto()
    CORRELATION = auto()
    MATRIX = auto()


@dataclass(frozen=True)
class Parameters:
    names: list[Name]
    roles: list[Role]
    #: With base levels and omitted terms, for the table.
    columns: list[Name]
    start: Floats
    #: The names of the panel effects, and the position of their first parameter.
    effects: list[str]
    first_hyperparameter: int

    def having(self, role: Role) -> list[int]:
        return [position for position, own in enumerate(self.roles) if own is role]

    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.full(len(self.names), -np.inf), np.full(len(self.names), np.inf)
        lower[self.having(Role.VARIANCE)] = 0
        for position in self.having(Role.CORRELATION):
            lower[position], upper[position] = -1 / (len(self.effects) - 1), 1
        return lower, upper


def parameters_of(problem: Problem) -> Parameters:
    layout, effects = problem.layout, problem.effects
    bases = {base.equation for base in layout.details.bases}
    free = [at for span in layout.details.parameter_blocks for at in range(*span)]
    columns = [n for at, n in enumerate(layout.names) if at not in free and n.eq not in bases]
    names = [name for name in columns if terms.is_estimated(name.name)]
    roles = [Role.COEFFICIENT] * len(names)
    others = [layout.names[at] for at in free]
    words = [name.name if name.eq == "/" else name.eq for name in others]
    if effects:
        words = [word for word in words if word.startswith("cut")]
    added = [(Name("", word), _role_of(word)) for word in words]
    start = problem.start[: len(names) + len(added)].tolist()
    first_hyperparameter = len(start)
    for name, role, value in _hyperparameters(effects) if effects else ():
        added.append((name, role))
        start.append(value)
    return Parameters(
        names=names + [name for name, _ in added],
        roles=roles + [role for _, role in added],
        columns=columns + [name for name, _ in added],
        start=np.array(start),
        effects=_effect_names(effects) if effects else [],
        first_hyperparameter=first_hyperparameter,
    )


def _role_of(word: str) -> Role:
    if word.startswith("cut"):
        return Role.CUT
    return Role.VARIANCE if word == "sigma2" else Role.ANCILLARY


def _effect_names(effects: PanelEffects) -> list[str]:
    if effects.structure == "shared":
        return ["U"]
    return [f"U{number}" for number in range(1, effects.dimensions + 1)]


def _hyperparameters(effects: PanelEffects) -> list[tuple[Name, Role, float]]:
    """Each with its starting value."""
    if effects.structure == "unstructured":
        return [
            (Name("U", f"Sigma_{row + 1}_{column + 1}"), Role.MATRIX, float(row == column))
            for row, column in Triangle(effects.dimensions).places
        ]
    owners = _effect_names(effects) if effects.structure == "independent" else ["U"]
    variances = [(Name("", f"var_{owner}"), Role.VARIANCE, 1.0) for owner in owners]
    if effects.structure == "exchangeable" and effects.dimensions > 1:
        return [*variances, (Name("", "rho_U"), Role.CORRELATION, 0.0)]
    return variances
