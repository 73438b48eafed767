"""graph, twoway, and the graph commands that are skipped."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

from pystatml.commands.graphs import twoway as overlays
from pystatml.commands.graphs.bars import bar_chart
from pystatml.commands.graphs.decorations import inches_of, titled
from pystatml.commands.graphs.distributions import makes_variables
from pystatml.commands.graphs.export import export
from pystatml.commands.graphs.given import Given, first_argument
from pystatml.commands.graphs.memory import (
    Graphs,
    Kept,
    forget_graph,
    gph_path,
    keep_graph,
    or_skipped,
    require_drawable,
    save_graph,
    skip_note,
)
from pystatml.commands.graphs.panels import columns_of
from pystatml.commands.language.skipped import note_skipped
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.output.figures.model import Combined, Figure, Titles
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, Skippable, declares
from pystatml.syntax.numlist import parse_numlist

# These draw nothing, so the current graph stays.
_SETTINGS = "set Query Describe print close"
_MANAGING = "DIsplay save copy rename drop dir"
_DRAWING = "bar hbar dot combine use"


def _plots_in(line: str) -> str:
    word, rest = scan.first_word(line)
    return rest if abbreviations.expand(word, "TWoway") else line


def _parse_graph(line: str) -> None:
    verb, rest = scan.first_word(scan.first_word(line)[1])
    if abbreviations.expand(verb, "TWoway"):
        overlays.split_plots(rest)
    elif not abbreviations.expand(verb, f"{_DRAWING} export {_SETTINGS} {_MANAGING}"):
        raise unsupported(f"graph {verb}".strip())


def _lacking(line: str) -> None:
    raise unsupported(scan.first_word(line)[0])


@declares(Skippable(lambda line: overlays.split_plots(_plots_in(line))))
def twoway(session: Session, call: Call) -> None:
    """Draw plots of y against x, one over another.

    The words scatter, line and tsline also work without twoway. No window opens: `graph export`
    writes the graph to a file.

    scatter; line; connected -- The data as markers, as a line, and as both.
    bar; area; spike; dropline -- The data, rising from a base.
    rcap; rspike; rarea; rline; rbar -- The range from y1 to y2, such as a confidence interval.
    lfit; qfit; lfitci; qfitci -- The least-squares line or parabola, without and with its
        confidence band.
    function -- An expression in x.

    Syntax:
        twoway plot [|| plot ...] [, by(varlist) graph_options]
        twoway (plot) [(plot) ...] [if] [in] [, by(varlist) graph_options]
        plot: {scatter|line|connected|bar|area|spike|dropline} yvars xvar [if] [in] [, options]
        plot: {rcap|rspike|rarea|rline|rbar} y1 y2 xvar [if] [in] [, options]
        plot: {lfit|qfit|lfitci|qfitci|lowess} yvar xvar [if] [in] [, options]
        plot: {histogram varname | kdensity varname | tsline yvars} [if] [in] [, options]
        plot: {function [y =] f(x) | scatteri y x ["text"] ...} [, options]
    Options:
        sort -- Join the points in the order of x. By default they are joined in the order of the
            data.
        mlabel(varname) -- Write this variable beside each marker.
        range(# #) -- The range of x for a function or a fit; for a function 0 to 1 by default.
        barwidth(#) -- The width of the bars.
        horizontal -- Swap the axes.
        yaxis(2) -- Use a second y axis for this plot.
    Example:
        twoway (scatter lwage educ) (lfit lwage educ), by(union) ytitle("Log wage")
    """
    with or_skipped(session, call):
        require_drawable(call)
        overlays.twoway(session, _plots_in(call.line))


@declares(Skippable(_parse_graph))
def graph(session: Session, call: Call) -> None:
    """Draw bar charts, combine graphs, and write a graph to a file.

    `graph bar` shows the mean of each variable in each group of over(), or another statistic such
    as (median) or (sum). `graph export` writes PNG, SVG, PDF, EPS, PS, JPEG or TIFF, by the file's
    extension; it needs the extra `plot`. Stata's .gph files are neither written nor read: `graph
    save` keeps the graph in memory.

    Syntax:
        graph bar|hbar|dot [(stat)] [varlist] [if] [in] [weight] [, over(varname) asyvars stack
            percentages blabel(bar) bar(#, style) by(varlist) graph_options]
        graph combine names [, rows(#) cols(#) holes(numlist) xcommon ycommon title(text)]
        graph export filename [, replace as(format) width(#) height(#) name(name)]
        graph twoway|display|save|use|rename|copy|drop|dir ...
    Options:
        over(varname) -- A bar for each group. Repeat the option for groups within groups.
        asyvars -- Tell the groups of the first over() apart by colour, with a legend.
        stack -- Put the bars of a group on top of each other.
        percentages -- Show each bar as its share of the group's bars.
        blabel(bar) -- Write its height on each bar.
        bar(#, style) -- The look of the bars of one variable, as in `bar(1, color(navy))`.
        rows(#); cols(#); holes(numlist) -- The grid of combined graphs, and the places to leave
            empty.
        xcommon; ycommon -- Give the combined graphs the same axis.
        width(#); height(#) -- The size of an exported picture in pixels; 1,200 by 720 by default.
    Example:
        graph bar lwage, over(union) over(married)
        graph export wages.png, replace
    """
    verb, rest = "", ""
    with suppress(StataError):
        verb, rest = scan.first_word(call.text)
    if verb == "export":
        export(session, rest)
    elif abbreviations.expand(verb, _SETTINGS):
        note_skipped(session, call, f"has no graph {verb}")
    elif name := abbreviations.expand(verb, _MANAGING):
        try:
            _HOUSEKEEPING[name](session, rest)
        except StataError as error:
            session.out.line(skip_note(f"graph {name}", error))
    else:
        with or_skipped(session, call):
            require_drawable(call)
            _draw(session, verb, rest)


def _draw(session: Session, verb: str, text: str) -> None:
    if abbreviations.expand(verb, "TWoway"):
        overlays.twoway(session, text)
    elif verb in ("bar", "hbar", "dot"):
        bar_chart(session, verb, text)
    elif verb == "combine":
        _combine(session, text)
    elif verb == "use":
        file, options = scan.partition(text, ",")
        keep_graph(session, _from_file(session, file).figure, Given(options))
    else:
        raise unsupported(f"graph {verb}".strip())


def _from_file(session: Session, file: str) -> Kept:
    path, saved = gph_path(session, file), session.state(Graphs).saved
    if path not in saved:
        raise StataError(601, f"{path.name} was not saved in this run, and .gph files are not read")
    return saved[path]


def _combine(session: Session, text: str) -> None:
    names, options = scan.partition(text, ",")
    graphs, given = session.state(Graphs), Given(options)
    parts: list[Figure | None] = [
        (graphs.find(word) if word.isidentifier() else _from_file(session, word)).figure
        for word in scan.words(names)
    ]
    if not parts:
        raise invalid_syntax("Name the graphs to combine.")
    for hole in sorted(given.look("HOLes", parse_numlist) or []):
        parts.insert(int(hole) - 1, None)
    combined = Combined(
        parts, columns_of(given, len(parts)), titled(Titles(), given),
        given.has("XCOMmon"), given.has("YCOMmon"), inches_of(given),
    )  # fmt: skip
    keep_graph(session, combined, given)


def _display(session: Session, text: str) -> None:
    name, options = scan.partition(text, ",")
    graphs, given = session.state(Graphs), Given(options)
    graphs.current = name or graphs.current
    figure, is_strict = graphs.find(name)
    given.adopt(Given(f"name({graphs.current})"))
    keep_graph(session, replace(figure, inches=inches_of(given) or figure.inches), given, is_strict)


def _save(session: Session, text: str) -> None:
    *name, file = scan.words(first_argument(text)) or [""]
    graphs = session.state(Graphs)
    graphs.saved.pop(gph_path(session, file), None)
    save_graph(session, graphs.find(scan.unquote(" ".join(name))), file)


def _copy(session: Session, text: str) -> tuple[str, str]:
    """Gives the old name and the new."""
    graphs, words = session.state(Graphs), scan.unquoted_words(first_argument(text))
    if len(words) not in (1, 2):
        raise invalid_syntax()
    old, new = [graphs.current, *words][-2:]
    if old != new:
        graphs.named.pop(new, None)
    graphs.named[new] = graphs.find(old)
    return old, new


def _rename(session: Session, text: str) -> None:
    graphs, (old, new) = session.state(Graphs), _copy(session, text)
    graphs.named[new] = graphs.named.pop(old)
    graphs.current = new if graphs.current == old else graphs.current


def _drop(session: Session, text: str) -> None:
    named, patterns = session.state(Graphs).named, text.replace("_all", "*").split()
    for name in [name for name in named if any(fnmatchcase(name, p) for p in patterns)]:
        del named[name]


def _dir(session: Session, text: str) -> None:
    session.out.line("    " + "  ".join(sorted(session.state(Graphs).named)))


_HOUSEKEEPING: dict[str, Callable[[Session, str], object]] = {
    "display": _display, "save": _save, "copy": _copy, "rename": _rename, "drop": _drop,
    "dir": _dir,
}  # fmt: skip


@declares(Skippable(_lacking))
def other_graph(session: Session, call: Call) -> None:
    """These graphs are skipped with a note, and so is their export.

    Syntax:
        qnorm ... | rvfplot ... | binscatter ...
    Example:
        qnorm lwage
    """
    if call.word not in ("grstyle", "gr_edit"):
        forget_graph(session, call.text)
    note_skipped(session, call, "does not have this graph command")


def _refuse_generate(text: str) -> None:
    if makes_variables(text):
        raise unsupported("generate() of lpoly")


@declares(ParsedBy(_refuse_generate))
def smoother(session: Session, call: Call) -> None:
    """The graph of a local polynomial is skipped with a note, and generate() is refused.

    Syntax:
        lpoly ...
    Example:
        lpoly lwage educ
    """
    _refuse_generate(call.text)
    other_graph(session, call)
