"""cmmixlogit, its panel form cmxtmixlogit, and its older spelling asmixlogit."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from pystatml.commands.estimators.choice import mixing_options
from pystatml.commands.estimators.choice.cmmixlogit_predictions import (
    CmmixlogitPredictions,
    mixlogit_predictions,
)
from pystatml.commands.estimators.choice.estat import estat_alternatives
from pystatml.commands.estimators.choice.mixing_options import MIXING_OPTIONS, check_mixing
from pystatml.data.declarations import Choices, choices_of, panel_of
from pystatml.data.groups import Groups
from pystatml.data.matrix import equations
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError
from pystatml.estimation import choices
from pystatml.estimation.choice_sets import require_positive
from pystatml.estimation.choices import ChoiceData
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import store_comparison, variances_test_lines
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Iteration
from pystatml.models import taste_simulation
from pystatml.models.class_logits import OneClass
from pystatml.models.mixed_logit import MixedLogit
from pystatml.models.random_tastes import Family, Tastes
from pystatml.models.taste_simulation import Simulation
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import fixed
from pystatml.output.headers import Statistic, bottom_aligned, header
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options


class Cmmixlogit(Estimator):
    """Mixed logit choice model: a conditional logit whose coefficients may be random.

    Syntax:
        cmmixlogit depvar [indepvars] [if] [in] [weight] [, casevars(varlist) noconstant altwise
            random(varlist[, normal|correlated|lnormal|tnormal|uniform|triangle]) ...
            basealternative(#|label|string) corrmetric(correlation|covariance|cholesky)
            intmethod(hammersley|halton|random[, antithetics|mantithetics]) intpoints(#)
            intburn(#) intseed(#) or shared_options]
    Example:
        webuse travel, clear
        cmset id mode
        cmmixlogit choice travelcost, random(termtime) casevars(income)
    Model:
        Each case i chooses the alternative j of the highest utility,

            U_ij = x_ij b + w_ij c_i + z_i a_j + e_ij

        where x are the indepvars, w the variables of random(), and z the casevars() and a constant.
        The errors are those of a logit. The coefficients c_i vary over the cases, and the fit
        estimates their means and spreads by simulated likelihood. The data have a row for each
        alternative of each case, and depvar is 1 in the chosen row.
    Stores:
        @mixed_choices
    """

    name, title = "cmmixlogit", "Mixed logit choice model"
    options = f"{choices.CHOICE_OPTIONS} {MIXING_OPTIONS}"
    eform = Eform("or", "Odds ratio", "baseline relative risk for each outcome")
    predictions = staticmethod(mixlogit_predictions)
    kinds_of_predictions = {"": CmmixlogitPredictions}
    estat = {"ALTernatives": estat_alternatives}
    points_option = "intpoints"
    #: What the equations of the spreads begin with.
    mark = "/"
    default_points = staticmethod(taste_simulation.usual_points)

    def declared(self, request: Request) -> Choices:
        return choices.declared_choices(request, needs_alternatives=False)

    def default_base(self, data: ChoiceData) -> int:
        return choices.most_chosen(data)

    def check_options(self, options: Options) -> None:
        check_mixing(options)

    def fit(self, request: Request) -> Estimates:
        model = choices.specification(request, self.declared(request))
        random = mixing_options.random_terms(request)
        terms = [*model.terms, *(term for option in random for term in option.terms)]
        data = choices.choice_data(request, strict=False, model=model._replace(terms=terms))
        base = data.place_of(request, "basealternative", self.default_base(data))
        families: list[Family] = []
        columns: list[str] = []

        def add_spreads(layout: Layout) -> None:
            columns.extend(name for _, name in layout.names if is_estimated(name))
            found = mixing_options.families_of(request, model.terms, random, data.sample, columns)
            metric = request.options.keyword("corrmetric", "correlation")
            mixing_options.add_spreads(layout, found, columns, metric, self.mark)
            families.extend(found)

        design, layout = choices.choice_design(request, data, base, add_spreads)
        units = data.sample
        if panel := model.declared.panel:
            units = replace(units, group_name=panel, groups=Groups.of_runs([units.values(panel)]))
        points = partial(self.default_points, families, units.unit_count)
        simulation = mixing_options.requested_simulation(
            request, design.shape[1], len(columns), families, points
        )
        problem, logit = _problem(request, data, units, design, layout, simulation)
        del design  # the likelihood has its own differences
        e = estimate(request, problem)
        _store_simulation(e, simulation, problem.likelihood)
        if families:
            store_comparison(e, logit.value, len(problem.start) - len(logit.point))
        choices.store_choices(e, request, data, base)
        e.update(title=self.title)
        if panel:
            _store_panels(e, data, units)
        return e

    def header(self, report: Report) -> list[str]:
        return choices.choice_header(report, _integration_lines(report.e))

    def footer(self, report: Report) -> list[str]:
        return variances_test_lines(report.e, "vs. fixed parameters", width=8)


class Cmxtmixlogit(Cmmixlogit):
    """Mixed logit for panel data: each panel keeps its coefficients through all its cases.

    Syntax:
        cmxtmixlogit depvar [indepvars] [if] [in] [weight] [, cmmixlogit_options]
    Example:
        webuse travel, clear
        generate person = ceil(id / 3)
        cmset person id mode
        cmxtmixlogit choice travelcost, random(termtime)
    Model:
        At each time t, panel i chooses the alternative j of the highest utility,

            U_itj = x_itj b + w_itj c_i + z_it a_j + e_itj

        where x are the indepvars, w the variables of random(), and z the casevars() and a constant.
        The errors are those of a logit. The coefficients c_i vary over the panels and stay the same
        over time, so one person's choices are correlated. The fit estimates their means and spreads
        by simulated likelihood. `cmset panel time alternative` declares the data.
    Stores:
        @mixed_choices
        ivar; tvar -- The panel and time variables.
        N_panel -- The number of panels.
        t_min; t_avg; t_max -- The smallest, mean and largest number of cases in a panel.
    """

    name = "cmxtmixlogit"

    def declared(self, request: Request) -> Choices:
        declared = choices_of(request.data)
        if not (declared.case and declared.panel):
            hint = "Declare them first: cmset PANEL TIME ALTERNATIVE. Or use cmmixlogit."
            raise StataError(459, "data not cmset as panel data", hint)
        return declared

    def header(self, report: Report) -> list[str]:
        e = report.e
        left = [
            e.macro("title"), "", f"Panel variable: {e.macro('ivar')}", "",
            e.macro("tvar") and f"Time variable: {e.macro('tvar')}", "", "", "",
            f"Alternatives variable: {e.macro('altvar') or '<none>'}",
        ]  # fmt: skip
        right: list[Statistic] = [
            report.number("Number of obs", "N"),
            report.number("Number of cases", "N_case"),
            report.number("Number of panels", "N_panel"),
        ]
        for title, stem in (("Cases per panel: min", "t"), ("Alts per case:   min", "alt")):
            right += ["", report.number(title, f"{stem}_min")]
            right += [
                ("avg", fixed(e.scalar(f"{stem}_avg"), 1)),
                report.number("max", f"{stem}_max"),
            ]
        right += ["", *((f"     {name}", value) for name, value in report.model_test())]
        bottom = [*_integration_lines(e), report.likelihood_line()]
        return header(bottom_aligned(left, bottom, len(right)), right, 20, 10)


class Asmixlogit(Cmmixlogit):
    """The older spelling of cmmixlogit, which needs no cmset and takes fewer points by default.

    Syntax:
        asmixlogit depvar [indepvars] [if] [in] [weight], case(varname)
            [alternatives(varname) cmmixlogit_options]
    Example:
        webuse travel, clear
        asmixlogit choice travelcost, case(id) alternatives(mode) random(termtime)
    """

    name, title, mark = "asmixlogit", "Alternative-specific mixed logit", ""
    options = f"""
        case(varname)          -- The variable that tells the cases apart; required.
        ALTernatives(varname)  -- The variable that names each row's alternative. By default the
                               -- alternatives have no names, and so no constants or casevars().
        !case {Cmmixlogit.options}
    """
    default_points = staticmethod(taste_simulation.older_points)

    def check_options(self, options: Options) -> None:
        super().check_options(options)
        if "alternatives" not in options:
            options.refuse("casevars basealternative", "It needs alternatives().")

    def default_base(self, data: ChoiceData) -> int:
        return choices.most_offered(data)


def _problem(
    request: Request,
    data: ChoiceData,
    units: Sample,
    design: Floats,
    layout: Layout,
    simulation: Simulation,
) -> tuple[Problem, Iteration]:
    """With the conditional logit that it starts from."""
    options, cases, weights = request.options, data.sample.panels, units.unit_weights()
    logit = preliminary_fit(
        OneClass(design, data.chosen, cases, units.panels, weights), 0 * design[0]
    )
    tastes, metric = simulation.tastes(len(weights), request.session.random)
    likelihood = MixedLogit(design, data.chosen, cases, units.panels, tastes, weights)
    if "from" not in options:
        names = [name for _, name in layout.names if is_estimated(name)]
        require_positive(names, logit.point, tastes)
    size = np.abs(data.sample.weights[cases.starts]).sum()
    guesses, start = (logit.point, taste_simulation.typical_spreads(logit.hessian, size)), None
    if simulation.has_pilot and not ("from" in options or "constraints" in options):
        start = simulation.pilot_start(likelihood, *guesses)
    if start is None:
        start = taste_simulation.plain_start(tastes, *guesses)
    label = ""
    if simulation.families:
        request.log("", "Fitting fixed parameter model:", "", "Fitting full model:")
        label = request.likelihood_label.replace("Log", "Log simulated")
    request.log("")
    spread_equations = {layout.names[first].eq for first, _ in layout.details.parameter_blocks}
    aliases = {name: eq for eq in spread_equations for name in (eq.strip("/"), f"/{eq}")}
    problem = Problem(
        likelihood, layout, units, start, metric, aliases=choices.choice_aliases(data) | aliases,
        tested=[eq for eq in equations(layout.names) if eq not in spread_equations], label=label,
        follows_stata=not simulation.has_pilot and tastes.random == 1,
    )  # fmt: skip
    return problem, logit


def _store_simulation(e: Estimates, simulation: Simulation, likelihood: Likelihood) -> None:
    assert isinstance(likelihood, MixedLogit) and isinstance(likelihood.mixing, Tastes)
    e.keep(replace(simulation, signs=tuple(likelihood.mixing.signs(likelihood.accepted).tolist())))
    _drop_signs(e)
    e.details.points = simulation.points
    e.update(
        ml_method="d2", intpoints=simulation.points, intburn=simulation.burn,
        intmethod=simulation.method.capitalize(), antithetics=simulation.mirroring,
        mc_rngstate=simulation.state, marginsok="default pr xb", marginsnotok="stdp SCores",
        corrmetric=simulation.metric,
    )  # fmt: skip


def _drop_signs(e: Estimates) -> None:
    """A spread is searched with either sign. The negative one only mirrors its points."""
    signs = np.ones(len(e.b))
    signs[e.details.positive] = np.where(e.b[e.details.positive] < 0, -1, 1)
    for name in (name for name in ("b", "gradient", "V", "V_modelbased") if name in e):
        matrix = e.matrix(name)
        factors = np.outer(signs, signs) if name.startswith("V") else signs
        e.update(**{name: matrix.with_values(matrix.values * factors)})


def _store_panels(e: Estimates, data: ChoiceData, panels: Sample) -> None:
    sizes = panels.panels.sum(data.chosen)
    e.update(
        ivar=panels.group_name, tvar=panel_of(panels.data).time, N_panel=panels.unit_count,
        t_min=sizes.min(), t_max=sizes.max(), t_avg=data.sample.unit_count / panels.unit_count,
    )  # fmt: skip


def _integration_lines(e: Estimates) -> list[str]:
    return choices.integration_lines(e.macro("intmethod"), e.scalar("intpoints"))


cmmixlogit, cmxtmixlogit, asmixlogit = Cmmixlogit(), Cmxtmixlogit(), Asmixlogit()
