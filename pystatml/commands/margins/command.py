"""margins."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from pystatml.commands.margins import request
from pystatml.commands.margins.display import LastMargins, show
from pystatml.commands.margins.request import Asked
from pystatml.commands.margins.results import margins_estimates
from pystatml.commands.margins.sample import population_of
from pystatml.commands.margins.settings import settings_of
from pystatml.commands.postestimation.derived import publish
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.margins.averages import Averager, Changed, Response
from pystatml.estimation.margins.cells import Block, Level
from pystatml.estimation.margins.estimability import Estimability
from pystatml.estimation.margins.population import Population
from pystatml.estimation.margins.scenarios import Effect
from pystatml.estimation.reporting import STYLE_OPTIONS, table_style
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options, parse_options

_DISPLAY = f"{STYLE_OPTIONS} NOATLegend"
_UNSUPPORTED = (
    "within() pwcompare pwcompare() MCOMPare() CONTinuous force emptycells() GRand "
    "ESTIMTOLerance() CHAINrule NOCHAINrule saving() generate()"
)
_GRAMMAR = Grammar(
    "main if in aweight fweight iweight pweight",
    "PRedict(...) EXPression() dydx() eyex() dyex() eydx() at(...) ATMEANs ASBALanced over() "
    "subpop() Outcome() ALTernative() CONTRast() CONTRast vce() NOSE NOWEIGHTs NOEsample "
    f"NOESTIMCheck df() post {_DISPLAY} {_UNSUPPORTED}",
)


def margins(session: Session, call: Call) -> None:
    """Predictive margins, marginal effects and their contrasts, with delta-method errors.

    Syntax:
        margins [marginlist] [if] [in] [weight] [, predict(options) ... expression(exp)
            {dydx|eyex|dyex|eydx}(varlist) at(atspec) ... atmeans asbalanced over(varlist)
            subpop([varname] [if]) outcome(alternatives[, altsubpop])
            alternative(alternatives|simultaneous) contrast(atcontrast(op) nowald effects)
            noesample noweights noestimcheck nose df(#) post noatlegend display_options]
    Example:
        mlogit occupation i.married exper
        margins married, at(exper = (0(5)15)) predict(outcome(2))
    """
    if session.e.command == "margins" and call.text[:1] in ("", ",") and _is_replay(call.text):
        show(session, session.e, parse_options(call.text, _DISPLAY))
        publish(session, session.e, post=False)
        return
    parsed, source = _GRAMMAR.parse(call.text), predictions_of(session)
    options = parsed.options
    _refuse_unsupported(options)
    level = table_style(session, options).level  # a bad option fails before the work
    asked = request.asked_predictions(session, source, options)
    population = population_of(session, parsed, [prediction for prediction, _ in asked])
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
    )
    blocks = _blocks(session, averager, parsed.main, options)
    e = margins_estimates(averager, asked, blocks, options)
    e.update(cmdline=call.line)
    e.details.level = level
    show(session, e, options)
    publish(session, e, "post" in options)
    session.r |= {"cmd": "margins"}
    session.state(LastMargins).e = e


def _is_replay(text: str) -> bool:
    return not parse_options(text, f"{_DISPLAY} *").others


def _refuse_unsupported(options: Options) -> None:
    for name in (item.partition("(")[0].lower() for item in _UNSUPPORTED.split()):
        if name in options:
            raise unsupported(f"margins, {name}{'()' if options.raw(name) else ''}")
    if options.choice("vce", "delta UNCONDitional", "delta") != "delta":
        hint = "Standard errors treat the covariates as fixed, as vce(delta) does."
        raise unsupported("margins, vce(unconditional)", hint)


def _responses(population: Population, asked: Sequence[Asked], options: Options) -> list[Response]:
    weights = population.weights
    numbers = [(Level("_predict", n + 1),) if len(asked) > 1 else () for n in range(len(asked))]
    responses = [
        Response(n, a.prediction, weights, weights) for n, a in zip(numbers, asked, strict=True)
    ]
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
    terms, across_at = request.terms_of(session, population, main), request.at_contrast(options)
    effects: Sequence[Effect | None] = averager.effects or [None]
    pairs = [(effect, term) for effect in effects for term in terms]
    if "alternative" in options and not any(averager.is_by_alternative(*pair) for pair in pairs):
        raise invalid_option("alternative", "No alternative-specific covariate is changed.")
    if across_at and len(averager.settings) < 2:
        raise invalid_option("contrast", "atcontrast() needs two values of at() or more.")
    is_contrast = [bool(term.contrasts or across_at) for term in terms]
    if not all(is_contrast) and (any(is_contrast) or "contrast" in options):
        hint = "Give every term a contrast operator, as in margins r.a r.b."
        raise unsupported("a term without an operator among contrasts", hint)
    if "nose" in options and "post" in options:
        raise StataError(184, "options nose and post may not be combined")
    return [averager.block(e, term).contrasted([*across_at, *term.contrasts]) for e, term in pairs]
