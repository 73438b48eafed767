"""sureg."""

from __future__ import annotations

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.constraints import constraints_from
from pystatml.estimation.equations import check_equations, parse_equations
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.model_test import slope_positions
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Vce
from pystatml.inference.wald import wald_test
from pystatml.models.linear import LeastSquares, centred_squares
from pystatml.models.linear_system import LinearSystem
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.formats import abbreviated, count, fixed, general
from pystatml.output.ruled import lower_triangle
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options

_TOLERANCE = 1e-6
# Errors whose correlations have a smaller eigenvalue are linearly dependent.
_SINGULAR = 1e-10


class SuregPredictions(Predictions):
    statistics = "xb stdp Residuals"
    meanings = """
        residuals  -- The outcome of an equation less its prediction.
    """

    def margins_defaults(self) -> list[str]:
        return [f"xb equation({equation.name})" for equation in self.equations]

    def residuals(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            return np.column_stack(list(map(at.column, self.depvar.split()))) - at.indexes

        return Statistic(self.equation_labels("Residuals"), of_rows, picked_by="equation")


class Sureg(Estimator):
    """Seemingly unrelated regressions, by feasible generalized least squares.

    Syntax:
        sureg ([name:] depvar [=] indepvars [, noconstant]) (depvars = indepvars) ... [if] [in]
            [weight] [, isure iterate(#) constraints(numlist) dfk small corr display_options]
    Example:
        sureg (lwage educ exper) (hours educ married), corr
        test [lwage]educ = [hours]educ
    Model:
        Each equation is a linear regression, and the errors of a row may be correlated across
        equations. The first step fits the equations by least squares. The second fits them
        together, weighted by the inverse covariance of those residuals. If all equations have the
        same terms and no constraints, the coefficients are those of regress, and the gain is that
        you can test across equations.
    Stores:
        @fit
        depvar -- The dependent variables.
        eqnames -- The names of the equations.
        method -- sure or isure.
        Sigma -- The covariance matrix of the errors that the fit used.
        ll -- The log likelihood under normal errors.
        r2_#; rmse_# -- R-squared and the root of the mean squared error, of each equation.
        mss_#; rss_# -- Its model and residual sums of squares.
        df_m#; p_# -- Its number of slopes, and the p-value of their test.
        chi2_#?; F_#? -- The statistic of that test; F with small.
        df_r? -- With small, the degrees of freedom of the system.
        chi2_bp?; df_bp? -- With corr, the statistic of Breusch and Pagan's test, and its degrees of
            freedom.
    """

    name, weights, vces, method_options = "sureg", "aweight fweight", "gls", ""
    predictions = SuregPredictions
    options = """
        Isure                     -- Repeat the two steps until the coefficients settle.
        ITerate(integer:1..16000) -- The most repetitions of isure; 300 by default.
        NOLOg                     -- Hide the log of isure.
        Constraints(numlist)      -- Impose these linear constraints.
        dfk                       -- Divide each product of residuals by the geometric mean of
                                  -- their degrees of freedom. By default the divisor is N.
        SMall                     -- Report t and F, with the degrees of freedom of the system.
    """
    display_options = """
        CORr  -- Show the correlations of the residuals, and Breusch and Pagan's test of them.
    """

    def _check_fit(self, parsed: Parsed) -> None:
        check_equations(parsed.main)
        super()._check_fit(parsed)

    def check_options(self, options: Options) -> None:
        options.refuse("robust cluster", "Fit each equation by regress, and combine them by suest.")
        if options.text("vce").startswith(("r", "cl")):
            options.refuse("vce", "Fit each equation by regress, and combine them by suest.")

    def fit(self, request: Request) -> Estimates:
        texts, options = parse_equations(request, request.parsed.main), request.options
        if any(text.offset for text in texts):
            raise StataError(198, "option offset() not allowed")
        depvars = [text.depvar for text in texts]
        sample = request.sample([term for text in texts for term in text.terms], *depvars)
        designs = [request.design(text.terms, sample, text.has_constant) for text in texts]
        layout, size = Layout(), sample.size
        for text, design in zip(texts, designs, strict=True):
            layout.add_equation(text.name, design)
        outcomes = np.column_stack([request.column(name, sample) for name in depvars])
        weights = sample.weights * size / sample.weights.sum()
        system = LinearSystem([design.matrix for design in designs], outcomes, weights)
        if (dfs := size - np.diff(system.edges)).min() < 1:
            raise StataError(2001, "insufficient observations")
        divisors = (
            np.sqrt(np.outer(dfs, dfs)) if "dfk" in options else np.full((len(dfs),) * 2, size)
        )
        fit, covariance, constraints = _fitted(request, system, layout, divisors)
        e = basic_estimates(request, layout, sample, fit.b, fit.bread, Vce())
        names, products = [text.name for text in texts], system.products(fit.b)
        method = "isure" if "isure" in options else "sure"
        log_determinant = np.linalg.slogdet(2 * np.pi * products / size)[1]
        e.update(
            depvar=" ".join(depvars), eqnames=" ".join(names), k_eq=len(names), k=len(e.b),
            title="Seemingly unrelated regression", method=method,
            Sigma=Matrix.of(covariance, names, names), Cns=constraints, vce=None,
            ll=-size / 2 * (log_determinant + len(names)),
            df_r=dfs.sum() if "small" in options else None,
        )  # fmt: skip
        for place, (y, design) in enumerate(zip(outcomes.T, designs, strict=True)):
            total = centred_squares(y, weights) if design.has_constant else weights @ y**2
            divisor = dfs[place] if "dfk" in options or "small" in options else size
            _store_equation(e, place, products[place, place], total, divisor)
        return e

    def header(self, report: Report) -> list[str]:
        e, rule = report.e, "-" * 78
        test = "F" if "df_r" in e else "chi2"
        titles = f'Equation{"Obs":>16}   Params         RMSE  "R-squared"{test:>10}{f"P>{test}":>9}'
        lines = [e.macro("title"), rule, titles, rule]
        for number, name in enumerate(e.macro("eqnames").split(), 1):
            rmse, r2, statistic, p = (e.scalar(f"{x}_{number}") for x in ("rmse", "r2", test, "p"))
            sizes = f"{count(e.scalar('N')):>10}{count(e.scalar(f'df_m{number}')):>9}"
            figures = f"{general(rmse):>13}{fixed(r2, 4):>12}{fixed(statistic, 2):>11}"
            lines.append(f"{abbreviated(name, 14):<14}{sizes}{figures}{fixed(p, 4):>9}")
        return [*lines, rule]

    def show(self, session: Session, e: Estimates, options: Options) -> None:
        super().show(session, e, options)
        if "corr" in options:  # no footer, since users ask for it with notable
            session.out.lines(self._correlations(Report(session, e, options)))

    def _correlations(self, report: Report) -> list[str]:
        sigma = report.e.matrix("Sigma")
        sds = np.sqrt(np.diag(sigma.values))
        correlations = sigma.values / np.outer(sds, sds)
        pairs = correlations[np.tril_indices(len(sds), -1)]
        chi2, df = report.e.scalar("N") * float(pairs @ pairs), len(pairs)
        report.e.update(chi2_bp=chi2, df_bp=df)
        matrix = lower_triangle(sigma.with_values(correlations), "", "%9.4f", report.style.linesize)
        test = f"chi2({df}) = {fixed(chi2, 3):>9}, Pr = {fixed(chi2_tail(df, chi2), 4)}"
        title = "Correlation matrix of residuals:"
        return ["", title, *matrix, "", f"Breusch–Pagan test of independence: {test}"]


def _fitted(
    request: Request, system: LinearSystem, layout: Layout, divisors: Floats
) -> tuple[LeastSquares, Floats, Matrix | None]:
    """The fit, the covariance of the errors that it used, and e(Cns)."""
    basis, origin, matrix = np.eye(system.edges[-1]), np.zeros(system.edges[-1]), None
    if text := request.options.text("constraints"):
        constraints, matrix = constraints_from(request.session, text, layout, {})
        basis, origin = constraints.basis, constraints.origin
    fit = system.fitted(np.eye(len(divisors)), basis, origin)
    for number in range(1, request.options.integer("iterate", 300) + 1):
        before, covariance = fit.b, system.products(fit.b) / divisors
        sds = np.sqrt(np.diag(covariance))
        has_errors = np.all(sds > _SINGULAR * np.abs(system.outcomes).max(axis=0))
        if not (has_errors and np.linalg.eigvalsh(covariance / np.outer(sds, sds))[0] > _SINGULAR):
            hint = "If the outcomes are shares that add up to one, leave out one equation."
            raise StataError(506, "covariance matrix of errors is singular", hint)
        fit = system.fitted(covariance, basis, origin)
        change = np.max(np.abs(fit.b - before) / (np.abs(before) + 1))
        if "isure" in request.options:
            request.log(f"Iteration {number}:  Tolerance = {general(change, 10):>10}")
        if "isure" not in request.options or change < _TOLERANCE:
            return fit, covariance, matrix
    raise StataError(430, "convergence not achieved")


def _store_equation(e: Estimates, place: int, residual: float, total: float, df: float) -> None:
    slopes = slope_positions(e.names, [e.macro("eqnames").split()[place]])
    test = wald_test(e.b[slopes], e.V[np.ix_(slopes, slopes)])
    results = {"chi2_": test.chi2, "p_": chi2_tail(test.df, test.chi2)}
    if "df_r" in e:
        statistic = float(np.divide(test.chi2, test.df))
        results = {"F_": statistic, "p_": f_tail(test.df, e.scalar("df_r"), statistic)}
    results |= {"rss_": residual, "mss_": total - residual, "r2_": 1 - residual / total}
    results |= {"rmse_": np.sqrt(residual / df), "df_m": test.df}
    e.update(**{f"{name}{place + 1}": value for name, value in results.items()})


sureg = Sureg()
