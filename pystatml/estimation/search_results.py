"""What a search leaves in e(), and what it has to say below the table."""

from __future__ import annotations

import textwrap

import numpy as np

from pystatml.data.matrix import Matrix, equations
from pystatml.estimation.coefficients import Layout
from pystatml.inference.estimates import Estimates
from pystatml.inference.fit import Fit
from pystatml.inference.maximize import Controls, Maximum
from pystatml.inference.rescue import MATERIAL
from pystatml.numerics.arrays import Mask
from pystatml.output.formats import general

_LOGGED_ITERATIONS = 20
_MOST_NAMED = 8


def store_search(estimates: Estimates, layout: Layout, result: Fit, controls: Controls) -> None:
    maximum, last = result.maximum, result.maximum.last
    log = np.zeros(_LOGGED_ITERATIONS)
    log[: len(maximum.values)] = maximum.values[:_LOGGED_ITERATIONS]
    # A parameter on a boundary has no variance, but it was estimated.
    held = len(last.point) - last.curvature.axes.shape[1]
    estimates.update(
        ll=last.value, k=len(layout.names), k_eq=len(equations(layout.names)), k_dv=1,
        ic=last.number, converged=maximum.converged, rc=0 if maximum.converged else 430,
        opt="moptimize", which="max", technique=" ".join(name for name, _ in controls.techniques),
        ilog=Matrix.of(log), gradient=layout.row(result.gradient, "r1"),
        rank=estimates.scalar("rank") + held, k_boundary=maximum.boundary or None,
        ll_first=result.first_value,
    )  # fmt: skip
    estimates.details.maximum = last.value  # svy has no e(ll)
    if not maximum.converged:
        estimates.details.failure = _diagnosis(maximum, _listed(layout, result.flat), controls)
        return
    _note_rescue(estimates, result, controls)
    _note_undetermined(estimates, layout, result)


def add_note(estimates: Estimates, text: str) -> None:
    """A paragraph below the table."""
    lines = textwrap.wrap(f"Note: {text}", 78, subsequent_indent=" " * 6, break_on_hyphens=False)
    estimates.details.note(*lines)


def _note_rescue(estimates: Estimates, result: Fit, controls: Controls) -> None:
    first, final = result.first_value, result.maximum.last.value
    if first is not None and abs(final - first) > MATERIAL * controls.unit:
        add_note(
            estimates,
            f"Stata's steps got as far as a log likelihood of {general(first, 10).strip()}, and "
            f"a further search reached the {general(final, 10).strip()} shown here. "
            "Option norescue keeps to Stata's steps.",
        )


def _note_undetermined(estimates: Estimates, layout: Layout, result: Fit) -> None:
    # Each estimator speaks for its own variances and correlations.
    is_own = np.zeros(len(layout.names), dtype=bool)
    for start, stop in layout.details.parameter_blocks:
        is_own[start:stop] = True
    if names := _listed(layout, result.unbounded & ~is_own[layout.estimated]):
        add_note(
            estimates,
            f"Not identified: {names}. The likelihood does not fall as they grow without limit, "
            "as when a covariate predicts an outcome perfectly in part of the sample. Their "
            "estimates and standard errors mean nothing.",
        )
    if not result.maximum.last.curvature.is_concave and (names := _listed(layout, result.flat)):
        add_note(estimates, f"Not identified: {names}. Other values fit the data just as well.")


def _listed(layout: Layout, marked: Mask) -> str:
    """`marked` has an entry for each estimated parameter."""
    places = np.flatnonzero(layout.spread(marked.astype(float)))
    names = [str(layout.names[place]).replace("/:", "/") for place in places]
    return ", ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "..."])


def _diagnosis(maximum: Maximum, flat: str, controls: Controls) -> str:
    if maximum.is_wandering:
        return "Adapting the nodes keeps undoing the steps of the search. Raise intpoints()."
    sentences = []
    if maximum.last.number >= controls.iterations:
        sentences.append(f"The limit of {controls.iterations} iterations was reached.")
    if flat:
        sentences.append(
            f"The likelihood is flat, or curves upwards, along {flat}."
            " The data may not identify these, or their best value may lie on a boundary."
        )
    elif not sentences:
        sentences.append("No step raises the likelihood, though its gradient is not zero.")
    return textwrap.fill(" ".join(sentences), 74, break_on_hyphens=False)
