"""The bayes prefix."""

from __future__ import annotations

from pystatml.commands.bayes.display import eform_of, show, shown_names
from pystatml.commands.bayes.draws import draws_of, save_draws, stored_settings
from pystatml.commands.bayes.model import Model
from pystatml.commands.bayes.options import (
    INTEGRATION_OPTIONS,
    KINDS,
    OPTIONS,
    REFUSED,
    REPLAY_OPTIONS,
    UNUSED_OPTIONS,
    schedule_from,
    settings_from,
)
from pystatml.commands.bayes.priors import igamma_default, normal_default, parse_prior
from pystatml.commands.bayes.results import estimates_of, kept_names, store_summaries
from pystatml.commands.bayes.sampling import Sampler
from pystatml.commands.resampling.saving import saving_from
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.reporting import table_style
from pystatml.estimation.request import Request
from pystatml.output.posterior_tables import model_summary
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Leads
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.option_tables import option_names
from pystatml.syntax.options import Options, parse_options


def _parse(text: str) -> tuple[Options, str]:
    """The options, and the command; for a replay, none."""
    head, command = scan.partition(text, ":")
    before, option_text = scan.partition(head, ",")
    if before or command == "":
        raise invalid_syntax("Write bayes [, options]: COMMAND.")
    options = parse_options(option_text or "", OPTIONS if command else REPLAY_OPTIONS)
    if command:
        settings_from(options, schedule_from(options).size)
        options.integer("nchains", 1)
        normal_default(options)
        igamma_default(options)
        for prior in options.every("prior"):
            parse_prior(prior)
    return options, command or ""


def _estimator(session: Session, word: str) -> Estimator:
    command = None if word in session.programs else session.commands.find(word)
    if not (command and command.name in KINDS and isinstance(command.handler, Estimator)):
        raise unsupported(f"bayes: {word}", f"The prefix serves {', '.join(KINDS)}.")
    return command.handler


def _parsed_command(estimator: Estimator, text: str) -> Parsed:
    parsed = estimator.grammar.parse(text)
    for names, reason in REFUSED.items():
        parsed.options.refuse(names, reason)
    if parsed.weight and parsed.weight.kind != "fweight":
        hint = "A posterior takes only fweights, which count observations."
        raise StataError(101, f"{parsed.weight.kind}s not allowed", hint)
    return parsed


def _note_unused(session: Session, options: Options) -> None:
    for name in dict.fromkeys(option_names(f"{UNUSED_OPTIONS} {INTEGRATION_OPTIONS}")):
        if name in options:
            session.out.line(f"note: option {name} tunes Stata's method, and does not apply here.")


class Bayes:
    """Fit a model by sampling from its posterior.

    The prefix serves regress, probit, logit, logistic, mlogit, clogit, ologit, oprobit, poisson and
    nbreg, and the random-effects forms of xtlogit, xtprobit, xtologit, xtoprobit and xtmlogit. A
    parameter is named in braces, as in {union:educ}. The draws are not those of Stata for the same
    seed, but their distribution is the same. docs/reference/bayes.md lists the priors.

    Syntax:
        bayes [, prior(parameters, distribution) normalprior(#) igammaprior(# #)
            iwishartprior(# [matname]) mcmcsize(#) burnin(#) thinning(#) rseed(#) nchains(#)
            initial(parameter # ...) exclude(parameters) saving(filename[, replace]) dryrun
            clevel(#) hpd batch(#) or rrr irr eform show() noshow() showreffects
            nomodelsummary noheader notable display_options]: estimation_command
    Example:
        bayes, rseed(1) mcmcsize(1000) prior({union:educ}, normal(0, 1)): logit union educ
    """

    syntax = Leads(lambda text: _parse(text)[1])
    option_tables = {"Options": OPTIONS}

    def __call__(self, session: Session, call: Call) -> None:
        own, command = _parse(call.text)
        if not command:
            self.replay(session, call.text[1:])
            return
        word, text = scan.first_word(command)
        estimator = _estimator(session, word)
        parsed = _parsed_command(estimator, text)
        options = parsed.options.without("covariance").merged(own)
        # Whatever can be wrong with the options fails before the sampling.
        eform, saving = eform_of(estimator, options), saving_from(session, options)
        settings = settings_from(options, schedule_from(options).size)
        table_style(session, options)
        inner = Call(word, text, call.statement, call.prefixes)
        model = Model.of(estimator, Request(session, inner, parsed, estimator.vces), options)
        shown_names(kept_names(model, options), options)
        sampler = Sampler(model, options)
        _note_unused(session, options)
        if "dryrun" in options:
            session.out.lines(model_summary(model.likelihood_line(), model.prior_lines(), 78))
            return
        e = estimates_of(model, sampler.run(), options, settings)
        e.update(cmdline=call.line)
        session.post(e)
        show(session, e, options, eform)
        save_draws(session, e, saving)

    def replay(self, session: Session, option_text: str) -> None:
        options, e = parse_options(option_text, REPLAY_OPTIONS), session.e
        size, saving = draws_of(e).size, saving_from(session, options)
        eform = eform_of(_estimator(session, e.macro("cmdname")), options)
        if (settings := settings_from(options, size, stored_settings(e))) != stored_settings(e):
            store_summaries(e := e.copy(), settings)
        show(session, e, options, eform)
        save_draws(session, session.e, saving)


bayes = Bayes()
