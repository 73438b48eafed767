"""svy: tabulate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.summaries.survey_table_layout import ITEMS, SurveyTable, table_lines
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.request import Request
from pystatml.estimation.survey import design_header
from pystatml.inference.contingency import likelihood_ratio_chi2, pearson_chi2
from pystatml.inference.estimates import Estimates
from pystatml.inference.survey_tables import Entries, design_effects, entries
from pystatml.inference.variance import sandwich
from pystatml.numerics.arrays import Column
from pystatml.numerics.memory import require_memory
from pystatml.numerics.tails import f_tail
from pystatml.output.formats import fixed, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call, Survey
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_TESTS = {
    "pearson": ("Pearson", "Pear", pearson_chi2),
    "lr": ("Likelihood ratio", "LR", likelihood_ratio_chi2),
}


def _check(parsed: Parsed) -> None:
    options = parsed.options
    if sum(item in options for item in ITEMS) > 1:
        options.refuse("se ci cv", "It goes with only one of cell, count, row and column.")


TABULATE = Grammar(
    "main if in",
    "CELl COUnt row COLumn se ci cv obs PERcent PROPortion MISSing NOMARGinals NOLABel NOTABle "
    "FORmat(%fmt) CELLWidth(integer:1..) STUBWidth(integer:1..) Level(real:10..99.99) PEArson lr "
    "NULl [percent|proportion]",
    _check,
)


@declares(TABULATE)
def svytab(session: Session, call: Call) -> None:
    """Tables of survey data, with Rao and Scott's test of independence. svytab is the older name.

    Syntax:
        svy [, subpop()]: tabulate varname [varname] [if] [in] [, cell count row column se ci cv
            obs percent missing nomarginals nolabel notable format(%fmt) cellwidth(#)
            stubwidth(#) level(#) pearson lr null]
    Example:
        svyset nr [pweight=hours]
        svy: tabulate occupation union, row se
        svytab union, ci
    """
    tabulated(session, call)


def tabulated(session: Session, call: Call) -> SurveyTable:
    """Print the table and store its estimates."""
    parsed = TABULATE.parse(call.text)
    options, names = parsed.options, variables.varlist(session, parsed.main)
    if len(names) > 2:
        raise StataError(103, "too many variables specified")
    if len(names) == 1:
        options.refuse("row column pearson lr null", "It is for a table of two variables.")
    prefixes = call.prefixes._replace(survey=call.prefixes.survey or Survey(""))
    request = Request(session, replace(call, prefixes=prefixes), parsed)
    sample = request.sample([], *([] if "missing" in options else names))
    table, e = _estimated(request, sample, names)
    tests = _tests(e, table, options) if min(table.observations.shape) > 1 else []
    level = options.real("level", session.settings.level)
    shown = [] if "notable" in options else table_lines(table, options, level, e.scalar("df_r"))
    session.post(e)
    session.out.lines(["", *design_header(e), "", *shown, *tests])
    return table


def _estimated(request: Request, sample: Sample, names: list[str]) -> tuple[SurveyTable, Estimates]:
    levels, codes = zip(*(level_codes(sample.values(name)) for name in names), strict=True)
    shape = len(levels[0]), len(levels[1]) if len(names) == 2 else 1
    cells = shape[0] * shape[1]
    require_memory(
        32.0 * cells * (len(sample) + 4 * cells), f"{cells:,} cells", "Group the values."
    )
    cell = codes[0] * shape[1] + (codes[1] if len(names) == 2 else 0)
    members, vce = (cell[:, None] == np.arange(cells)) * 1.0, request.resolved_vce(sample)
    totals = (sample.weights @ members).reshape(shape)
    variance = sandwich(np.eye(cells), members, sample.weights, vce)
    items = [item for item in ITEMS if item in request.options] or ["cell"]
    every = {item: entries(totals, variance, item) for item in ITEMS}
    table = SurveyTable(
        [request.data[name].label or name for name in names],
        [_labels(request, name, values) for name, values in zip(names, levels, strict=True)],
        {item: every[item] for item in items},
        every["cell"].inner,
        members.sum(axis=0).reshape(shape),
        every,
    )
    posted = table.items[items[0]].inner if len(items) == 1 else table.shares
    joint = "_" if max(shape) > 9 else ""
    columns = tuple(f"p{row + 1}{joint}{column + 1}" for row, column in np.ndindex(shape))
    layout = Layout().add_equation("", Design(columns, members))
    e = basic_estimates(request, layout, sample, posted.values.ravel(), posted.variance, vce)
    assert request.survey and vce.strata
    request.survey.store(e, vce.strata)
    stubs = [
        [f"{letter}{n + 1}" for n in range(size)] for letter, size in zip("rc", shape, strict=True)
    ]
    e.update(
        cmd="tabulate", F=None, p=None, r=shape[0], c=shape[1], total=totals.sum(),
        rowvar=names[0], colvar=" ".join(names[1:]), setype=items[0] if len(items) == 1 else "cell",
        Prop=Matrix.of(table.shares.values, stubs[0], stubs[1]),
        Obs=Matrix.of(table.observations, stubs[0], stubs[1]),
    )  # fmt: skip
    return table, e


def _labels(request: Request, name: str, values: Column) -> list[str]:
    if request.data[name].is_string:
        return list(values)
    if "nolabel" in request.options:
        return [general(value) for value in values]
    return [request.data.label_of(name, value) or general(value) for value in values]


def _tests(e: Estimates, table: SurveyTable, options: Options) -> list[str]:
    """The lines of the tests of independence, which are also stored in `e`."""
    shares: Entries = table.shares
    size, lines = e.scalar("N"), []
    divisor, df = design_effects(shares, size, "null" in options)
    plain_df, denominator = (
        (len(shares.values) - 1) * (shares.values.shape[1] - 1),
        df * e.scalar("df_r"),
    )
    for option in [option for option in _TESTS if option in options] or ["pearson"]:
        title, suffix, statistic = _TESTS[option]
        chi2 = statistic(size * shares.values)
        p = f_tail(df, denominator, f := float(np.divide(chi2, divisor)))
        if "null" in options:
            suffix = {"Pear": "Penl", "LR": "LRnl"}[suffix]
        results = {"cun": chi2, "F": f, "df1": df, "df2": denominator, "p": p}
        e.update(**{f"{name}_{suffix}": value for name, value in results.items()})
        dfs = ", ".join(fixed(value, 0 if plain_df == 1 else 2) for value in (df, denominator))
        lines += [
            "",
            f"  {title}:",
            f"    Uncorrected   {f'chi2({plain_df})':<16}={fixed(chi2, 4):>10}",
            f"    {'D-B (null)' if 'null' in options else 'Design-based':<14}{f'F({dfs})':<16}="
            f"{fixed(f, 4):>10}     P = {fixed(p, 4)}",
        ]
    return lines
