"""The levels of a nested logit, and the columns that their equations give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pystatml.commands.estimators.choice.nlogit_syntax import LevelEquation
from pystatml.commands.estimators.choice.nlogit_trees import Tier, nests_of
from pystatml.data.groups import Groups
from pystatml.data.matrix import Name
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError
from pystatml.estimation.choices import ChoiceData, joined_design
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.outcomes import equation_names, find_level
from pystatml.estimation.request import Request
from pystatml.models.nested_logit import varies_in_nest
from pystatml.numerics.arrays import Floats, Integers
from pystatml.syntax.varlists import Term


class Level(NamedTuple):
    tier: Tier
    #: Its nodes' equations, and each alternative's node.
    names: list[str]
    nodes: Integers
    base: int
    has_constants: bool

    @property
    def taus(self) -> list[Name]:
        variable = self.tier.variable
        stems = (name.removeprefix(f"{variable}_") for name in self.names)
        return [Name(f"/{variable}", f"{stem}_tau") for stem in stems]


def levels_of(
    request: Request, data: ChoiceData, variables: Sequence[str], typed: Sequence[LevelEquation]
) -> list[Level]:
    tiers = [Tier.of(data.sample, name) for name in variables[:-1]]
    tiers.append(Tier(data.variable, data.values, data.codes))
    constants = [*("estconst" in level.options for level in typed[:-1]), request.has_constant]
    if sum(constants) > 1:
        hint = "With estconst at one level, give noconstant at the bottom."
        raise StataError(198, "constants can be estimated at one level only", hint)
    levels, taken = [], {data.variable, *data.names}
    for depth, (tier, nodes) in enumerate(zip(tiers, nests_of(request.data, tiers), strict=True)):
        is_bottom = tier is tiers[-1]
        if len(tier.values) < 2:
            hint = "A level needs two branches or more. Leave it out."
            raise StataError(459, f"{tier.variable} has only one value in the sample", hint)
        options = request.options if is_bottom else typed[depth].options
        base = int(np.bincount(tier.codes, data.sample.weights * data.chosen).argmax())
        if text := options.text("basealternative"):
            base = find_level(request.data, tier.variable, tier.values, text, "base")
        names = data.names if is_bottom else _nest_names(request, tier, taken)
        levels.append(Level(tier, names, nodes, base, constants[depth]))
        taken |= set(names)
    return levels


def _nest_names(request: Request, tier: Tier, taken: set[str]) -> list[str]:
    """Labels where they are free. A number, or a name of another level, follows the variable's."""
    names = equation_names(request.data, tier.variable, tier.values)
    names = [tier.variable + name if name[0].isdigit() else name for name in names]
    return [f"{tier.variable}_{name}" if name in taken else name for name in names]


def nested_design(
    request: Request, data: ChoiceData, levels: Sequence[Level], own_terms: Sequence[list[Term]]
) -> tuple[Floats, Layout, Integers]:
    """The columns, their names, and the level that each belongs to."""
    cases, parts, depths, bases = data.sample.panels, [], [], []
    for depth, (level, terms) in enumerate(zip(levels, own_terms, strict=True)):
        own = request.design(terms, data.sample, level.has_constants)
        if depth < len(levels) - 1:
            _require_constant_in_nests(own, level.tier, cases)
        # Only differences matter, so what is the same for all a case's nodes needs a base.
        varies = np.array([cases.any_varies(column) for column in own.matrix.T], dtype=bool)
        for node in range(len(level.names) if own.names else 0):
            design = own.only(varies) if node == level.base else own
            parts.append((design, level.tier.codes == node))
            depths.append((depth, node))
            bases.append([new != old for new, old in zip(design.names, own.names, strict=True)])
    common = request.within_design(data.terms, data.sample)
    matrix, common, designs = joined_design(request, common, parts, cases)
    layout = Layout().add_equation(data.variable, common)
    term_levels = [len(levels) - 1] * len(common.estimated)
    for design, (depth, node), is_base in zip(designs, depths, bases, strict=True):
        if not node:
            title = f"{levels[depth].tier.variable} equations"
            layout.details.sections.append((len(layout.names), title))
        layout.details.base_terms += (len(layout.names) + np.flatnonzero(is_base)).tolist()
        layout.add_equation(levels[depth].names[node], design)
        term_levels += [depth for name in design.names if is_estimated(name)]
    if not term_levels:
        raise StataError(102, "too few variables specified", "The model has no coefficients.")
    return matrix, layout, np.array(term_levels)


def _require_constant_in_nests(design: Design, tier: Tier, cases: Groups) -> None:
    for name, column in zip(design.estimated, design.matrix.T, strict=True):
        if varies_in_nest(column, cases, tier.codes).any():
            hint = "A variable that differs among a nest's alternatives belongs to a lower level."
            raise StataError(
                459, f"{name} is not constant within the nests of {tier.variable}", hint
            )
