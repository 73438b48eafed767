"""bayesstats."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pystatml.commands.bayes.draws import draws_of
from pystatml.commands.bayes.names import without_matrix_marks
from pystatml.commands.bayes.options import SUMMARY_OPTIONS, TABLE_OPTIONS, settings_from
from pystatml.commands.bayes.quantities import SUBSET_OPTIONS, Quantity, legend, quantities_in
from pystatml.commands.postestimation.fits import ACTIVE, models_named
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, invalid_option
from pystatml.estimation.reporting import table_style
from pystatml.inference.bayes.summaries import gelman_rubin, summarize
from pystatml.output.formats import count, general
from pystatml.output.headers import Statistic, header
from pystatml.output.posterior_tables import PosteriorTable, summary_cells, summary_table
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Dispatch, ParsedBy, TextAndOptions, declares
from pystatml.syntax.options import Options

_SHARED = f"NOLEGend SHOWREffects {TABLE_OPTIONS}"
_SUMMARY = TextAndOptions(f"{SUMMARY_OPTIONS} {SUBSET_OPTIONS} SEPCHains {_SHARED}")
_ESS = TextAndOptions(
    f"corrlag(integer:1..) corrtol(real:0..1) {SUBSET_OPTIONS} SEPCHains {_SHARED}"
)
_GRUBIN = TextAndOptions(f"sort {_SHARED}")
_IC = TextAndOptions(
    "BASEmodel() BAYESFactor diconly MARGLMethod({LMETropolis}) [diconly|bayesfactor]"
)


def _each_set(quantities: list[Quantity], options: Options) -> Iterator[tuple[str, list[Quantity]]]:
    """The chains pooled or, under sepchains, one by one; each with the suffix of its results."""
    if "sepchains" not in options:
        yield "", quantities
        return
    options.refuse("chains", "sepchains shows every chain.")
    for at in range(len(quantities[0].values)):
        yield f"_chain{at + 1}", [q._replace(values=q.values[at : at + 1]) for q in quantities]


def _heading(title: str, quantities: list[Quantity], suffix: str, width: int) -> list[str]:
    values = quantities[0].values
    right: list[Statistic] = [("MCMC sample size", count(values.size))]
    if len(values) > 1:
        right.insert(0, ("Number of chains", count(len(values))))
    left = [title, f"Chain {suffix.removeprefix('_chain')}"] if suffix else [title]
    return ["", *header(left, right, 16, 9, width)]


def _lines(
    session: Session, table: PosteriorTable, quantities: list[Quantity], cells: list[str]
) -> list[str]:
    rows = [(quantity.name, text) for quantity, text in zip(quantities, cells, strict=True)]
    table.add(rows, session.data.label_of)
    return table.lines()


@declares(_SUMMARY)
def _summary(session: Session, text: str) -> None:
    main, options = _SUMMARY.parse(text)
    everything, style = quantities_in(session, main, options), table_style(session, options)
    settings = settings_from(options, everything[0].values.shape[1])
    session.r = {"clevel": settings.level, "hpd": float(settings.hpd)}
    for suffix, quantities in _each_set(everything, options):
        summaries = [summarize(quantity.values, settings) for quantity in quantities]
        cells = [summary_cells(summary, style) for summary in summaries]
        lines = _lines(session, summary_table(style, settings), quantities, cells)
        top = _heading("Posterior summary statistics", quantities, suffix, len(lines[0]))
        session.out.lines([*top, *legend(quantities, options), "", *lines])
        columns = ["Mean", "Std_dev", "MCSE", "Median", "CrI_lower", "CrI_upper"]
        rows = [summary[:6] for summary in summaries]
        session.r[f"summary{suffix}"] = Matrix.of(rows, [q.name for q in quantities], columns)
    _store_sample(session, everything, options)


def _store_sample(session: Session, quantities: list[Quantity], options: Options) -> None:
    session.r |= {
        "mcmcsize": float(quantities[0].values.size),
        "nchains": float(len(quantities[0].values)),
        "skip": float(options.integer("skip", 0)),
        "names": " ".join(str(quantity.name) for quantity in quantities),
    }


@declares(_ESS)
def _ess(session: Session, text: str) -> None:
    main, options = _ESS.parse(text)
    everything, style = quantities_in(session, main, options), table_style(session, options)
    settings = settings_from(options, everything[0].values.shape[1])
    session.r = {"corrlag": float(settings.corrlag), "corrtol": settings.corrtol}
    for suffix, quantities in _each_set(everything, options):
        sizes = [summarize(quantity.values, settings).ess for quantity in quantities]
        total = quantities[0].values.size
        rows = [(ess, total / ess, ess / total) for ess in sizes]
        cells = [f"{ess:11.2f}{time:13.2f}{share:14.4f}" for ess, time, share in rows]
        table = PosteriorTable(style, f"{'ESS':>11}{'Corr. time':>13}{'Efficiency':>14}")
        lines = _lines(session, table, quantities, cells)
        top = _heading("Efficiency summaries", quantities, suffix, len(lines[0]))
        session.out.lines([*top, *legend(quantities, options), "", *lines])
        columns = ["ESS", "Corr_time", "Efficiency"]
        session.r[f"ess{suffix}"] = Matrix.of(rows, [q.name for q in quantities], columns)
    _store_sample(session, everything, options)


@declares(_GRUBIN)
def _grubin(session: Session, text: str) -> None:
    main, options = _GRUBIN.parse(text)
    quantities = quantities_in(session, main, options)
    chains, size = quantities[0].values.shape
    if chains == 1:
        hint = "Fit the model with nchains(2) or more."
        raise StataError(198, "the Gelman-Rubin diagnostic needs several chains", hint)
    if "sort" in options:
        quantities.sort(key=lambda quantity: -gelman_rubin(quantity.values))
    ratios = [gelman_rubin(quantity.values) for quantity in quantities]
    table = PosteriorTable(table_style(session, options), f"{'Rc':>10}")
    lines = _lines(session, table, quantities, [f"{general(ratio):>10}" for ratio in ratios])
    facts: list[Statistic] = [
        ("Number of chains", count(chains)),
        ("MCMC size, per chain", count(size)),
        ("Max Gelman-Rubin Rc", general(max(ratios))),
    ]
    session.out.lines([
        "", "Gelman-Rubin convergence diagnostic", "", *header([], facts, 20, 11, 34),
        *legend(quantities, options), "", *lines, "Convergence rule: Rc < 1.1",
    ])  # fmt: skip
    by_name = Matrix.of(np.array(ratios)[:, None], [q.name for q in quantities], ["Rc"])
    session.r = {
        "mcmcsize": float(size), "nchains": float(chains), "Rc_max": max(ratios), "Rc": by_name,
    }  # fmt: skip


@declares(_IC)
def _ic(session: Session, text: str) -> None:
    main, options = _IC.parse(text)
    models = models_named(session, main)
    if not models:
        raise StataError(301, "last estimates not found")
    for _, e in models:
        draws_of(e)
    names = [name for name, _ in models]
    if (base := options.text("basemodel", names[0])) not in names:
        raise invalid_option("basemodel", f"The models are {', '.join(names)}.")
    marginals = np.array([e.scalar("lml_lm") for _, e in models])
    factors = marginals - marginals[names.index(base)]
    factors[names.index(base)] = np.nan
    columns = {"DIC": np.array([e.scalar("dic") for _, e in models])}
    if options.one_of("diconly bayesfactor") == "bayesfactor":
        columns |= {"log(ML)": marginals, "BF": np.exp(factors)}
    elif "diconly" not in options:
        columns |= {"log(ML)": marginals, "log(BF)": factors}
    values = np.column_stack(list(columns.values()))
    rows = [Name("", "active" if name == ACTIVE else name) for name in names]
    table = PosteriorTable(table_style(session, options), "".join(f"{c:>11}" for c in columns))
    for name, row in zip(rows, values, strict=True):
        table.text_row(name.name, "".join(f"{general(value):>11}" for value in row))
    session.out.lines(["", "Bayesian information criteria", "", *table.lines()])
    if "diconly" not in options:
        session.out.line("Note: Marginal likelihood (ML) is computed")
        session.out.line("      using Laplace-Metropolis approximation.")
    if len({(e.scalar("N"), e.macro("depvar")) for _, e in models}) > 1:
        session.out.line("Note: The models differ in their data, so they cannot be compared.")
    session.r = {"ic": Matrix.of(values, rows, columns), "names": " ".join(names)}


_HANDLERS: dict[str, Callable[[Session, str], None]] = {
    "SUMMary": _summary, "ess": _ess, "GRubin": _grubin, "ic": _ic,
}  # fmt: skip
_BAYESSTATS = Dispatch("bayesstats", _HANDLERS, lacking="PPVALues")


@declares(ParsedBy(lambda text: _BAYESSTATS.check(without_matrix_marks(text))))
def bayesstats(session: Session, call: Call) -> None:
    """Summarize the draws of a Bayesian fit, and compare such fits.

    summary -- The posterior mean, standard deviation, median and credible interval of parameters,
        or of expressions in them.
    ess -- The effective sample size: how many independent draws the chain is worth.
    grubin -- Gelman and Rubin's check that several chains agree. Values above 1.1 say that they do
        not.
    ic -- The DIC, the marginal likelihood and the Bayes factors of stored fits.

    Syntax:
        bayesstats summary [parameters] [([label:] expression)] [, clevel(#) hpd batch(#) skip(#)
            corrlag(#) corrtol(#) chains(numlist) sepchains showreffects nolegend]
        bayesstats ess [parameters] [, skip(#) corrlag(#) corrtol(#) chains(numlist) sepchains]
        bayesstats grubin [parameters] [, sort]
        bayesstats ic [names] [, basemodel(name) bayesfactor diconly]
    Options:
        clevel(#) -- The level of the credible intervals, in percent.
        hpd -- Give the shortest intervals. By default they have equal tails.
        skip(#) -- Pass over # draws after each one that is used; none by default.
        chains(numlist); sepchains -- Use only these chains, or show each by itself. By default all
            are pooled.
        showreffects -- Show the random effects too.
        basemodel(name) -- The fit that the others are compared with; by default the first.
        bayesfactor -- Show the Bayes factors, and not their logs.
        diconly -- Show only the DIC.
    Example:
        bayes, rseed(1) mcmcsize(1000) burnin(500): regress lwage educ exper
        bayesstats summary {lwage:educ} (sd: sqrt({sigma2})), hpd
    """
    subcommand, rest = _BAYESSTATS.chosen(without_matrix_marks(call.text))
    subcommand(session, rest)
