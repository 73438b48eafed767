"""cmmprobit, and its older spelling asmprobit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

import numpy as np

from pystatml.commands.estimators.choice import error_structures
from pystatml.commands.estimators.choice import estat as choice_estat
from pystatml.commands.estimators.choice.clogit import conditional_start
from pystatml.commands.estimators.choice.cmmprobit_predictions import CmmprobitPredictions
from pystatml.commands.estimators.choice.error_structures import check_structure
from pystatml.commands.estimators.choice.ghk_options import (
    INTEGRATION_OPTIONS,
    check_points,
    point_set,
    requested_integration,
    store_integration,
)
from pystatml.commands.estimators.choice.probit_diagnosis import diagnose
from pystatml.errors import StataError, invalid_option
from pystatml.estimation import choices
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.maximizing import controls_from, parse_techniques
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls, maximize
from pystatml.models.conditional_logit import ConditionalLogit
from pystatml.models.covariance_edges import choice_edge
from pystatml.models.covariance_starts import other_starts
from pystatml.models.error_covariance import ErrorCovariance, StructuralMetric
from pystatml.models.multinomial_probit import ChoiceSets, MultinomialProbit
from pystatml.numerics.arrays import Floats
from pystatml.numerics.ghk import PointSet
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.syntax.options import Options

MOST_ALTERNATIVES = 20
# A logit's errors have this standard deviation, and the probit's start with 1.
LOGIT_SCALE = math.pi / math.sqrt(6)
# More would only carry the coefficient of an empty cell into the far tail of the normal.
_MOST_LOGIT_STEPS = 8
_REFINEMENT = "Reparameterizing to correlation metric and refining estimates"


class Cmmprobit(Estimator):
    """Multinomial probit choice model, by simulated likelihood.

    Syntax:
        cmmprobit depvar [indepvars] [if] [in] [weight] [, casevars(varlist) noconstant altwise
            basealternative(#|label|string) scalealternative(#|label|string)
            correlation(unstructured|exchangeable|independent|pattern matname|fixed matname)
            stddev(heteroskedastic|homoskedastic|pattern matname|fixed matname)
            factor(#) structural notransform intmethod(hammersley|halton|random) intpoints(#)
            intburn(#) intseed(#) antithetics nopivot initbhhh(#) favor(speed|space)
            shared_options]
    Example:
        webuse travel, clear
        cmset id mode
        cmmprobit choice travelcost termtime, casevars(income)
    Model:
        Each case i chooses the alternative j of the highest utility,

            U_ij = x_ij b + z_i a_j + e_ij

        where x are the indepvars, which differ between alternatives, and z the casevars() and a
        constant. The errors are normal, and may be correlated and differ in variance. Only
        differences of utility matter, so a_j is zero for a base alternative and one variance is
        fixed. The probabilities are simulated by the GHK method.

        The data have a row for each alternative of each case, and depvar is 1 in the chosen row and
        0 in the others. `cmset` declares them for cmmprobit.
    Stores:
        @probit_choices
    """

    name, title = "cmmprobit", "Multinomial probit choice model"
    predictions = CmmprobitPredictions
    options = f"{choices.CHOICE_OPTIONS} {error_structures.STRUCTURE_OPTIONS} {INTEGRATION_OPTIONS}"
    points_option, technique = "intpoints", "bfgs"
    estat = {
        "ALTernatives": choice_estat.estat_alternatives,
        "COVariance": choice_estat.estat_covariance,
        "CORrelation": choice_estat.estat_correlation,
        "FACWeights": choice_estat.estat_facweights,
    }

    def choice_data(self, request: Request) -> choices.ChoiceData:
        return choices.choice_data(request, strict=True)

    def likelihood(
        self,
        data: choices.ChoiceData,
        sets: ChoiceSets,
        covariance: ErrorCovariance,
        points_for: Callable[[int], PointSet],
        pivot: bool,
    ) -> Likelihood:
        """`points_for` gives the points for a number of integrals."""
        chosen, weights = np.flatnonzero(data.chosen), data.sample.unit_weights()
        return MultinomialProbit(sets, chosen, covariance, points_for(len(weights)), weights, pivot)

    def logit_start(self, design: Floats, data: choices.ChoiceData) -> Floats:
        return _logit_start(design, data)

    def check_options(self, options: Options) -> None:
        check_points(options)
        check_structure(options)
        techniques = [name for name, _ in parse_techniques(options.text("technique", "nr"))]
        if "bhhh" in techniques and len(techniques) > 1:
            hint = "To begin with BHHH and then switch, use initbhhh(#)."
            raise invalid_option("technique", hint)

    def fit(self, request: Request) -> Estimates:
        data = self.choice_data(request)
        count, sample = len(data.names), data.sample
        if count > MOST_ALTERNATIVES:
            hint = f"{data.variable} has {count} values, and the most is {MOST_ALTERNATIVES}."
            raise StataError(149, "too many alternatives", hint)
        controls, structure = (
            _controls(request, self.technique),
            error_structures.requested_structure(request, data),
        )
        design, layout = choices.choice_design(request, data, structure.base)
        tested = list(dict.fromkeys(name.eq for name in layout.names))
        covariance, metric = structure.covariance(), None
        for _, block in groupby(covariance.names, key=lambda name: name.startswith("ln")):
            layout.add_parameters(list(block), as_equations=True)
        if structure.form == "structural" and "constraints" not in request.options:
            # A Cholesky factor keeps every trial matrix positive definite.
            metric = StructuralMetric(count, structure.base, structure.scale)
            covariance = metric.working_covariance
        integration = requested_integration(request, sample.unit_count, design.shape[1], count)
        likelihood = self.likelihood(
            data, ChoiceSets(design, data.codes, sample.panels.bounds, count), covariance,
            lambda units: point_set(integration, units, count, request.session.random),
            integration.pivot,
        )  # fmt: skip
        start = np.append(self.logit_start(design, data) * covariance.unit, covariance.start)
        label = "Log simulated-" + ("pseudolikelihood" if request.vce.is_sandwich else "likelihood")
        request.log("")
        problem = Problem(
            likelihood, layout, sample, start, metric, tested=tested, label=label,
            edge=choice_edge(covariance, len(start)), other_starts=other_starts(covariance, start),
            refinement=_REFINEMENT, aliases=choices.choice_aliases(data), controls=controls,
            follows_stata=all(name != "nr" for name, _ in controls.techniques),
        )  # fmt: skip
        estimates = estimate(request, problem)
        choices.store_choices(estimates, request, data, structure.base)
        error_structures.store_structure(estimates, request, structure, data)
        diagnose(estimates, problem, data)
        store_integration(estimates, integration)
        estimates.update(title=self.title, ml_method="d1", predict=f"{self.name}_p")
        estimates.update(marginsok="default pr xb", marginsnotok="stdp SCores")
        return estimates

    def header(self, report: Report) -> list[str]:
        e = report.e
        integration = choices.integration_lines(e.macro("mc_method"), e.scalar("mc_points"))
        return choices.choice_header(report, integration)

    def table(self, report: Report) -> CoefficientTable:
        table = report.table()
        error_structures.add_transformed_rows(report, table)
        return table

    def footer(self, report: Report) -> list[str]:
        e, lines = report.e, []
        for index, what in (("i_base", "location"), ("i_scale", "scale")):
            label = e.macro(f"alt{e.scalar(index):.0f}")
            lines.append(f"({e.macro('altvar')}={label} is the alternative normalizing {what})")
        return lines


class Asmprobit(Cmmprobit):
    """The older spelling of cmmprobit, which needs no cmset.

    Syntax:
        asmprobit depvar [indepvars] [if] [in] [weight], case(varname) alternatives(varname)
            [cmmprobit_options]
    Example:
        webuse travel, clear
        asmprobit choice travelcost termtime, case(id) alternatives(mode)
    """

    name, title = "asmprobit", "Alternative-specific multinomial probit"
    options = f"{choices.OLDER_OPTIONS} {Cmmprobit.options}"


def _controls(request: Request, technique: str) -> Controls:
    controls = controls_from(request.session, request.options, technique)
    bhhh = request.options.integer("initbhhh", 0)
    return replace(controls, initial_bhhh=bhhh, accepts_ridge=True)


def _logit_start(design: Floats, data: choices.ChoiceData) -> Floats:
    """Stata's start is a conditional logit that is not fully converged."""
    cases, weights = data.sample.panels, data.sample.unit_weights()
    logit = ConditionalLogit(design, data.chosen, cases, weights)
    start = conditional_start(logit, design, data.chosen, cases.spread(weights))
    controls = Controls(iterations=_MOST_LOGIT_STEPS, ltolerance=1e-4, polish=False)
    return maximize(logit, start, controls).last.point / LOGIT_SCALE


cmmprobit, asmprobit = Cmmprobit(), Asmprobit()
