"""Prints a Bayesian fit: the model summary, the header and the table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.bayes.draws import Draws, draws_of, stored_settings
from pystatml.commands.bayes.names import is_effect, positions_in
from pystatml.commands.bayes.options import EFORM_OPTIONS
from pystatml.data import terms
from pystatml.data.matrix import Name
from pystatml.errors import StataError
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.reporting import Eform, table_style
from pystatml.inference.bayes.summaries import summarize
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import count, fixed, general
from pystatml.output.headers import Statistic, bottom_aligned, header
from pystatml.output.posterior_tables import model_summary, summary_cells, summary_table
from pystatml.runtime.session import Session
from pystatml.syntax.option_tables import option_names
from pystatml.syntax.options import Options


def eform_of(estimator: Estimator, options: Options) -> Eform | None:
    given = options.one_of(" ".join(dict.fromkeys(option_names(EFORM_OPTIONS))))
    if given == "eform":
        return Eform("eform", options.text("eform") or "exp(b)")
    if given and given not in option_names(estimator.replay_options):
        raise StataError(198, f"option {given} not allowed", f"{estimator.name} does not have it.")
    return estimator.eform_for(Estimates(), options)


def shown_names(names: Sequence[Name], options: Options) -> set[Name]:
    shown = {name for name in names if not is_effect(name)}
    if options.one_of("show noshow") == "show":
        shown = {names[at] for at in positions_in(options.raw("show"), names)}
    if text := options.raw("showreffects"):
        shown |= {names[at] for at in positions_in(text, names)}
    elif "showreffects" in options:
        if not any(map(is_effect, names)):
            hint = "The model has no panel effects, or it was fitted without this option."
            raise StataError(198, "option showreffects not allowed", hint)
        shown |= set(filter(is_effect, names))
    return shown - {names[at] for at in positions_in(options.raw("noshow"), names)}


def show(session: Session, e: Estimates, options: Options, eform: Eform | None) -> None:
    draws, out = draws_of(e), session.out
    table, notes = _table(session, e, draws, options, eform)
    width = len(table[0])
    if "nomodelsummary" not in options:
        out.lines(model_summary(draws.likelihood, draws.priors, width))
    if "initsummary" in options:
        out.lines(["", "Initial values:", *_initial_values(e)])
    if "noheader" not in options:
        out.lines(["", *_header(e, options.text("title", e.macro("title")), width)])
    if "notable" not in options:
        out.lines(["", *table, *notes])
    out.lines(e.details.notes)


def _initial_values(e: Estimates) -> list[str]:
    starts = e.matrix("init")
    return [
        f"Chain {number}: "
        + " ".join(f"{{{name}}} {general(x)}" for name, x in zip(starts.cols, row, strict=True))
        for number, row in enumerate(starts.values, 1)
    ]


def _header(e: Estimates, title: str, width: int) -> list[str]:
    def number(label: str, name: str) -> Statistic:
        return label, count(e.scalar(name))

    def rate(label: str, name: str, digits: int = 6) -> Statistic:
        return label, general(float(f"{e.scalar(name):.4g}"), digits + (e.scalar(name) < 0.1))

    left, several = [title, e.macro("method")], e.scalar("nchains") > 1
    labels = ["MCMC iterations", "Burn-in", "MCMC sample size"]
    right: list[Statistic] = []
    if several:
        right = [number("Number of chains", "nchains"), "Per MCMC chain:"]
        labels = ["    Iterations", "    Burn-in", "    Sample size"]
    right += map(number, labels, ("mcmciter", "burnin", "mcmcsize"))
    if "N_g" in e:
        left = bottom_aligned(left, [f"Group variable: {e.macro('ivar')}"], len(right) + 1)
        right += [number("Number of groups", "N_g"), "Obs per group:", number("min", "g_min")]
        right += [("avg", fixed(e.scalar("g_avg"), 1)), number("max", "g_max")]
    if "baselab" in e:
        left = bottom_aligned(left, [f"Base outcome: {e.macro('baselab')}"], len(right) + 1)
    right += [
        number("Number of obs", "N"),
        rate("Avg acceptance rate" if several else "Acceptance rate", "arate"),
        rate("Avg efficiency: min" if several else "Efficiency:  min", "eff_min"),
        rate("avg", "eff_avg"),
        rate("max", "eff_max"),
    ]
    if several:
        right.append(rate("Max Gelman-Rubin Rc", "Rc_max"))
    marginal = "Avg log marginal-likelihood" if several else "Log marginal-likelihood"
    if np.isfinite(e.scalar("lml_lm")):
        marginal += f" = {general(e.scalar('lml_lm'), 10)}"
    return header(bottom_aligned(left, [marginal], len(right)), right, 16, 10, width)


def _table(
    session: Session, e: Estimates, draws: Draws, options: Options, eform: Eform | None
) -> tuple[list[str], list[str]]:
    """Its lines, and the notes below it."""
    settings, style = stored_settings(e), table_style(session, options)
    shown, eqs = shown_names(draws.names, options), e.macro("eqnames").split()
    cells, is_sticky = {}, False
    for name, values in zip(draws.names, np.moveaxis(draws.values, 2, 0), strict=True):
        if name in shown:
            summary = summarize(np.exp(values) if eform and name.eq in eqs else values, settings)
            cells[name], is_sticky = summary_cells(summary, style), is_sticky or summary.is_sticky
    shown_eqs = {name.eq for name in shown}
    columns = [
        name
        for name in draws.columns
        if name in shown or (name.eq in shown_eqs and not terms.is_estimated(name.name))
    ]
    is_single = shown_eqs - {""} <= {e.macro("depvar")} and e.macro("cmd") != "regress"
    is_single = is_single and "N_g" not in e
    table = summary_table(style, settings, eform.title if eform else "Mean")
    table.depvar = e.macro("depvar") if is_single else ""
    rows = [(name, cells.get(name, "")) for name in columns]
    table.add(rows, session.data.label_of, not is_single, e.details.empty)
    notes = []
    if eform and any(name.eq not in eqs for name in shown):
        where = "equation" if len(eqs) == 1 else f"{len(eqs)} equations"
        notes.append(f"Note: Estimates are transformed only in the first {where}.")
    if eform and eform.baseline and any(name.name == "_cons" for name in shown):
        notes.append(f"Note: _cons estimates {eform.baseline}.")
    if offset := e.macro("offset"):
        notes.append(f"Note: {offset} is included in the model as the offset.")
    if is_sticky:
        notes.append(f"Note: There is a high autocorrelation after {settings.corrlag} lags.")
    return table.lines(), notes
