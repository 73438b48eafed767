"""table, as Stata 17 and later have it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.summaries import table as two_way
from pystatml.commands.summaries.observed import Selection
from pystatml.commands.tables.collect import making, older_table, statistics
from pystatml.commands.tables.collect.cell_styles import (
    FORMAT_OPTIONS,
    STAR_OPTIONS,
    format_results,
    set_stars,
)
from pystatml.commands.tables.collect.cells import Cells
from pystatml.commands.tables.collect.gathering import Wanted, gathered
from pystatml.commands.tables.collect.getting import run_for_results
from pystatml.commands.tables.collect.parsing import side_texts, tight_words
from pystatml.commands.tables.skipping import skip_options
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.output.collections.collection import Collection, Item
from pystatml.output.collections.style import Layout
from pystatml.output.collections.tags import HIDDEN, crossed, dimension_of
from pystatml.output.formats import formatted
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

# format(), row and column belong to the older form, but have always gone with statistic() here.
_GRAMMAR = Grammar(
    older_table.PARTS,
    "STATistic(...) COMMand(...) TOTals() NOTOTals Missing ZEROcounts LISTwise stars() append "
    f"Format() row COLumn {FORMAT_OPTIONS} {making.MAKING_OPTIONS} [totals|nototals] "
    "[format|nformat]",
)
_RESULT = re.compile(r"^\w+\s*=|^[er]\(|^mean\b")
_KEYWORDS = (
    "result",
    "var",
    "across",
    "command",
    "statcmd",
    "colname",
    "coleq",
    "rowname",
    "roweq",
)


class _Statistic(NamedTuple):
    name: str
    varlist: str
    across: str


def _statistics(options: Options) -> list[_Statistic]:
    found = []
    for text in filter(None, options.every("statistic")):
        main, more = text_and_options(text, "ACRoss() total [across|total]")
        word, varlist = scan.first_word(main)
        for name in statistics.statistic_names(word):
            is_ratio, is_of_cells = name in statistics.RATIOS, name in statistics.OF_CELLS
            if not is_ratio:
                more.refuse("across total", "It is for percent and proportion.")
            if not is_ratio and is_of_cells == bool(varlist):
                hint = f"{name} takes no variable." if varlist else f"{name} needs variables."
                raise invalid_option("statistic", hint)
            found.append(_Statistic(name, varlist, more.text("across")))
    return found or ([] if "command" in options else [_Statistic("frequency", "", "")])


def _check(text: str) -> None:
    if older_table.is_older(text):
        older_table.GRAMMAR.check(text)
    else:
        _statistics(_GRAMMAR.parse(text).options)


@declares(ParsedBy(_check))
def table(session: Session, call: Call) -> None:
    """Frequencies, summary statistics or the results of commands, by any number of variables.

    The statistics are frequency, sumw, percent, proportion, fvfrequency, fvpercent, fvproportion
    and their raw forms; mean, sd, variance, semean, sebinomial, sepoisson, cv, skewness, kurtosis,
    geomean, geosd, count, total, rawtotal, min, max, range, median, p#, q1, q2, q3, iqr, first,
    last, firstnm and lastnm. Rows and columns may also name result, var, across, command, colname
    and coleq. The second form is that of Stata 16 and before.

    Syntax:
        table (rows) [(columns) [(tables)]] [if] [in] [weight] [, statistic(name [varlist]
            [, across(varlist)]) ... command([results:] command) ... totals(terms) nototals
            missing zerocounts listwise nformat(%fmt [results]) ... sformat(text [results]) ...
            stars() style(name) title() note() name(collection) append replace export(filename)]
        table row [column [supercolumn]] [if] [in] [weight], contents(name varname ...)
            [by(varlist) format(%fmt) row column scolumn cw]
    Options:
        statistic(name [varlist]) -- What the cells hold, as in `statistic(mean lwage)`. Repeat the
            option for more. The default is the frequency.
        command(command) -- Run this command on the rows of each cell, and show its results.
        totals(terms); nototals -- Show only these totals, or none. By default all are shown.
        missing -- Count missing values as a category.
        zerocounts -- Show a count of zero in an empty cell.
        nformat(%fmt [results]) -- The format of these statistics, as in `nformat(%6.2f mean sd)`.
        sformat(text [results]) -- Text around them, where %s stands for the number.
        export(filename) -- Also write the table to a .docx, .xlsx, .tex, .html, .md or .txt file.
    Example:
        table union married, statistic(mean lwage) statistic(sd lwage) nformat(%5.2f)
    """
    if not older_table.is_older(call.text):
        _tabulate(session, call, _GRAMMAR.parse(call.text))
    elif text := older_table.in_todays_words(session, call.text):
        skip_options(session, older_table.GRAMMAR.parse(call.text).options, older_table.LOOKS)
        _tabulate(session, call, _GRAMMAR.parse(text))
    else:
        parsed = older_table.GRAMMAR.parse(call.text)
        skip_options(session, parsed.options, older_table.LOOKS)
        two_way.show_table(session, parsed, call.by)


def _tabulate(session: Session, call: Call, parsed: Parsed) -> None:
    options, wanted = parsed.options, _statistics(parsed.options)
    sides = [_dimensions(session, text) for text in side_texts(parsed.main)]
    names = [name for side in sides for name in side if name in session.data]
    if len(set(names)) < len(names):
        raise StataError(198, "a variable is named twice in the rows, columns and tables")
    collection = making.begin(session, "Table", options)
    cells = _cells(session, collection, call, parsed, names, wanted)
    items = list(_summaries(session, cells, wanted))
    for number, text in enumerate(options.every("command"), 1):
        items += _command_items(session, cells, parsed, text, str(number))
    sides = [[dimension_of(name) if name in names else name for name in side] for side in sides]
    _add(collection, items, _completed(sides, items, collection))
    _style(session, collection, options)
    making.finish(session, collection, options)
    session.r = {}


def _dimensions(session: Session, text: str) -> list[str]:
    """A variable of the same name wins over a keyword."""
    found = []
    for word in text.replace("#", " ").replace(" -", "-").replace("- ", "-").split():
        is_keyword = word in _KEYWORDS and word not in session.data
        found += [word] if is_keyword else variables.varlist(session, word.removeprefix("i."))
    return found


def _listed(session: Session, statistic: _Statistic) -> list[str]:
    words = " ".join(word.removeprefix("i.") for word in statistic.varlist.split())
    return variables.varlist(session, words) if words else []


def _cells(
    session: Session,
    collection: Collection,
    call: Call,
    parsed: Parsed,
    names: list[str],
    wanted: list[_Statistic],
) -> Cells:
    options = parsed.options
    complete = [] if "missing" in options else list(names)
    if "listwise" in options:
        complete += [name for statistic in wanted for name in _listed(session, statistic)]
    selection = Selection(session, parsed, call.by).without_missing(session.data.columns(complete))
    cells = Cells(session, collection, selection, names)
    for kept in (names, *_totals(session, names, options)):
        cells.show(kept, with_empty="zerocounts" in options)
    return cells


def _totals(session: Session, names: list[str], options: Options) -> list[Sequence[str]]:
    """For each margin, the variables that it keeps."""
    if not (given := options.one_of("totals nototals")):
        return [kept for size in range(len(names)) for kept in combinations(names, size)]
    words = tight_words(options.raw("totals"), "#") if given == "totals" else []
    return [[] if word == "_cons" else _among(session, word, names, "totals") for word in words]


def _among(session: Session, text: str, names: list[str], option: str) -> list[str]:
    listed = variables.varlist(session, text.replace("#", " ")) if text else []
    if stray := [name for name in listed if name not in names]:
        raise invalid_option(option, f"{stray[0]} is not among the rows, columns and tables.")
    return listed


def _summaries(session: Session, cells: Cells, wanted: list[_Statistic]) -> Iterator[Item]:
    collection, names = cells.collection, [way.name for way in cells.ways]
    made = set()
    for number, statistic in enumerate(wanted, 1):
        across = _among(session, statistic.across, names, "across")
        tags = {"statcmd": str(number), "command": HIDDEN}
        if statistic.name in statistics.RATIOS and any(other.across for other in wanted):
            tags["across"] = "#".join(across) or "_all"
            titles = (way.title for way in cells.ways if way.name in across)
            collection.labels.suggest("across", tags["across"], " # ".join(titles) or "Total")
        collection.style.add_autolevels("result", [statistic.name])
        for variable in _listed(session, statistic) or [""]:
            if (key := (statistic.name, variable, *across)) in made:
                continue
            made.add(key)
            if statistic.name in statistics.OF_FACTORS:
                items = cells.factor_items(statistic.name, cells.factor(variable))
            else:
                items = cells.items(statistic.name, variable, across)
            yield from (item._replace(tags={**item.tags, **tags}) for item in items)


def _command_items(
    session: Session, cells: Cells, parsed: Parsed, text: str, number: str
) -> list[Item]:
    """The command is run on the rows of each cell. A cell with too few of them stays empty."""
    if parsed.weight:
        raise unsupported("a weight beside command()", "Give the weight inside command().")
    head, command = scan.partition(text, ":")
    is_prefix = session.commands.find(scan.first_word(head)[0]) and not _RESULT.search(head)
    if command is None or is_prefix:
        head, command = "", text
    collection, wanted, items = cells.collection, Wanted.parse(head), []
    collection.labels.suggest("command", number, command)
    whole, e = session.data, session.e
    for key, rows in cells.shown.items():
        session.data = whole.copy()
        try:
            session.data.take_rows(cells.rows[rows])
            with session.out.muted(), session.inner_work():
                source = run_for_results(session, command)
            tags = {**cells.tags(key), "command": number, "statcmd": f"command{number}"}
            items += gathered(session, collection, wanted, tags, source)
        except StataError as error:
            if error.rc not in (2000, 2001):
                raise
        finally:
            session.data, session.e = whole, e
    results = list(dict.fromkeys(i.tags["result"] for i in items if isinstance(i.value, float)))
    shown = wanted.names or (["_r_b"] if "_r_b" in results else results)
    collection.style.add_autolevels("result", shown)
    return items


def _completed(
    sides: list[list[str]], items: list[Item], collection: Collection
) -> list[list[str]]:
    """With the keywords that the user left out, where they are needed to tell items apart."""
    rows, columns, tables = (list(side) for side in sides)
    shown = [i for i in items if i.tags["result"] in collection.style.autolevels.get("result", ())]
    is_two_way, is_bare = bool(columns), not rows and not columns
    for keyword in ("command", "coleq", "rowname", "colname", "result", "across", "var"):
        levels = {item.tags[keyword] for item in shown if keyword in item.tags} - {HIDDEN}
        is_needed = len(levels) > 1 or (keyword == "result" and not (rows and is_two_way))
        if is_needed and keyword not in (*rows, *columns, *tables):
            is_name = keyword in ("coleq", "rowname", "colname") or (is_bare and keyword == "var")
            (rows if is_two_way or is_name else columns).append(keyword)
    return [rows, columns, tables]


def _add(collection: Collection, items: list[Item], sides: list[list[str]]) -> None:
    """An item that lacks a keyword of the layout gets its level without a heading."""
    used = {name for side in sides for name in side} | {d for i in items for d in i.tags}
    usual = {name: HIDDEN for name in _KEYWORDS if name in used}
    usual["cmdset"] = collection.next_command()
    collection.items += (item._replace(tags={**usual, **item.tags}) for item in items)
    collection.style.layout = Layout(*([crossed(*side)] if side else [] for side in sides))


def _style(session: Session, collection: Collection, options: Options) -> None:
    making.apply_style(session, collection, options)
    if "format" in options:
        formatted(1.0, options.text("format"))
        results = collection.style.autolevels["result"]
        measures = [name for name in results if name not in ("frequency", "count")]
        collection.style.set_results(" ".join(measures) or HIDDEN, nformat=options.text("format"))
    format_results(collection.style, options)
    if "stars" in options:
        set_stars(collection.style, *text_and_options(options.raw("stars"), STAR_OPTIONS))
