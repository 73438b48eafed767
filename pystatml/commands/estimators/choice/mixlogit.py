"""mixlogit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.choice.clogit import conditional_start
from pystatml.data.groups import Groups
from pystatml.data.terms import is_base, is_estimated, unmarked
from pystatml.errors import StataError
from pystatml.estimation.choice_sets import person_choices, require_positive
from pystatml.estimation.choices import jointly_independent
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference import wald
from pystatml.inference.estimates import Estimates
from pystatml.models.conditional_logit import ConditionalLogit
from pystatml.models.mixed_logit import MixedLogit, Mixing
from pystatml.numerics.tails import chi2_tail
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term

DRAW_OPTIONS = """
    NRep(integer:1..1e7)
                   -- The number of Halton draws for each person; 50 by default.
    BURN(integer)  -- The number of elements skipped at the start of each sequence; 15 by default.
"""


class Mixlogit(Estimator):
    """Mixed logit with normal or lognormal coefficients, by simulated likelihood.

    Syntax:
        mixlogit depvar [indepvars] [if] [in] [weight], group(varname) rand(varlist) [id(varname)
            ln(#) corr nrep(#) burn(#) shared_options]
    Example:
        webuse travel, clear
        mixlogit choice travelcost, group(id) rand(termtime) nrep(200)
    Model:
        In each choice set, person i takes the alternative j of the highest utility,

            U_ij = x_ij b + w_ij c_i + e_ij

        where x are the indepvars, w the variables of rand(), and the errors those of a logit. The
        coefficients c_i vary over persons, and the fit estimates their means and standard
        deviations with Halton draws. The data have a row for each alternative, and depvar is 1 in
        the chosen row.

        `mixlpred` then gives the probabilities, `mixlbeta` each person's coefficients, and
        `mixlcov` their covariances.
    Stores:
        @mixlogit
        ll_0 -- The log likelihood of the conditional logit, against which the header tests.
    """

    name, title = "mixlogit", "Mixed logit model"
    options = f"""
        Group(varname)  -- The variable that tells the choice sets apart; required.
        RAnd(varlist)   -- The variables whose coefficients are random. mixlogit requires it.
        ID(varname)     -- The person, whose coefficients are the same in all choices. By default
                        -- each choice set is another person's.
        LN(integer:0..) -- The last so many variables of rand() have lognormal coefficients. The
                        -- default is 0: all are normal.
        CORR            -- Let the random coefficients be correlated. By default they are
                        -- independent.
        {DRAW_OPTIONS}
        !group
    """
    points_option = "nrep"
    #: Whether the last random coefficient is a price's, which multiplies the others.
    is_wtp = False

    def random_terms(self, request: Request) -> list[Term]:
        return request.terms(request.options.text("rand"))

    def check_options(self, options: Options) -> None:
        options.required("price" if self.is_wtp else "rand")

    def fit(self, request: Request) -> Estimates:
        options = request.options
        depvar, fixed_terms = request.model()
        random_terms = self.random_terms(request)
        sample, sets, chosen = person_choices(request, depvar, [*fixed_terms, *random_terms])
        group, person = request.variable("group"), request.variable("id")
        fixed, random = _designs(request, fixed_terms, random_terms, sample, sets)
        x, weights = np.hstack([fixed.matrix, random.matrix]), sample.unit_weights()
        mixing = Mixing(
            len(fixed.estimated), len(random.estimated), options.integer("ln", 0) + self.is_wtp,
            "corr" in options, *draw_counts(options), self.is_wtp,
        )  # fmt: skip
        row_weights = sample.panels.spread(weights)
        conditional = ConditionalLogit(x, chosen, sets, row_weights[sets.starts])
        logit = preliminary_fit(conditional, conditional_start(conditional, x, chosen, row_weights))
        if "from" not in options:
            require_positive(fixed.estimated + random.estimated, logit.point, mixing)
        problem = Problem(
            MixedLogit(x, chosen, sets, sample.panels, mixing, weights),
            _layout(fixed, random, mixing), sample, mixing.start(logit.point),
            tested=["Mean"], null_value=None if self.is_wtp else logit.value, follows_stata=True,
        )  # fmt: skip
        request.log("")
        e = estimate(request, problem)
        e.update(
            title=self.title, depvar=depvar, group=group, id=person, ml_method="d2",
            indepvars=" ".join(fixed.estimated + random.estimated), kfix=mixing.fixed,
            krnd=mixing.random, krln=mixing.lognormal, corr=mixing.correlated, nrep=mixing.draws,
            burn=mixing.burn, k_aux=mixing.correlated * (len(mixing.places) - x.shape[1]),
        )  # fmt: skip
        e.details.points = mixing.draws
        if e.macro("chi2type") == "LR":  # against the conditional logit, so of the spreads
            df = wald.rank(e.V) - x.shape[1]
            e.update(df_m=df, p=chi2_tail(df, e.scalar("chi2")))
        return e

    def footer(self, report: Report) -> list[str]:
        if report.e.scalar("corr"):
            return []
        return [
            "The sign of the estimated standard deviations is irrelevant: interpret them as",
            "being positive",
        ]


def draw_counts(options: Options) -> tuple[int, int]:
    return options.integer("nrep", 50), options.integer("burn", 15)


def fitted_mixing(e: Estimates, draws: int, burn: int) -> Mixing:
    fixed, random, lognormal = (int(e.scalar(name)) for name in ("kfix", "krnd", "krln"))
    return Mixing(fixed, random, lognormal, bool(e.scalar("corr")), draws, burn, "price" in e)


def _designs(
    request: Request, fixed_terms: list[Term], random_terms: list[Term], whole: Sample, sets: Groups
) -> tuple[Design, Design]:
    sample = replace(whole, groups=sets)
    fixed, random = (request.within_design(terms, sample) for terms in (fixed_terms, random_terms))
    lost = [name for name in random.names if not is_estimated(name) and not is_base(name)]
    if lost or not random.estimated:
        # Leaving it out would shift the draws, and the variables that ln() counts.
        hint = (
            "Each variable of rand() must vary within groups, and not be collinear with the rest."
        )
        name = unmarked((lost or random.names)[0])
        raise StataError(459, f"{name} cannot have a random coefficient", hint)
    if twice := set(fixed.estimated) & set(random.estimated):
        raise StataError(498, f"{min(twice)} cannot have both a fixed and a random coefficient")
    random, fixed = jointly_independent(request, [random, fixed], sets)
    return fixed, random


def _layout(fixed: Design, random: Design, mixing: Mixing) -> Layout:
    layout = Layout().add_equation("Mean", fixed).add_equation("Mean", random)
    if not mixing.correlated:
        return layout.add_equation("SD", random)
    places = mixing.places[mixing.fixed + mixing.random :]
    names = [f"l{row - mixing.fixed + 1}{column}" for row, column in places]
    return layout.add_parameters(names, as_equations=True)


mixlogit = Mixlogit()
