"""Standardized coefficients and the effects that mfx stored, for esttab, estadd and outreg2."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries.observed import Observed, numbers_named
from pystatml.data.matrix import Matrix, Name, equations
from pystatml.data.terms import is_estimated
from pystatml.errors import no_observations, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.runtime.selection import weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Weight


def in_fitted_sample(session: Session, e: Estimates, name: str) -> Observed:
    """A variable's or term's values in the fit's sample, under the fit's weights."""
    rows = e.in_sample(session.data)
    if e.sample_ids is None or rows.sum() != len(e.sample_ids):
        raise no_observations("The data must hold all the rows of e(sample).")
    kind = "fweight" if e.macro("wtype") == "fweight" else "aweight"
    weight = Weight(kind, e.weight_expression) if "wexp" in e else None
    weights = weights_of(session, weight, rows)
    return Observed(numbers_named(session.data, name)[rows], weights[rows], kind)


def outcome_sample(session: Session, e: Estimates) -> Observed:
    if "depvar" not in e:
        raise no_observations("The results have no e(depvar).")
    return in_fitted_sample(session, e, e.macro("depvar").split()[0])


def betas(session: Session, e: Estimates) -> Matrix:
    """Each slope times its variable's deviation over that of the outcome."""
    if len(equations(e.names)) > 1:
        raise unsupported("beta for a model with several equations")
    slopes = [place for place, name in enumerate(e.names) if name.name != "_cons"]
    names = [e.names[place] for place in slopes]
    spreads = [in_fitted_sample(session, e, n).sd if is_estimated(n) else 0.0 for _, n in names]
    return Matrix.of(e.b[slopes] * np.array(spreads) / outcome_sample(session, e).sd, ["y1"], names)


def marginal_effects(e: Estimates) -> Estimates | None:
    """The fit with the effects of mfx or dprobit in place of its coefficients, if it has any."""
    stored = {f"Xmfx_{kind}": f"Xmfx_se_{kind}" for kind in ("dydx", "eyex", "dyex", "eydx")}
    stored["dfdx"] = "se_dfdx"
    if (found := next((name for name in stored if name in e), None)) is None:
        return None
    effects, errors = e.matrix(found), e.results.get(stored[found])
    names, shown = [Name("", name.name) for name in effects.cols], Estimates(e.results.copy())
    shown.details.title = e.details.title
    shown.update(b=Matrix.of(effects.values, ["y1"], names), V=None, df_r=None)
    if isinstance(errors, Matrix):
        shown.update(V=Matrix.of(np.diag(errors.values[0] ** 2), names, names))
    return shown
