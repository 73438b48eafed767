"""contrast and pwcompare: margins of the linear prediction, with the other factors balanced."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.margins import comparisons
from pystatml.commands.margins.display import EFORM_OPTIONS, conclude, replayed
from pystatml.commands.margins.request import Asked
from pystatml.commands.margins.results import Wanted, margins_estimates
from pystatml.commands.margins.sample import population_of
from pystatml.commands.margins.settings import setting_of
from pystatml.commands.margins.terms import TermReader, has_contrasts
from pystatml.data.factor_settings import declared_design
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.current_fit import current_fit
from pystatml.estimation.margins.averages import Averager, Changed, Response
from pystatml.estimation.margins.cells import SLOPE, Block, Level
from pystatml.estimation.margins.contrasts import contrasted
from pystatml.estimation.margins.estimability import Estimability
from pystatml.estimation.margins.population import Population
from pystatml.estimation.margins.scenarios import Effect, Rule, Term
from pystatml.estimation.margins.variances import Variances
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.reporting import STYLE_OPTIONS, table_style
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options, parse_options

_DISPLAY = f"{EFORM_OPTIONS} {STYLE_OPTIONS}"
_SHARED = (
    "MCOMPare() ASOBServed ASBALanced EQuation() ATEQuations emptycells({strict}) NOESTIMCheck "
    f"df(real:1..) post {_DISPLAY} [equation|atequations] [asbalanced|asobserved]"
)
_CONTRAST = Grammar(
    "main",
    f"OVERall lincom NOWALD NOEFFects NOSVYadjust {comparisons.EFFECT_OPTIONS} {_SHARED} "
    "[noeffects|effects]",
    lambda parsed: comparisons.adjustment_of(parsed.options),
)
_PWCOMPARE = Grammar(
    "main",
    f"{comparisons.PAIRWISE_OPTIONS} {_SHARED}",
    lambda parsed: comparisons.adjustment_of(parsed.options, allows_ranges=True),
)


@declares(_CONTRAST)
def contrast(session: Session, call: Call) -> None:
    """Test and compare the levels of factors, on the scale of the linear prediction.

    A factor alone gets a joint test that its levels do not differ. An operator before it asks for
    single comparisons, and `r.a@b` makes those at each level of b.

    r.a -- Each level against the base.
    a.a; ar.a -- Each level against the next, and against the one before.
    g.a -- Each level against the mean of all.
    h.a; j.a -- Each level against the mean of the later ones, and of the earlier ones.
    p.a; q.a -- Linear, quadratic and higher trends, in the levels' values or in their order.
    {a -1 .5 .5} -- A contrast with weights of your own.

    Syntax:
        contrast termlist [, overall asobserved lincom equation(eq) atequations
            mcompare(bonferroni|sidak|scheffe [adjustall]) effects cieffects pveffects noeffects
            nowald nosvyadjust noestimcheck df(#) post eform display_options]
    Options:
        asobserved -- Weigh the levels of the other factors as observed. By default they weigh
            equally.
        overall -- Add a joint test of all the terms.
        effects; cieffects; pveffects; noeffects -- Show each contrast with its test and interval,
            with the interval only, with the test only, or not at all.
        nowald -- Leave out the table of tests.
        mcompare(method) -- Adjust for multiple comparisons, within each term or with adjustall over
            all.
        equation(eq); atequations -- Use this equation, or each in turn. The default is the first.
        lincom -- Allow weights that do not sum to zero.
        post -- Put the contrasts into e(), in place of the fit.
    Example:
        regress lwage i.year##i.union
        contrast ar.year union year#union
    """
    if replayed(session, call, "contrast", _DISPLAY):
        return
    parsed = _CONTRAST.parse(call.text)
    options = parsed.options
    options.one_of("noeffects effects")
    wanted = Wanted("contrast", options, *comparisons.adjustment_of(options))
    _run(session, call, parsed, wanted)


@declares(_PWCOMPARE)
def pwcompare(session: Session, call: Call) -> None:
    """Compare each two levels of a factor, on the scale of the linear prediction.

    For differences of probabilities, use `margins, pwcompare`.

    Syntax:
        pwcompare termlist [, asobserved equation(eq) atequations
            mcompare(bonferroni|sidak|scheffe|tukey|snk|duncan|dunnett [adjustall]) effects
            cieffects pveffects cimargins groups sort noestimcheck df(#) post eform display_options]
    Options:
        mcompare(method) -- Adjust for multiple comparisons. tukey, snk, duncan and dunnett need
            `regress` with its default variance.
        effects; cieffects; pveffects -- Show each difference with its test and interval, with the
            interval only, which is the default, or with the test only.
        cimargins -- Show the margins themselves.
        groups -- Mark with one letter the levels that do not differ significantly.
        sort -- Sort the rows by their values.
        asobserved; equation(eq); atequations; post -- As in `help contrast`.
    Example:
        regress lwage i.year educ
        pwcompare year, mcompare(tukey) effects
    """
    if replayed(session, call, "pwcompare", _DISPLAY):
        return
    parsed = _PWCOMPARE.parse(call.text)
    if has_contrasts(parsed.main):
        raise invalid_syntax("pwcompare takes no contrast operators.")
    method, adjusts_all = comparisons.adjustment_of(parsed.options, allows_ranges=True)
    if comparisons.uses_ranges(method):
        comparisons.require_ordinary_regression(method, current_fit(session))
    if method == "dunnett":
        parsed.options.refuse("groups", "dunnett compares each level with the base only.")
    _run(session, call, parsed, Wanted("pwcompare", parsed.options, method, adjusts_all, True))


def _run(session: Session, call: Call, parsed: Parsed, wanted: Wanted) -> None:
    options, source = parsed.options, Predictions(current_fit(session))
    if not parsed.main:
        raise StataError(100, "termlist required", "Name a factor of the fit.")
    level = table_style(session, options).level
    places = _equations(session, source, parsed)
    predictions = [source.chosen(f"xb nooffset equation(#{p + 1})", session.data) for p in places]
    if not source.e.in_sample(session.data).any():  # the estimates came from a file
        parsed = replace(parsed, options=options.merged(parse_options("noesample", "noesample")))
    population = population_of(session, parsed, predictions)
    names = [source.equations[place].name for place in places]
    responses = [
        Response((Level("_eqns", n, name),) if names[1:] else (), p, *[population.weights] * 2)
        for n, (name, p) in enumerate(zip(names, predictions, strict=True), 1)
    ]
    estimability = Estimability(population, "noestimcheck" not in options)
    setting = setting_of(session, population, _rules(population, options))
    averager = Averager(population, responses, [setting], [Changed()], estimability, "", [])
    reader = TermReader(session, population, not wanted.is_pairwise, True, "lincom" in options)
    terms = reader.terms(parsed.main)
    if not wanted.is_pairwise and not all(term.contrasts for term in terms):
        raise invalid_syntax("Each term of contrast needs a factor.")
    if comparisons.uses_ranges(wanted.method):
        _note_unbalanced(session, population, terms)
    blocks = [_block(averager, term, names[0] if len(names) == 1 else "") for term in terms]
    e = margins_estimates(Variances(averager), [Asked(p, "") for p in predictions], blocks, wanted)
    kind = "Pairwise comparisons" if wanted.is_pairwise else "Contrasts"
    e.update(
        title=f"{kind} of marginal linear predictions", cmdline=call.line, at=None, k_at=None,
        vce=None, vcetype=None, xvars=None,
        margin_method=options.one_of("asbalanced asobserved", "asbalanced"),
    )  # fmt: skip
    e.details.level = level
    conclude(session, e, options)


def _equations(session: Session, source: Predictions, parsed: Parsed) -> list[int]:
    """The places of the equations: by default the first with coefficients of its own."""
    options = parsed.options
    if options.one_of("equation atequations") == "equation":
        return [source.place_of("equation", options.text("equation"), session.data)]
    places = [p for p, eq in enumerate(source.equations) if set(eq.estimated.values()) - {"_cons"}]
    if not places:
        raise StataError(322, "the last fit has no covariates")
    return places if "atequations" in options or "_eqns" in parsed.main else places[:1]


def _rules(population: Population, options: Options) -> dict[str, Rule]:
    """As in Stata, a continuous covariate counts as zero."""
    asked, rules = options.one_of("asbalanced asobserved"), {}
    for name, covariate in population.covariates.items():
        declared = declared_design(population.observed.observed, covariate.part.variable)
        if not covariate.levels:
            rules[name] = Rule("zero")
        elif (asked or declared) != "asobserved":
            rules[name] = Rule("asbalanced")
    return rules


def _block(averager: Averager, term: Term, equation: str) -> Block:
    source = averager.population.source
    for own in (eq for eq in source.equations if equation and eq.name == equation):
        if absent := [factor.name for factor in term.factors if factor.name not in own.variables]:
            hint = f"It is not in the equation {equation}; choose another with equation()."
            raise StataError(322, f"factor '{absent[0]}' not found in list of covariates", hint)
    if not term.slope:
        return contrasted(averager.block(None, term), term.contrasts)
    effect = Effect(term.slope)
    block = replace(averager, kind="dydx", effects=[effect]).block(effect, term)
    return contrasted(replace(block, effect=f"{SLOPE}{effect.name}"), term.contrasts)


def _note_unbalanced(session: Session, population: Population, terms: list[Term]) -> None:
    names = dict.fromkeys(factor.name for term in terms for factor in term.factors)
    for name in names:
        if np.ptp(list(population.shares(name).values())) > 1e-9:
            session.out.line(f"note: the method assumes balanced data, and {name} is unbalanced.")
