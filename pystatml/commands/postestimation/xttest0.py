"""xttest0."""

from __future__ import annotations

import numpy as np

from pystatml.commands.postestimation.fits import current
from pystatml.data.groups import level_codes
from pystatml.errors import StataError
from pystatml.estimation.fitted_rows import fitted_rows
from pystatml.models.linear import least_squares
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import abbreviated, fixed, general
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_XTTEST0 = Grammar()


@declares(_XTTEST0)
def xttest0(session: Session, call: Call) -> None:
    """After xtreg, re: Breusch and Pagan's test that the panel effects have no variance.

    Syntax:
        xttest0
    Example:
        xtreg lwage educ exper, i(nr)
        xttest0
    """
    _XTTEST0.parse(call.text)
    e = current(session)
    if (e.command, e.macro("model")) != ("xtreg", "re"):
        raise StataError(301, "last estimates not xtreg, re")
    at, depvar, unit = fitted_rows(session).at, e.macro("depvar"), e.macro("ivar")
    y, panels = at.column(depvar), level_codes(at.column(unit))[1]
    residuals = least_squares(at.equations[0].design(at.covariates), y).residuals
    excess = np.sum(np.bincount(panels, residuals) ** 2) / (residuals @ residuals) - 1
    # Baltagi and Li's form, for panels of any lengths.
    lm = float((len(y) * excess) ** 2 / (2 * (np.sum(np.bincount(panels) ** 2) - len(y))))
    lm = lm if e.scalar("sigma_u") > 0 else 0.0
    p = chi2_tail(1, lm) / 2 if lm else 1.0
    deviations = {depvar: y.std(ddof=1), "e": e.scalar("sigma_e"), "u": e.scalar("sigma_u")}
    session.out.lines([
        "", "Breusch and Pagan Lagrangian multiplier test for random effects", "",
        f"        {depvar}[{unit},t] = Xb + u[{unit}] + e[{unit},t]", "",
        "        Estimated results:", f"{'|':>26}       Var     SD = sqrt(Var)",
        f"{'-' * 9:>25}+{'-' * 29}",
        *(
            f"{abbreviated(name, 9):>24} |{general(sd**2):>11}{general(sd):>15}"
            for name, sd in deviations.items()
        ),
        "", "        Test: Var(u) = 0", f"{'chibar2(01)':>40} = {fixed(lm, 2):>8}",
        f"{'Prob > chibar2':>40} = {fixed(p, 4):>8}",
    ])  # fmt: skip
    session.r = {"lm": lm, "df": 1.0, "p": p}
