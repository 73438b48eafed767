"""margins."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from pystatml.commands.margins import request
from pystatml.commands.margins.comparisons import PAIRWISE_OPTIONS, adjustment_of
from pystatml.commands.margins.display import conclude, replayed
from pystatml.commands.margins.request import Asked
from pystatml.commands.margins.results import Wanted, margins_estimates
from pystatml.commands.margins.sample import population_of
from pystatml.commands.margins.saving import margins_dataset
from pystatml.commands.margins.settings import check_at, settings_of
from pystatml.commands.margins.terms import TermReader, has_contrasts
from pystatml.commands.resampling.saving import saving_from
from pystatml.errors import (
    StataError,
    conflicting_options,
    invalid_option,
    invalid_syntax,
    unsupported,
)
from pystatml.estimation.after_fit import AfterFit, check_prediction
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.influence import influence_of
from pystatml.estimation.margins.averages import Averager, Changed, Response
from pystatml.estimation.margins.cells import Block, Level
from pystatml.estimation.margins.contrasts import contrasted
from pystatml.estimation.margins.estimability import Estimability
from pystatml.estimation.margins.population import Population
from pystatml.estimation.margins.scenarios import Effect, Term
from pystatml.estimation.margins.variances import Variances
from pystatml.estimation.reporting import STYLE_OPTIONS, check_formats, table_style
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares, explains
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.option_tables import alike, option_names
from pystatml.syntax.options import Options, parse_options

_DISPLAY = f"{STYLE_OPTIONS} NOATLegend -- Do not list the values of at() above the table.\n"
_UNSUPPORTED = alike("within() CONTinuous ESTIMTOLerance() generate()", "Refused: not built in.")
_NOT_NEEDED = alike(
    "force CHAINrule NOCHAINrule",
    "These change nothing here: they steer checks and shortcuts that only Stata has.",
)
_OPTIONS = f"""
    PRedict(options...)     -- The prediction to average, given by the options of predict; it may be
                            -- repeated. The default is the estimator's usual one, for each outcome
                            -- if it has several.
    EXPression(exp)         -- Average this function of predict(), xb(), variables and coefficients
                            -- instead.
    dydx(varlist)           -- The marginal effects of these covariates; * means all. For a factor
                            -- it is the change from its base level.
    eyex(varlist)           -- Elasticities: the change of log y with log x.
    dyex(varlist)           -- Semi-elasticities: the change of y with log x.
    eydx(varlist)           -- Semi-elasticities: the change of log y with x.
    at(atspec...)           -- Hold covariates at these values, as in at(educ = (12 16) (median)
                            -- exper); it may be repeated. By default they stay as observed.
    ATMEANs                 -- Hold at their means all covariates that at() does not set.
    ASBALanced              -- Give the levels of each factor equal weight. By default they weigh as
                            -- observed.
    over(varlist)           -- Average within each group of these variables. By default all rows are
                            -- one group.
    by(varlist)             -- Another name for over().
    subpop(varname|if)      -- Average over the rows in which the variable is not zero, or the
                            -- condition holds.
    Outcome(alternatives[,altsubpop])
                            -- After a choice model, whose probabilities to report; by default all.
                            -- altsubpop leaves out the cases that lack the alternative, which
                            -- otherwise count with a probability of zero.
    ALTernative(alternatives|simultaneous)
                            -- After a choice model, in which alternatives a covariate is changed.
                            -- The default is each in turn; simultaneous changes all at once.
    CONTRast(suboptions)    -- Contrast the margins. The suboptions include atcontrast(r),
                            -- overcontrast(r), predictcontrast(r), overall, nowald and effects.
    CONTRast                -- Test that the margins of each term are equal.
    OUTCOMEContrast(operator)
                            -- After a choice model, contrast the outcomes, as with
                            -- outcomecontrast(r).
    ALTERNATIVEContrast(operator)
                            -- After a choice model, contrast the alternatives that are changed.
    PWCOMPare(suboptions)   -- Compare each two margins. The suboptions are effects, cieffects (the
                            -- default), pveffects, cimargins, groups and sort.
    PWCOMPare               -- The same, with the confidence intervals of the differences.
    MCOMPare(method)        -- Adjust for multiple comparisons by bonferroni, sidak or scheffe,
                            -- within each term or with adjustall over all. The default is noadjust.
    GRand                   -- Report the overall margin too. By default it is reported only if no
                            -- term is named.
    vce({{delta|UNCONDitional}})
                            -- The delta method, the default, takes the covariates as fixed.
                            -- unconditional takes them as sampled, and needs a fit with a robust
                            -- variance.
    NOSE                    -- Report no standard errors.
    NOWEIGHTs               -- Average without weights. By default those of the fit apply.
    NOEsample               -- Average over all rows that if and in select. By default only the
                            -- estimation sample counts.
    NOESTIMCheck            -- Report a margin even if it rests on an empty cell or an omitted term.
                            -- By default it is shown as not estimable.
    emptycells({{strict}})  -- A margin that needs an empty cell is not estimable. This is the
                            -- default, and reweight is refused.
    df(real:1..)            -- Use the t distribution with these degrees of freedom. The default is
                            -- z, but t after svy and for the linear prediction of a linear model.
    post                    -- Put the margins in e() in place of the fit, for test, lincom or
                            -- esttab. By default they are in r() only.
    SAVing(filename[,replace])
                            -- Write the margins to a data set, a row for each.
    {_DISPLAY} {_NOT_NEEDED} {_UNSUPPORTED}
    [dydx|eyex|dyex|eydx] [over|by]
    [nose|vce] [contrast|pwcompare]
"""
_GRAMMAR = Grammar("main if in aweight fweight iweight pweight", _OPTIONS)


def _parse(text: str) -> tuple[Parsed, Wanted]:
    """All that can be judged without a fit."""
    parsed = _GRAMMAR.parse(text)
    options = parsed.options
    for name in option_names(_UNSUPPORTED):
        if name in options:
            raise unsupported(f"margins, {name}{'()' if options.raw(name) else ''}")
    if "pwcompare" in options and has_contrasts(parsed.main):
        raise invalid_syntax("The option pwcompare takes no contrast operators.")
    if options.keyword("vce") == "unconditional":
        hint = "vce(unconditional) takes the fit's sample and weights."
        options.refuse("noesample noweights", hint)
        if parsed.weight:
            raise StataError(101, "weights not allowed", hint)
    for setting in options.every("at"):
        check_at(setting)
    if "expression" in options and "predict" in options:
        raise conflicting_options("predict()", "expression()")
    if "#" in options.raw(kind := options.one_of("dydx eyex dyex eydx")):
        raise invalid_option(kind, "It takes covariates, and no interactions.")
    parse_options(scan.partition(options.raw("outcome"), ",")[1] or "", "ALTSUBpop")
    check_formats(options)
    pairwise = parse_options(options.raw("pwcompare"), PAIRWISE_OPTIONS)
    every = options.merged(request.contrast_options(options)).merged(pairwise)
    return parsed, Wanted("margins", every, *adjustment_of(options), "pwcompare" in options)


def _check(text: str, estimator: Estimator | None) -> None:
    for option_text in _parse(text)[0].options.every("predict"):
        check_prediction(option_text, estimator)


@explains({"Options": _OPTIONS})
@declares(AfterFit(_check))
def margins(session: Session, call: Call) -> None:
    """Average predictions, marginal effects and their contrasts, with standard errors.

    `margins` alone averages the prediction over the estimation sample. A factor in the marginlist
    gives that average as if everyone had each of its levels in turn, and `margins, dydx(*)` gives
    the average marginal effects. Write squares and interactions in the model with #, so that the
    effects take them into account; see `help fvvarlist`. `marginsplot` draws the result.
    docs/reference/margins.md says more.

    Syntax:
        margins [marginlist] [if] [in] [weight] [, predict(options) ... expression(exp)
            {dydx|eyex|dyex|eydx}(varlist) at(atspec) ... atmeans asbalanced over(varlist) grand
            subpop([varname] [if]) outcome(alternatives[, altsubpop])
            alternative(alternatives|simultaneous) contrast[(suboptions)] pwcompare[(suboptions)]
            mcompare(bonferroni|sidak|scheffe [adjustall]) vce(delta|unconditional) noesample
            noweights noestimcheck nose df(#) post saving(file[, replace]) noatlegend
            display_options]
    Example:
        logit union i.married c.exper##c.exper
        margins, dydx(*)
        margins married, at(exper = (0(5)15))
    """
    if replayed(session, call, "margins", _DISPLAY):
        return
    (parsed, wanted), source = _parse(call.text), predictions_of(session)
    options = parsed.options
    # A bad option or file fails before the work.
    level, saving = table_style(session, options).level, saving_from(session, options)
    asked = request.asked_predictions(session, source, options)
    population = population_of(session, parsed, [prediction for prediction, _ in asked])
    influence = influence_of(session, source) if options.keyword("vce") == "unconditional" else None
    kind = options.one_of("dydx eyex dyex eydx")
    of_choices = all(prediction.name != "xb" for prediction, _ in asked)
    averager = Averager(
        population,
        _responses(population, asked, options),
        settings_of(session, options, population),
        _alternatives(population, options),
        Estimability(population, "noestimcheck" not in options, of_choices),
        kind,
        request.effects_of(session, population, kind, options.text(kind)) if kind else [],
        is_unconditional=influence is not None,
    )
    blocks = _blocks(session, averager, parsed.main, options)
    e = margins_estimates(Variances(averager, influence), asked, blocks, wanted)
    e.update(cmdline=call.line)
    e.details.level = level
    if saving.path:
        saving.write(margins_dataset(e, list(population.covariates)))
    conclude(session, e, options)


def _responses(population: Population, asked: Sequence[Asked], options: Options) -> list[Response]:
    weights = population.weights
    numbers = [(Level("_predict", n + 1),) if len(asked) > 1 else () for n in range(len(asked))]
    responses = []
    for number, (prediction, _) in zip(numbers, asked, strict=True):
        shares = population.weights_by(prediction.statistic.unit)
        responses.append(Response(number, prediction, shares, shares))
    if population.source.alternatives is None:
        options.refuse("outcome alternative", "It is for choice models; see predict(outcome()).")
        return responses
    text, suboptions = scan.partition(options.raw("outcome"), ",")
    # A case that lacks the alternative counts with a probability of zero, unless it is left out.
    is_conditional = "altsubpop" in parse_options(suboptions or "", "ALTSUBpop")
    is_conditional |= "eyex" in options or "eydx" in options
    crossed, places = [], request.chosen_alternatives(population, "outcome", text)
    for (levels, prediction, _, _), place in product(responses, places):
        level = request.alternative_level(population, "_outcome", place)
        own = weights * (population.codes == place)
        cases = own if is_conditional or prediction.name == "xb" else population.unit_weights
        crossed.append(Response((*levels, level), prediction, own, cases))
    return crossed


def _alternatives(population: Population, options: Options) -> list[Changed]:
    alternatives, text = population.source.alternatives, options.raw("alternative")
    if alternatives is None or (len(text) > 2 and "simultaneous".startswith(text)):
        return [Changed()]
    return [
        Changed(
            (request.alternative_level(population, alternatives.variable, place),),
            np.equal(population.codes, place),
        )
        for place in request.chosen_alternatives(population, "alternative", text)
    ]


def _blocks(session: Session, averager: Averager, main: str, options: Options) -> list[Block]:
    population = averager.population
    across = request.contrasts_across(population, options)
    tests_all = has_contrasts(main) or ("contrast" in options and not any(c.kind for c in across))
    is_any_sum = "lincom" in request.contrast_options(options)
    terms = TermReader(session, population, tests_all, False, is_any_sum).terms(main)
    if not terms or "grand" in options:
        terms.append(Term([], [], []))
    effects: Sequence[Effect | None] = averager.effects or [None]
    pairs = [(effect, term) for effect in effects for term in terms]
    if "alternative" in options and not any(averager.is_by_alternative(*pair) for pair in pairs):
        raise invalid_option("alternative", "No alternative-specific covariate is changed.")
    if tests_all and not across and not all(term.contrasts for term in terms):
        hint = "Name a factor, or give a suboption such as contrast(atcontrast(r))."
        raise StataError(198, "there is nothing to contrast", hint)
    if across and "pwcompare" in options:
        raise conflicting_options("contrast", "pwcompare")
    _refuse_moving_whole_sets(averager, terms)
    blocks = [averager.block(*pair) for pair in pairs]
    if tests_all or across:
        labelled = table_style(session, options).value_labels
        return [
            contrasted(block if labelled else block.unlabelled(), [*across, *term.contrasts])
            for block, (_, term) in zip(blocks, pairs, strict=True)
        ]
    return blocks


def _refuse_moving_whole_sets(averager: Averager, terms: Sequence[Term]) -> None:
    """A change to all the rows of a choice set cancels, and would be reported as no effect."""
    if not any(response.prediction.statistic.is_unnamed_share for response in averager.responses):
        return
    rules = [rule for setting in averager.settings for rule in setting.rules.values()]
    is_set = any(rule.kind != "generate" for rule in rules) or any(term.factors for term in terms)
    if averager.effects or is_set:
        command = averager.population.source.e.command
        raise StataError(
            322,
            f"margins cannot change a covariate of the choice probabilities after {command}",
            "The fit names no alternatives, and a change to all of them cancels. Change one, "
            "as in: margins, over(alt) at(x = generate(x)) at(x = generate(x + (alt == 1)))",
        )
