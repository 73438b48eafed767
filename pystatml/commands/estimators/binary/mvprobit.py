"""mvprobit, after Cappellari and Jenkins (2003), with Halton draws and unobserved outcomes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.estimators.binary.mvprobit_draws import (
    check_draws,
    point_set,
    requested_draws,
)
from pystatml.commands.estimators.binary.mvprobit_predictions import MvprobitPredictions
from pystatml.errors import StataError, conformability_error, no_observations
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.equations import EquationText, check_equations, parse_equations
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.perfect_prediction import require_variation
from pystatml.estimation.reporting import Report, table_style
from pystatml.estimation.request import Request
from pystatml.estimation.search_results import add_note
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import intervals
from pystatml.inference.maximize import Iteration
from pystatml.inference.wald import wald_test
from pystatml.models.binary import Probit
from pystatml.models.covariance_edges import correlation_edge
from pystatml.models.multivariate_probit import MultivariateProbit, free_correlations
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.tails import chi2_tail
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed, general
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.sample import Sample
from pystatml.syntax.grammar import Parsed

MOST_EQUATIONS = 20


_ON_BOUNDARY = (
    "The maximum lies on a boundary: the correlations of the errors are at their limit, where one "
    "error is determined by the others. The standard errors hold them there."
)


class Mvprobit(Estimator):
    """Multivariate probit, by simulated likelihood.

    With `missing`, an outcome may be unobserved, as under sample selection; its row then
    contributes the probability of the other outcomes.

    Syntax:
        mvprobit ([eq:] depvar [=] indepvars [, noconstant]) (...) ... [if] [in] [weight]
            [, draws(#) seed(#) halton burn(#) antithetics missing beta0 atrho0(matname)
            shared_options]
    Example:
        mvprobit (union = educ exper) (married = educ exper), halton draws(100)
    Model:
            depvar_m = 1 if x_m b_m + e_m > 0,   for each equation m

        The errors are standard normal and freely correlated, and e(b) holds the atanh of each
        correlation. The probabilities are simulated by the GHK method. The test below the table is
        of no correlation at all.
    Stores:
        @likelihood
        depvar -- The dependent variables.
        neqs; nrho -- The numbers of equations and of correlations.
        rho#; serho# -- Each correlation and its standard error, as in e(rho21).
        draws -- The number of draws, mirror images included.
        ll0 -- The sum of the log likelihoods of the separate probits.
        chi2_c; df_c; p_c; chi2_ct -- The test below the table: its statistic, degrees of freedom,
            p-value and kind.
        seed? -- The seed of the random draws.
    """

    name = "mvprobit"
    options = """
        DRaws(integer:1..1e7)
                         -- The number of draws for each observation. The default, 5, is too few for
                         -- results that you will publish.
        Seed(#)          -- The seed of the random draws; 123456789 by default.
        HALton           -- Use Halton draws, which are more accurate. By default the draws are
                         -- pseudorandom.
        BURN(integer:0..1e12)
                         -- With halton, the number of elements skipped at the start of each
                         -- sequence; 0 by default.
        ANTithetics      -- Add the mirror image of each draw, which doubles their number.
        MISSing          -- Keep rows in which only some outcomes are observed. By default they are
                         -- left out.
        Beta0            -- Show the separate probits that give the starting values.
        Atrho0(matname)  -- A vector of starting values for the atanh of the correlations; zeros by
                         -- default.
    """
    weights = "fweight aweight iweight pweight"
    points_option = "draws"
    predictions = MvprobitPredictions

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        check_draws(parsed.options)
        check_equations(parsed.main)

    def fit(self, request: Request) -> Estimates:
        equations = parse_equations(request, request.parsed.main)
        if not 2 <= len(equations) <= MOST_EQUATIONS:
            raise StataError(
                198, f"mvprobit takes 2 to {MOST_EQUATIONS} equations, each in parentheses"
            )
        sample, outcomes = _sample_and_outcomes(request, equations)
        layout, designs, separate = Layout(), [], []
        for equation, outcome in zip(equations, outcomes.T, strict=True):
            design, probit = _one_probit(request, equation, sample, outcome)
            layout.add_equation(equation.name, design)
            designs.append(design.matrix)
            separate.append(probit)
        correlations = free_correlations(len(equations)).names
        for name in correlations:
            layout.add_parameters([name], as_equations=True)
        simulation = requested_draws(request)
        points = point_set(simulation, len(sample), len(equations), request.session.random)
        likelihood = MultivariateProbit(designs, outcomes, points, sample.unit_weights())
        start = np.concatenate(
            [*(p.point for p in separate), _start_correlations(request, len(correlations))]
        )
        request.log("")
        tested = [equation.name for equation in equations]
        edge = correlation_edge(free_correlations(len(equations)), len(start))
        e = estimate(request, Problem(likelihood, layout, sample, start, edge=edge, tested=tested))
        if "k_boundary" in e:
            add_note(e, _ON_BOUNDARY)
        draws = simulation.points * (1 + simulation.antithetics)
        e.update(
            title=f"Multivariate probit (SML, # draws = {draws})", ml_method="d2",
            depvar=" ".join(equation.depvar for equation in equations), k_dv=len(equations),
            neqs=len(equations), draws=draws, nrho=len(correlations), k_aux=len(correlations),
            seed=float(simulation.seed) if simulation.seed.isdecimal() else None,
        )  # fmt: skip
        e.keep(simulation)
        e.details.points = simulation.points
        _store_correlations(e, correlations, sum(probit.value for probit in separate))
        return e

    def table(self, report: Report) -> CoefficientTable:
        table = report.table()
        for block in report.blocks if not report.style.legend else ():
            rho = report.intervals[block[0]].through_tanh()
            # The community command tests rho on its own scale.
            test = intervals(np.array([rho.b]), np.array([rho.se]), report.style.level)[0]
            table.rule()
            table.row(
                report.e.names[block[0]].eq.removeprefix("at"), rho._replace(z=test.z, p=test.p)
            )
        return table

    def footer(self, report: Report) -> list[str]:
        e = report.e
        names = " = ".join(e.names[block[0]].eq.removeprefix("at") for block in report.blocks)
        kind = "Likelihood ratio" if e.macro("chi2_ct") == "LR" else "Wald"
        statistic = f"chi2({general(e.scalar('df_c'))}) = {general(e.scalar('chi2_c'), 8):>8}"
        return [
            f"{kind} test of {names} = 0:",
            f"{'':13}{statistic}   Prob > chi2 = {fixed(e.scalar('p_c'), 4)}",
        ]


def _sample_and_outcomes(
    request: Request, equations: Sequence[EquationText]
) -> tuple[Sample, Floats]:
    """The outcomes are rows x equations, with NaN where one is unobserved."""
    if "missing" not in request.options:
        terms = [term for equation in equations for term in equation.terms]
        sample = request.sample(terms, *(equation.depvar for equation in equations))
    else:
        observed = np.array([request.complete([], equation.depvar) for equation in equations])
        explained = np.array([request.complete(equation.terms) for equation in equations])
        sample = request.sample([])
        sample = sample.keep(
            (observed.any(axis=0) & np.all(explained | ~observed, axis=0))[sample.rows]
        )
        if not len(sample):
            raise no_observations()
    return sample, np.column_stack([request.column(eq.depvar, sample) for eq in equations])


def _one_probit(
    request: Request, equation: EquationText, sample: Sample, outcome: Floats
) -> tuple[Design, Iteration]:
    """The equation's design over the whole sample, and its probit where it is observed."""
    if equation.offset:
        raise StataError(198, "option offset() not allowed")
    seen: Mask = ~np.isnan(outcome)
    require_variation(outcome[seen] != 0)
    design = request.design(equation.terms, sample.keep(seen), equation.has_constant)
    model = Probit(design.matrix, outcome[seen] != 0, sample.unit_weights()[seen])
    probit = preliminary_fit(model, np.zeros(design.matrix.shape[1]))
    if "beta0" in request.options:
        _show_probit(request, equation.depvar, design, probit)
    matrix = np.zeros((len(sample), design.matrix.shape[1]))
    matrix[seen] = design.matrix
    return Design(design.names, matrix, design.empty), probit


def _show_probit(request: Request, depvar: str, design: Design, probit: Iteration) -> None:
    style = table_style(request.session, request.options)
    table = CoefficientTable(style, depvar)
    errors = np.sqrt(np.diag(probit.curvature.inverse()))
    table.terms(
        design.estimated, intervals(probit.point, errors, style.level), None, request.data.label_of
    )
    title = f"Probit for starting values: log likelihood = {general(probit.value, 10)}"
    request.out.lines(["", title, *table.lines()])


def _start_correlations(request: Request, count: int) -> Floats:
    if "atrho0" not in request.options:
        return np.zeros(count)
    values = evaluate_matrix(request.session, request.options.text("atrho0")).values.ravel()
    if len(values) != count:
        raise conformability_error(f"atrho0() takes a vector of {count} values.")
    return values


def _store_correlations(e: Estimates, names: Sequence[str], separate_value: float) -> None:
    count = len(names)
    atanh, errors = e.b[-count:], e.standard_errors[-count:]
    for name, rho, error in zip(names, np.tanh(atanh), errors, strict=True):
        e.update(**{name[2:]: rho, f"se{name[2:]}": error * (1 - rho**2)})
    if e.macro("vce") in ("oim", "opg") and "Cns" not in e:
        kind, chi2, df = "LR", max(2 * (e.scalar("ll") - separate_value), 0.0), count
    else:
        test = wald_test(atanh, e.V[-count:, -count:])
        kind, chi2, df = "Wald", test.chi2, test.df
    e.update(ll0=separate_value, chi2_c=chi2, df_c=df, p_c=chi2_tail(df, chi2), chi2_ct=kind)


mvprobit = Mvprobit()
