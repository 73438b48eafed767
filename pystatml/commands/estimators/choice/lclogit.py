"""lclogit and lclogit2, which fit latent classes by the EM algorithm."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.estimators.choice import latent_classes
from pystatml.commands.estimators.choice.latent_classes import CLASS_OPTIONS, RAND_OPTION
from pystatml.commands.estimators.choice.lclogit_predictions import ClassPredictions
from pystatml.data.terms import is_base
from pystatml.estimation.estimator import LIKELIHOOD_OPTIONS, Estimator
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.maximizing import value_line
from pystatml.estimation.reporting import STYLE_OPTIONS
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Vce
from pystatml.models.latent_class_search import Stopping, best_of
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated
from pystatml.runtime.session import Session
from pystatml.syntax.option_tables import picked
from pystatml.syntax.options import Options

_CLASSES_ACROSS = 7


class Lclogit(Estimator):
    """Latent-class logit, by the EM algorithm. lclogitml then gives the standard errors.

    Syntax:
        lclogit depvar indepvars [if] [in] [weight], group(varname) nclasses(#) [id(varname)
            membership(varlist) seed(#) starts(#) from(init_specs) iterate(#) convergence(#)
            constraints(Class# numlist [: Class# numlist ...]) nolog]
    Example:
        webuse travel, clear
        lclogit choice travelcost termtime, group(id) nclasses(2) seed(1) starts(3)
    Model:
        Each person belongs to one of several classes, which are not observed, and chooses by a
        conditional logit with the coefficients of that class. The shares of the classes follow a
        multinomial logit in the variables of membership(). The likelihood has several maxima, so
        give starts(). The data have a row for each alternative, and depvar is 1 in the chosen row.
        `lclogitpr` gives each person's probabilities of the classes.
    Stores:
        @classes
        em_converged -- 1 if the EM algorithm stopped before its limit of iterations.
    """

    name = "lclogit"
    options = f"""
        {CLASS_OPTIONS}
        CONVergence(real:0..)
                        -- Stop when five iterations change the log likelihood by less than this
                        -- share. The default is 1e-6.
    """
    method_options = f"""
        Constraints(list)  -- Linear constraints, by their numbers. In constraints(Class1 1 2:
                           -- Class2 3) they name no equations, and hold in the classes given. By
                           -- default there are none.
        ITERate(integer:0..)
                           -- The most iterations: by default 150 for lclogit, and 1,000 for
                           -- lclogit2.
        {picked(LIKELIHOOD_OPTIONS, "collinear from log nolog")}
    """
    predictions = ClassPredictions
    is_second = False

    def stopping(self, options: Options) -> Stopping:
        return Stopping(options.integer("iterate", 150), options.real("convergence", 1e-6))

    def check_options(self, options: Options) -> None:
        reason = f"{self.name} has no standard errors; lclogitml and lclogitml2 have."
        options.refuse(f"vce robust cluster {STYLE_OPTIONS}", reason)
        latent_classes.check_classes(options, self.is_second)

    def fit(self, request: Request) -> Estimates:
        model = latent_classes.latent_classes(request, self.is_second)
        request.log("")
        ascents = latent_classes.climbs(request, model, self.stopping(request.options))
        point, values, converged = best_of(ascents)
        for number, value in enumerate(values if len(ascents) == 1 else ()):
            request.log(value_line(f"Iteration {number}:", "Log likelihood", value))
        blank = np.zeros((len(point), len(point)))
        e = basic_estimates(request, model.layout, model.sample, point, blank, Vce("oim"))
        e.update(
            V=None, vce=None, vcetype=None, properties="b", ll=values[-1], k=len(e.names),
            rank=len(model.constraints[0].free) if model.constraints else len(point),
            ic=len(values) - 1, em_converged=converged,
            Cns=model.constraints[1] if model.constraints else None,
        )  # fmt: skip
        latent_classes.store_classes(e, request, model, values[-1])
        if not converged:
            e.details.note("Warning: The maximum number of iterations has been reached.")
        if "from" not in request.options:
            latent_classes.store_starts(e, ascents)
        return e

    def show(self, session: Session, e: Estimates, options: Options) -> None:
        if "V" in e:  # from resampling
            super().show(session, e, options)
            return
        tastes, traits = e.matrix("B"), e.matrix("CMB")
        common = [place for place, name in enumerate(e.names) if name.eq == "Fix"]
        names = [*(n.name for n in tastes.cols), *(e.names[place].name for place in common)]
        values = np.hstack([tastes.values, np.tile(e.b[common], (len(tastes.rows), 1))])
        lines = ["", "Choice model parameters and average class shares"]
        lines += _by_class(names, values, e.matrix("P").values[:, 0])
        if len(traits.cols) > 1:
            lines += [
                "",
                f"Class membership model parameters : {traits.rows[-1]} = Reference class",
            ]
            lines += _by_class([name.name for name in traits.cols], traits.values, None)
        if "noheader" not in options:
            session.out.lines(["", e.macro("title")])
        if "notable" not in options:
            session.out.lines([*lines, "", "Note: Model estimated via EM algorithm"])
        session.out.lines(e.details.notes)


class Lclogit2(Lclogit):
    """Latent-class logit, by the EM algorithm, with coefficients that the classes may share.

    Syntax:
        lclogit2 depvar [commonvars] [if] [in] [weight], rand(varlist) group(varname) nclasses(#)
            [id(varname) membership(varlist) seed(#) starts(#) from(init_specs) iterate(#)
            ltolerance(#) tolcheck tolerance(#) constraints(numlist) nolog]
    Example:
        webuse travel, clear
        lclogit2 choice, rand(travelcost termtime) group(id) nclasses(2) seed(1) starts(3)
    """

    name, is_second = "lclogit2", True
    options = f"""
        {CLASS_OPTIONS} {RAND_OPTION}
        LTOLerance(real:0..)
                       -- Stop when five iterations change the log likelihood by less than this
                       -- share. The default is 1e-5.
        TOLCHECK       -- Also require that the coefficients have settled.
        TOLerance(real:0..)
                       -- Their relative change, for tolcheck. The default is .0004.
    """

    def stopping(self, options: Options) -> Stopping:
        is_checked = "tolcheck" in options or "tolerance" in options
        return Stopping(
            options.integer("iterate", 1000),
            options.real("ltolerance", 1e-5),
            options.real("tolerance", 4e-4) if is_checked else np.inf,
        )


def _by_class(names: Sequence[str], values: Floats, shares: Floats | None) -> list[str]:
    """`values` (classes x names). Many classes take several panels."""

    def line(stub: str, cells: Sequence[str]) -> str:
        return f"{abbreviated(stub, 12):>12} |{''.join(f' {cell:>8}' for cell in cells)}"

    lines = []
    for first in range(0, len(values), _CLASSES_ACROSS):
        shown = range(first, min(first + _CLASSES_ACROSS, len(values)))
        edge, rule = "-" * (15 + 9 * len(shown)), f"{'-' * 13}+{'-' * (1 + 9 * len(shown))}"
        lines += [edge, line("Variable", [f"Class{c + 1}" for c in shown]), rule]
        for name, row in zip(names, values.T, strict=True):
            if not is_base(name):
                lines.append(line(name, [f"{row[c]:.3f}" for c in shown]))
        if shares is not None:
            lines += [rule, line("Class Share", [f"{shares[c]:.3f}" for c in shown])]
        lines.append(edge)
    return lines


lclogit, lclogit2 = Lclogit(), Lclogit2()
