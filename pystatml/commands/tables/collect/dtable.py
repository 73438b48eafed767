"""dtable: a table of descriptive statistics, as a collection."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.summaries.observed import Selection
from pystatml.commands.tables.collect import group_tests, making, statistics
from pystatml.commands.tables.collect.cell_styles import FORMAT_OPTIONS, format_results
from pystatml.commands.tables.collect.cells import Cells
from pystatml.commands.tables.collect.styling import COMPOSITE_OPTIONS, define_composite
from pystatml.commands.tables.skipping import skip_options
from pystatml.errors import invalid_option, unsupported
from pystatml.output.collections.collection import Collection, Item
from pystatml.output.collections.style import Composite, Layout, Style
from pystatml.output.collections.tags import TEST, TOTAL, crossed, dimension_of
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_GRAMMAR = Grammar(
    "main if in fweight aweight iweight pweight",
    "by() CONTinuous(...) FACTor(...) sample sample() NOSAMPle COLumn() define(...) LISTwise "
    f"NOLISTwise FVLABel NOFVLABel VARLABel NOVARLABel {FORMAT_OPTIONS} {making.MAKING_OPTIONS} "
    "[sample|nosample] [varlabel|novarlabel] [fvlabel|nofvlabel]",
)
_SUBOPTIONS = {
    "by": "TESTs NOTESTs TESTNotes NOTESTNotes TOTals NOTOTals MISSing NOMISSing [tests|notests]",
    "continuous": "STATistics() test({REGress|kwallis|none})",
    "factor": "STATistics() test({pearson|fisher|lrchi2|none})",
    "sample": "STATistics() place()",
    "define": COMPOSITE_OPTIONS,
}
_COLUMN = "by({label|hide}) SUMMary() TOTal() test()"
_SUMMARY, _SAMPLE = "_dtable_stats", "_N"


class _Variable(NamedTuple):
    name: str
    is_factor: bool
    #: Statistics, or composites of them.
    shown: list[str]
    test: str
    levels: tuple[int, ...] = ()


def _parse(text: str) -> Parsed:
    parsed = _GRAMMAR.parse(text)
    for option, table in _SUBOPTIONS.items():
        for argument in parsed.options.every(option):
            text_and_options(argument, table)
    text_and_options(f",{parsed.options.raw('column')}", _COLUMN)
    return parsed


@declares(ParsedBy(_parse))
def dtable(session: Session, call: Call) -> None:
    """Describe a sample: means and deviations of variables, and counts and percents of factors.

    The statistics are those of table. The tests are regress and kwallis, and for factors pearson,
    lrchi2 and fisher.

    Syntax:
        dtable [varlist] [if] [in] [weight] [, by(varname [, tests nototals missing notestnotes])
            continuous([varlist] [, statistics(names) test(name)]) ...
            factor([varlist] [, statistics(names) test(name)]) ...
            sample([label] [, statistics(names)]) nosample listwise define(name = statistics)
            column(by(hide) summary(label) total(label) test(label)) nformat(%fmt [results]) ...
            sformat(text [results]) ... nofvlabel novarlabel title(text) note(text) ...
            name(collection) replace export(filename [, replace])]
    Options:
        by(varname) -- A column for each group, and one for the total. After a comma, tests adds the
            p-value of a test that the groups are alike.
        continuous(varlist); factor(varlist) -- Describe these variables as continuous or as
            factors. After a comma, statistics() and test() choose what is shown for them.
        nosample -- Leave out the row with the number of observations.
        listwise -- Use only the rows that are complete. By default each variable is described
            wherever it is known.
        nformat(%fmt [results]) -- The format of these statistics, as in `nformat(%6.2f mean sd)`.
        sformat(text [results]) -- Text around them, where %s stands for the number.
        export(filename) -- Also write the table to a .docx, .xlsx, .tex, .html, .md or .txt file.
    Example:
        dtable lwage educ i.married, by(union, tests)
    """
    parsed = _parse(call.text)
    options, collection = parsed.options, making.begin(session, "DTable", parsed.options)
    for text in options.every("define"):
        define_composite(collection.style, *text_and_options(text, _SUBOPTIONS["define"]))
    by_text, by_options = text_and_options(options.raw("by"), _SUBOPTIONS["by"])
    by = [variables.varname(session, by_text)] if by_text else []
    listed = _variables(session, parsed, collection.style)
    complete = [] if "missing" in by_options else list(by)
    complete += [each.name for each in listed] if "listwise" in options else []
    selection = Selection(session, parsed, call.by).without_missing(session.data.columns(complete))
    cells = Cells(session, collection, selection, by)
    cells.show(by)
    if "nototals" not in by_options:
        cells.show([])
    shown = _add_sample(session, cells, options)
    for variable in listed:
        collection.items += _summaries(cells, variable)
        shown += variable.shown
    collection.style.composites[_SUMMARY] = Composite(_in_order(shown, listed))
    if by and by_options.one_of("tests notests") == "tests":
        _add_tests(session, cells, listed, "notestnotes" not in by_options)
    _lay_out(collection, by, options)
    making.apply_style(session, collection, options)
    format_results(collection.style, options)
    _drop_labels(collection, listed, options)
    making.finish(session, collection, options)


def _named(style: Style, text: str) -> list[str]:
    return [
        name
        for word in text.split()
        for name in ([word] if word in style.composites else statistics.statistic_names(word))
    ]


def _variables(session: Session, parsed: Parsed, style: Style) -> list[_Variable]:
    """An option without variables changes the defaults; one with variables also adds them."""
    usual = {
        False: _Variable("", False, ["mean", "sd"], "regress"),
        True: _Variable("", True, ["fvfrequency", "fvpercent"], "pearson"),
    }

    def adjusted(variable: _Variable, options: Options) -> _Variable:
        shown = _named(style, options.raw("statistics")) or variable.shown
        return variable._replace(shown=shown, test=options.keyword("test", variable.test))

    given = [
        (option == "factor", *text_and_options(text, _SUBOPTIONS[option]))
        for option in parsed.options
        for text in (parsed.options.every(option) if option in ("continuous", "factor") else ())
    ]
    for is_factor, varlist, options in given:
        usual[is_factor] = usual[is_factor] if varlist else adjusted(usual[is_factor], options)
    found = {
        (name, is_factor): usual[is_factor]._replace(name=name, levels=levels)
        for name, is_factor, levels in _terms(session, parsed.main)
    }
    for is_factor, varlist, options in given:
        for name, _, levels in _terms(session, varlist):
            known = found.get(
                (name, is_factor), usual[is_factor]._replace(name=name, levels=levels)
            )
            found[name, is_factor] = adjusted(known, options)
    return list(found.values())


def _terms(session: Session, text: str) -> Iterator[tuple[str, bool, tuple[int, ...]]]:
    """Each variable, whether it is a factor, and the levels to show if not all."""
    for term in variables.terms(session, text) if text else ():
        if len(term) > 1 or term[0].shift:
            raise unsupported("an interaction or a lag in dtable", "Make a variable of it first.")
        name = term[0].variable
        yield name, bool(term[0].categorical) or session.data[name].is_string, term[0].levels


def _members(style: Style, names: list[str]) -> Iterator[str]:
    for name in names:
        if name in style.composites:
            yield from _members(style, _named(style, " ".join(style.composites[name].members)))
        else:
            yield name


def _summaries(cells: Cells, variable: _Variable) -> Iterator[Item]:
    factor = cells.factor(variable.name, variable.levels) if variable.is_factor else None
    for name in dict.fromkeys(_members(cells.collection.style, variable.shown)):
        if (name in statistics.OF_FACTORS) != variable.is_factor or name in statistics.OF_CELLS:
            option = "factor" if variable.is_factor else "continuous"
            raise invalid_option(option, f"{name} is no statistic for such a variable.")
        yield from cells.factor_items(name, factor) if factor else cells.items(name, variable.name)


def _in_order(shown: list[str], listed: list[_Variable]) -> list[str]:
    """One order for all the cells, which keeps that of each variable where it can."""
    order = list(dict.fromkeys(shown))
    for variable in listed:
        places = sorted(order.index(name) for name in set(variable.shown))
        for place, name in zip(places, dict.fromkeys(variable.shown), strict=True):
            order[place] = name
    return order


def _add_sample(session: Session, cells: Cells, options: Options) -> list[str]:
    if options.one_of("sample nosample") == "nosample":
        return []
    label, more = text_and_options(options.raw("sample"), _SUBOPTIONS["sample"])
    usual = "frequency percent" if cells.ways else "frequency"
    names = _named(cells.collection.style, more.raw("statistics", usual))
    for name in names:
        if name not in (*statistics.OF_CELLS, *statistics.RATIOS):
            raise invalid_option("sample", "It takes frequency, sumw, percent and proportion.")
        items = cells.items(name)
        cells.collection.items += (i._replace(tags={**i.tags, "var": _SAMPLE}) for i in items)
    cells.collection.labels.set("var", _SAMPLE, scan.unquote(label) or "N")
    skip_options(session, more, "place()")
    return names


def _add_tests(session: Session, cells: Cells, listed: list[_Variable], has_notes: bool) -> None:
    collection, by = cells.collection, cells.ways[0].name
    tested: dict[str, list[str]] = {}
    for variable in listed:
        if variable.test != "none":
            tags, p = _test(cells, variable)
            tags |= {dimension_of(by): TEST, "result": variable.test}
            collection.items.append(Item(tags, p))
            tested.setdefault(variable.test, []).append(variable.name)
    collection.style.composites[TEST] = Composite(list(tested))
    for test, names in tested.items() if has_notes else ():
        *firsts, last = names
        joined = f"{', '.join(firsts)}{',' if firsts[1:] else ''} and {last}" if firsts else last
        session.out.line(f"note: using test {test} across levels of {by} for {joined}.")


def _test(cells: Cells, variable: _Variable) -> tuple[dict[str, str], float]:
    """A factor's test stands beside its first level."""
    if cells.kind not in ("", "fweight") and (cells.kind, variable.test) != ("aweight", "regress"):
        raise unsupported(f"test {variable.test} with {cells.kind}s")
    groups = [rows for key, rows in cells.shown.items() if key != (None,)]
    if not variable.is_factor:
        values = cells.column(variable.name)
        samples = [cells.observed(values, rows) for rows in groups]
        return {"var": variable.name}, group_tests.of_continuous(variable.test, samples)
    factor = cells.factor(variable.name, variable.levels)
    weights = np.ones(len(cells.rows)) if cells.weights is None else cells.weights
    counts = np.array([cells.counts(factor, rows, weights) for rows in groups])
    first = next(iter(factor.names.values()), variable.name)
    return {"var": first}, group_tests.of_factor(variable.test, counts)


def _lay_out(collection: Collection, by: list[str], options: Options) -> None:
    style, labels = collection.style, collection.labels
    heads = text_and_options(f",{options.raw('column')}", _COLUMN)[1]
    style.layout = Layout([crossed("var")], [crossed(*map(dimension_of, by), "result")])
    style.autolevels["result"] = [_SUMMARY, TEST]
    labels.set("result", _SUMMARY, heads.text("summary", "Summary"))
    for dimension in map(dimension_of, by):
        labels.set(dimension, TOTAL, heads.text("total", "Total"))
        labels.set(dimension, TEST, heads.text("test", "Test"))
        style.set_header(dimension, "title", heads.keyword("by", "label"))
        style.set_header(
            "result", "level", "hide", TEST, *([] if "summary" in heads else [_SUMMARY])
        )


def _drop_labels(collection: Collection, listed: list[_Variable], options: Options) -> None:
    for variable in listed:
        dimension = dimension_of(variable.name)
        if options.one_of("varlabel novarlabel") == "novarlabel":
            collection.labels.levels.get("var", {}).pop(variable.name, None)
            collection.style.set_header(dimension, "title", "name")
        if options.one_of("fvlabel nofvlabel") == "nofvlabel":
            collection.style.set_header(dimension, "level", "value")
