"""tabulate, tab1, tab2 and cmtab."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from pystatml.commands.summaries import association, frequency_tables
from pystatml.commands.summaries.categories import Categories
from pystatml.commands.summaries.cell_summaries import show_summaries
from pystatml.commands.summaries.observed import Selection
from pystatml.commands.summaries.options import GrammarWithCapitals, note_skipped_layout
from pystatml.data import missing
from pystatml.data.declarations import choices_of, named_choices_of
from pystatml.data.groups import group_codes
from pystatml.data.matrix import Matrix
from pystatml.data.variable import Variable
from pystatml.errors import StataError, no_observations
from pystatml.inference.contingency import expected_counts
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count, fixed, formatted
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_PARTS = "main if in fweight aweight iweight"
_LAYOUT = "Plot Wrap NOLOg"
_COMMON = f"Missing noLabel noFreq {_LAYOUT}"
_CROSSED = (
    "Row COlumn CEll EXPected CChi2 CLRchi2 nokey rowsort colsort CHi2 LRchi2 V Gamma Taub All "
    "Exact Exact(integer)"
)
_SUMMARY = "Means noMeans STandard noSTandard Freq Obs noObs"


def _check(parsed: Parsed) -> None:
    options = parsed.options
    if "summarize" in options:
        refused = f"sort generate subpop matcell matrow matcol {_CROSSED}"
        options.refuse(refused, "It does not go with summarize().")
    else:
        options.refuse(_SUMMARY.lower(), "It needs summarize().")


TABULATE = GrammarWithCapitals(
    _PARTS,
    f"{_COMMON} sort Generate() SUBPOP() matcell() matrow() matcol() SUmmarize() "
    f"{_CROSSED} {_SUMMARY}",
    _check,
)
_TAB1 = Grammar(_PARTS, f"{_COMMON} sort Generate()")
_TAB2 = GrammarWithCapitals(_PARTS, f"{_COMMON} {_CROSSED} FIRSTonly")
_CMTAB = GrammarWithCapitals(
    "main if in fweight iweight", f"choice() !choice altwise TRANSpose {_COMMON} {_CROSSED}"
)
_MOST_ROWS, _MOST_CELLS = 12_000, 1_200 * 80


@declares(TABULATE)
def tabulate(session: Session, call: Call) -> None:
    """Count the values of one variable or of two, or summarize a third in each cell.

    Syntax:
        tabulate varname [if] [in] [weight] [, missing nolabel nofreq sort generate(stub)
            subpop(varname) matcell(name) matrow(name)]
        tabulate varname varname [if] [in] [weight] [, missing nolabel nofreq row column cell
            expected cchi2 clrchi2 nokey rowsort colsort chi2 lrchi2 V gamma taub all exact
            matcell() matrow() matcol()]
        tabulate varname [varname] [if] [in] [weight], summarize(varname) [missing nolabel
            [no]means [no]standard [no]freq [no]obs]
    Options:
        missing -- Count missing values as a category. By default their rows are left out.
        nolabel -- Show the values, and not their labels.
        sort -- Put the most frequent value first.
        generate(stub) -- Create an indicator for each value.
        row; column; cell -- Add the percentages within each row, within each column, or of the
            whole.
        nofreq -- Leave out the counts.
        expected -- Add the counts that independence would give.
        chi2; lrchi2; exact -- Test independence by Pearson's test, the likelihood ratio, or
            Fisher's exact test.
        V; gamma; taub -- Measure association by Cramer's V, by gamma, or by Kendall's tau-b.
        matcell(name); matrow(name); matcol(name) -- Store the counts, and the values of the rows
            and columns.
        summarize(varname) -- Show this variable's mean and standard deviation in each cell.
    Example:
        tabulate union married, row chi2
    """
    parsed = TABULATE.parse(call.text)
    options, names = parsed.options, variables.varlist(session, parsed.main)
    if len(names) > 2:
        raise StataError(103, "too many variables specified", "See tab1 and tab2.")
    if call.by:
        options.refuse("generate", "It may not be combined with by.")
    _tabulate(session, names, Selection(session, parsed, call.by), options)


@declares(_TAB1)
def tab1(session: Session, call: Call) -> None:
    """Make a one-way table of each variable.

    Syntax:
        tab1 varlist [if] [in] [weight] [, missing nolabel nofreq sort]
    Example:
        tab1 union married
    """
    _tabulate_each(session, call, _TAB1.parse(call.text), 1)


@declares(_TAB2)
def tab2(session: Session, call: Call) -> None:
    """Make a two-way table of each pair of variables.

    Syntax:
        tab2 varlist [if] [in] [weight] [, firstonly two-way options of tabulate]
    Example:
        tab2 union married black, chi2
    """
    _tabulate_each(session, call, _TAB2.parse(call.text), 2)


def _tabulate_each(session: Session, call: Call, parsed: Parsed, ways: int) -> None:
    names = variables.varlist(session, parsed.main)
    if len(names) < ways:
        raise StataError(102, "too few variables specified")
    selection = Selection(session, parsed, call.by)
    for chosen in combinations(names, ways):
        if "firstonly" in parsed.options and chosen[0] != names[0]:
            break
        session.out.lines(["", f"-> tabulation of {' by '.join(chosen)}"])
        _tabulate(session, list(chosen), selection, parsed.options)


def _tabulate(session: Session, names: list[str], selection: Selection, options: Options) -> None:
    data = session.data
    note_skipped_layout(session, options, "plot wrap")
    if len(names) == 1:
        options.refuse(f"matcol {_CROSSED}", "It is for two-way tables.")
    else:
        options.refuse("sort generate subpop", "It is for one-way tables.")
    summarized = "summarize" in options and variables.varname(session, options.text("summarize"))
    complete = ([] if "missing" in options else names) + ([summarized] if summarized else [])
    selection = selection.without_missing(data.columns(complete))
    if not selection.rows.any():
        session.out.line("no observations")
        session.r = dict.fromkeys(["N", "r", "c"][: len(names) + 1], 0.0)
        return
    ways = [
        Categories.of(data, name, selection.rows, "nolabel" not in options, _MOST_ROWS)
        for name in names
    ]
    if np.prod([len(way.values) for way in ways]) > _MOST_CELLS:
        raise StataError(134, "too many values")
    if summarized:
        show_summaries(session, ways, summarized, selection, options)
    elif len(ways) == 1:
        _one_way(session, ways[0], selection, options)
    else:
        _two_way(session, ways[0], ways[1], selection, options)


def _one_way(session: Session, rows: Categories, selection: Selection, options: Options) -> None:
    weights, total = selection.frequencies(), _total(selection)
    if "subpop" in options:  # the other rows still give the table their categories
        is_in = session.data.numbers(variables.varname(session, options.text("subpop"))) != 0
        part = selection.without_missing([np.where(is_in, 0.0, np.nan)])
        weights, total = np.zeros(len(weights)), _total(part)
        weights[is_in[selection.rows]] = part.frequencies()
    shown = rows.by_frequency(weights) if "sort" in options else rows
    counts = shown.totals(weights)
    if "generate" in options:
        _add_indicators(session, options.text("generate"), rows, selection.rows)
    _save_matrices(session, options, counts[:, None], [shown])
    if "nofreq" not in options and not session.out.quiet:
        shares = 100 * counts / counts.sum()
        lines = [
            f"{_frequency(number):>11}{fixed(share, 2):>12}{fixed(reached, 2):>12}"
            for number, share, reached in zip(counts, shares, np.cumsum(shares), strict=True)
        ]
        lines.append(f"{_frequency(counts.sum()):>11}{100:12.2f}")
        heading = "      Freq.     Percent        Cum."
        session.out.lines(frequency_tables.one_way(shown, heading, lines))
    session.r = {"N": total, "r": float(len(counts))}


def _frequency(number: float) -> str:
    return count(number) if number.is_integer() else formatted(number, "%10.0gc").strip()


def _total(selection: Selection) -> float:
    is_summed = selection.kind in ("fweight", "iweight")
    return float(selection.frequencies().sum() if is_summed else selection.rows.sum())


def _add_indicators(session: Session, stub: str, levels: Categories, rows: Mask) -> None:
    data = session.data
    data.require_room(data.rows, len(levels.values))
    for place, value in enumerate(levels.values.tolist()):
        indicator = np.full(data.rows, np.nan)
        indicator[rows] = levels.codes == place
        is_text = isinstance(value, str)
        text = value if is_text else data.label_of(levels.name, value) or formatted(value, "%11.4f")
        data.add(f"{stub}{place + 1}", Variable(indicator, "byte", label=f"{levels.name}=={text}"))


def _save_matrices(
    session: Session, options: Options, counts: Floats, ways: list[Categories]
) -> None:
    matrices = {"matcell": counts}
    for option, way, shape in zip(("matrow", "matcol"), ways, ((-1, 1), (1, -1)), strict=False):
        if way.values.dtype == object:
            options.refuse(option, f"{way.name} is a string variable.")
        matrices[option] = way.values.reshape(shape)
    for option, values in matrices.items():
        if option in options:
            session.set_matrix(options.text(option), Matrix.of(values))


def _two_way(
    session: Session, rows: Categories, columns: Categories, selection: Selection, options: Options
) -> None:
    if selection.kind in ("aweight", "iweight"):
        options.refuse(association.TESTS, "Tests need counts, and so frequency weights.")
    weights = selection.frequencies()
    rows = rows.by_frequency(weights) if "rowsort" in options else rows
    columns = columns.by_frequency(weights) if "colsort" in options else columns
    table = rows.crossed_totals(columns, weights)
    height, width = table.shape
    lines, results = association.tested(table, options)
    _save_matrices(session, options, table, [rows, columns])
    if not session.out.quiet and (layers := layers_of(table, options)):
        if len(layers) > 1 and "nokey" not in options:
            session.out.lines(frequency_tables.key(list(layers)))
        cells, linesize = list(layers.values()), session.out.linesize
        session.out.lines(frequency_tables.two_way(rows, columns, cells, linesize))
    session.out.lines(["", *lines] if lines else [])
    session.r = {"N": _total(selection), "r": float(height), "c": float(width), **results}


def with_totals(table: Floats) -> Floats:
    table = np.column_stack([table, table.sum(axis=1)])
    return np.vstack([table, table.sum(axis=0)])


def layers_of(table: Floats, options: Options) -> dict[str, list[list[str]]]:
    full, expected = with_totals(table), expected_counts(table)
    ratios = np.where(table > 0, table / expected, 1)
    layers = {"frequency": [list(map(_frequency, row)) for row in full]}
    for option, name, values, format in (
        ("expected", "expected frequency", with_totals(expected), "1fc"),
        ("cchi2", "chi2 contribution", with_totals((table - expected) ** 2 / expected), "1fc"),
        ("clrchi2", "LR chi2 contribution", with_totals(2 * table * np.log(ratios)), "1fc"),
        ("row", "row percentage", 100 * full / full[:, -1:], "2f"),
        ("column", "column percentage", 100 * full / full[-1], "2f"),
        ("cell", "cell percentage", 100 * full / full[-1, -1], "2f"),
    ):
        if option in options:
            layers[name] = [[formatted(cell, f"%9.{format}") for cell in row] for row in values]
    if "nofreq" in options:
        del layers["frequency"]
    return layers


@declares(_CMTAB)
def cmtab(session: Session, call: Call) -> None:
    """Tabulate the chosen alternatives of choice data, alone or by another variable.

    Syntax:
        cmtab [varname] [if] [in] [weight], choice(varname) [missing altwise transpose
            two-way options of tabulate]
    Example:
        webuse travel, clear
        cmset id mode
        cmtab, choice(choice)
    """
    parsed = _CMTAB.parse(call.text)
    options, declared = parsed.options, named_choices_of(session.data)
    choice = variables.varname(session, options.required("choice"))
    others = [variables.varname(session, parsed.main)] if parsed.main else []
    if not others:
        options.refuse("transpose", "It is for two-way tables.")
    selection = Selection(session, parsed, call.by)
    needed = [choice, declared.alternatives, *([] if "missing" in options else others)]
    selection.rows &= usable_rows(session, selection.rows, needed, "altwise" in options)
    chosen = session.data.numbers(choice)
    if not np.isin(chosen[selection.rows], (0, 1)).all():
        raise StataError(450, f"{choice} is not a 0/1 variable")
    selection.rows &= chosen == 1
    if not selection.rows.any():
        raise no_observations()
    link = "by" if others else "of"
    session.out.lines(["", f"Tabulation {link} chosen alternatives ({choice} = 1)"])
    names = [declared.alternatives, *others]
    _tabulate(session, names[::-1] if "transpose" in options else names, selection, options)


def usable_rows(session: Session, rows: Mask, names: list[str], altwise: bool) -> Mask:
    """A missing value rules out its whole case, or with `altwise` its own row."""
    data = session.data
    spoiled = rows & np.any([missing.is_missing(values) for values in data.columns(names)], axis=0)
    if altwise or not spoiled.any():
        return ~spoiled
    cases, _ = group_codes(data.columns([choices_of(data).case]))
    return ~np.isin(cases, cases[spoiled])
