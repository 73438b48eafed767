"""zip and zinb."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.counts.poisson import (
    INCIDENCE_RATES,
    RATE_OPTIONS,
    CountData,
    count_data,
)
from pystatml.commands.estimators.counts.predictions import (
    CountPredictions,
    NbregPredictions,
    PoissonPredictions,
)
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import boundary_test_line, store_comparison
from pystatml.estimation.equations import equation_options
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.counts import NegativeBinomial, Poisson
from pystatml.models.index_models import Density, Free, IndexModel, Linear
from pystatml.models.latent_errors import LOGISTIC, NORMAL
from pystatml.models.modified_densities import ZeroInflated
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed
from pystatml.output.headers import bottom_aligned, header, spread_out
from pystatml.syntax import scan
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options

_ERRORS = {"logit": LOGISTIC, "probit": NORMAL}


class InflatedPredictions(CountPredictions):
    """pr alone is the probability of a certain zero."""

    statistics = "n ir Pr xb stdp SCores"
    options = f"{CountPredictions.options} Pr()"
    meanings = """
        n   -- The expected count, the certain zeros included.
        pr  -- The probability of a certain zero. pr(n) is that of the count n, and pr(a, b) that of
            -- a count from a to b.
    """

    def __init__(self, e: Estimates) -> None:
        super().__init__(e)
        self.error = _ERRORS[e.macro("inflate")]
        self.plain = (NbregPredictions if e.command == "zinb" else PoissonPredictions)(e)

    def density(self, y: Floats) -> Density:
        return ZeroInflated(self.plain.density(y), self.error, y == 0)

    def at_least(self, count: Floats, at: Point) -> Floats:
        return self.error.cdf(-at.indexes[:, 1]) * self.plain.at_least(count, at)

    def n(self, options: Options) -> Statistic:
        def mean(at: Point) -> Floats:
            return self.error.cdf(-at.indexes[:, 1]) * np.exp(at.index)

        return replace(super().n(options), function=mean, derivatives=None)

    def pr(self, options: Options) -> Statistic:
        if options.raw("pr"):
            return super().pr(options)
        return Statistic(f"Pr({self.depvar}=0)", lambda at: self.error.cdf(at.indexes[:, 1]))

    def xb(self, options: Options) -> Statistic:
        return replace(super().xb(options), lone_column=0)


class Zip(Estimator):
    """Poisson regression with extra zeros, whose probability is a logit or a probit.

    Syntax:
        zip depvar [indepvars] [if] [in] [weight], inflate(varlist|_cons [, offset(varname)
            noconstant]) [probit vuong noconstant exposure(varname) offset(varname) irr
            shared_options]
    Example:
        generate overtime = floor(max(hours - 2080, 0) / 100)
        zip overtime educ, inflate(married)
    Model:
        With probability F(zg) the count is certainly zero, where z are the terms of inflate() and F
        is the logistic or the normal distribution function. Otherwise it is Poisson with mean
        exp(xb), and may be zero too. So a positive coefficient in the equation `inflate` lowers the
        expected count.
    Stores:
        @likelihood @null?
        N_zero -- The number of zeros.
        inflate -- logit or probit.
        vuong? -- The statistic of Vuong's test.
    """

    name, title, plain_title = "zip", "Zero-inflated Poisson regression", "Poisson"
    eform, predictions = INCIDENCE_RATES._replace(equations=1), InflatedPredictions
    has_dispersion = False
    model_based_options = "vuong forcevuong zip"
    options = f"""{RATE_OPTIONS}
        INFlate(varlist)  -- What the probability of a certain zero depends on; _cons for nothing.
        PRObit            -- That probability is a probit. By default it is a logit.
        Vuong             -- Add Vuong's test against the model without extra zeros, as Stata did
                          -- before version 15. Its distribution is not normal for this hypothesis.
        FORCEVuong        -- The newer spelling of vuong.
        !inflate
    """

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        if "constraints" in parsed.options:
            parsed.options.refuse("zip", "That test does not hold under constraints.")
        if parsed.weight and parsed.weight.kind != "fweight":
            parsed.options.refuse("vuong forcevuong", "It takes frequency weights only.")

    def fit(self, request: Request) -> Estimates:
        (depvar, terms), options = request.model(), request.options
        text, option_text = scan.partition(options.text("inflate"), ",")
        inflating = request.terms("" if text == "_cons" else text)
        has_constant, offset = equation_options(request, option_text)
        sample = request.sample([*terms, *inflating], depvar, offset)
        data = count_data(request, depvar, terms, sample)
        if data.counts.y.all():
            raise StataError(498, f"{depvar} is never zero", "Fit the model without inflation.")
        design = request.design(inflating, sample, has_constant)
        zeros = Linear(design.matrix, request.column(offset, sample) if offset else None)
        layout = Layout().add_equation(depvar, data.design).add_equation("inflate", design)
        if self.has_dispersion:
            layout.add_parameters(["lnalpha"], has_parameter_equations(request))
        link = "probit" if "probit" in options else "logit"
        poisson, extra = preliminary_fit(*data.poisson()).point, np.zeros(zeros.size)
        model, null_value = _model(data, zeros, link, self.has_dispersion), None
        rest = np.append(extra, np.zeros(int(self.has_dispersion)))
        if data.design.has_constant:
            request.log("", "Fitting constant-only model:", "")
            flat = data._replace(linear=data.linear.constant_only())
            null = _model(flat, zeros, link, self.has_dispersion)
            null_value = preliminary_fit(null, np.append(data.constant(), rest), request).value
        request.log("", "Fitting full model:", "")
        problem = Problem(model, layout, sample, np.append(poisson, rest), tested=[depvar])
        e = estimate(request, replace(problem, null_value=null_value))
        e.details.offsets = {
            eq: x for eq, x in ((depvar, request.offset_name), ("inflate", offset)) if x
        }
        e.update(depvar=depvar, title=self.title, inflate=link, ml_method="d2")
        e.update(N_zero=sample.keep(data.counts.y == 0).size, k_aux=int(self.has_dispersion))
        if "zip" in options:
            simpler = preliminary_fit(_model(data, zeros, link, False), np.append(poisson, extra))
            store_comparison(e, simpler.value, 1)
        if "vuong" in options or "forcevuong" in options:
            e.update(vuong=self._vuong(data, model.contributions(e.b[layout.estimated]), poisson))
        return e

    def _vuong(self, data: CountData, inflated: Floats, poisson: Floats) -> float:
        plain, b = data.poisson()[0], poisson
        if self.has_dispersion:
            plain = IndexModel(NegativeBinomial(data.counts), [data.linear, Free()], data.weights)
            b = preliminary_fit(plain, np.append(poisson, 0.0)).point
        gaps, size = inflated - plain.contributions(b), data.weights.sum()
        mean = data.weights @ gaps / size
        return float(mean / np.sqrt(data.weights @ (gaps - mean) ** 2 / (size - 1) / size))

    def header(self, report: Report) -> list[str]:
        e = report.e
        right = [report.number("Number of obs", "N")]
        right += [("Nonzero obs", f"{e.scalar('N') - e.scalar('N_zero'):,.0f}")]
        right += [report.number("Zero obs", "N_zero"), *report.model_test()]
        top = [e.macro("title"), f"Inflation model: {e.macro('inflate')}"]
        return header(bottom_aligned(top, [report.likelihood_line()], len(right)), right)

    def footer(self, report: Report) -> list[str]:
        lines = boundary_test_line(report.e, "of alpha=0")
        if "vuong" in report.e:
            z = report.e.scalar("vuong")
            test = f"Vuong test of {self.name} vs. standard {self.plain_title}: z = {fixed(z, 2)}"
            lines.append(spread_out(test, f"Pr>z = {fixed(float(NORMAL.cdf(np.array(-z))), 4)}"))
        return lines


class Zinb(Zip):
    """Negative binomial regression with extra zeros, whose probability is a logit or a probit.

    Syntax:
        zinb depvar [indepvars] [if] [in] [weight], inflate(varlist|_cons [, offset(varname)
            noconstant]) [probit vuong zip noconstant exposure(varname) offset(varname) irr
            shared_options]
    Example:
        generate overtime = floor(max(hours - 2080, 0) / 100)
        zinb overtime educ if year == 1987, inflate(married)
    Model:
        With probability F(zg) the count is certainly zero, where z are the terms of inflate() and F
        is the logistic or the normal distribution function. Otherwise it is negative binomial with
        mean m = exp(xb) and variance m(1 + alpha m), and may be zero too. So a positive coefficient
        in the equation `inflate` lowers the expected count.
    Stores:
        @likelihood @null?
        N_zero -- The number of zeros.
        inflate -- logit or probit.
        vuong? -- The statistic of Vuong's test.
        @comparison?
    """

    name, title = "zinb", "Zero-inflated negative binomial regression"
    plain_title, has_dispersion = "negative binomial", True
    options = f"""{Zip.options}
        zip  -- Add the likelihood-ratio test against zip.
    """

    def table(self, report: Report) -> CoefficientTable:
        return report.with_derived({"alpha": report.shown[-1].exponentiated()})


def _model(data: CountData, zeros: Linear, link: str, has_dispersion: bool) -> IndexModel:
    count = (NegativeBinomial if has_dispersion else Poisson)(data.counts)
    density = ZeroInflated(count, _ERRORS[link], data.counts.y == 0)
    indexes = [data.linear, zeros, Free()] if has_dispersion else [data.linear, zeros]
    return IndexModel(density, indexes, data.weights)


zip_, zinb = Zip(), Zinb()
