"""list."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries.categories import value_texts
from pystatml.commands.summaries.observed import Observed, column_names, numbers_named
from pystatml.commands.summaries.options import GrammarWithCapitals, note_skipped_layout
from pystatml.commands.summaries.tabstat import statistic
from pystatml.data.dataset import Dataset
from pystatml.data.groups import Groups
from pystatml.numerics.arrays import Integers
from pystatml.output.formats import abbreviated, general
from pystatml.runtime import design, variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.options import Options

_LAYOUT = "SUBVARname LINEsize() NOCompress NOTRIM FAST ABSolute NODOTZ"
_LIST = GrammarWithCapitals(
    "main if in",
    "noObs noLabel CLean ABbreviate(integer:1..) STRing(integer:1..) SEParator(integer:0..) "
    "sepby() Header "
    f"noHeader DIVider Table Display NODisplay Compress sum sum() mean mean() n n() {_LAYOUT} "
    "[table|display] [sepby|separator] [clean|divider]",
)


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    width: int


@declares(_LIST)
def list_(session: Session, call: Call) -> None:
    """Show the values of variables. Rows too wide for the line are shown one box each.

    Syntax:
        list [varlist] [if] [in] [, noobs nolabel clean noheader divider table display compress
            abbreviate(#) string(#) separator(#) sepby(varlist) sum[(varlist)] mean[(varlist)]
            N[(varlist)]]
    Options:
        noobs; noheader -- Leave out the numbers of the rows, and the names of the variables.
        nolabel -- Show values, and not their labels.
        clean; divider -- Draw no lines, or also lines between the columns.
        table; display -- Always show a table, or always one box for each row.
        abbreviate(#); string(#) -- Shorten names to # characters, 8 by default; and cut strings to
            # characters.
        separator(#); sepby(varlist) -- Draw a line after every # rows, 5 by default, or wherever
            these variables change.
        sum; mean; N -- Add a row of sums, of means, or of counts.
    Example:
        list nr year lwage in 1/10, sepby(nr)
    """
    parsed = _LIST.parse(call.text)
    options, data = parsed.options, session.data
    selected = selected_rows(session, parsed, call.by)
    names, rows = column_names(session, parsed.main, selected), np.flatnonzero(selected)
    breaks = _breaks(session, rows, options)
    note_skipped_layout(session, options, _LAYOUT)
    if session.out.quiet or not len(rows) or not names:
        return
    footers = _footers(session, names, rows, options)
    columns = [
        _column(data, n, rows, options, [f.get(n, "") for f in footers.values()]) for n in names
    ]
    first = call.by.groups.starts[call.by.current] if call.by else 0
    margins = _margins((rows - first + 1).tolist(), list(footers), "noobs" in options)
    room = session.out.linesize - len(margins[0]) - 4
    fits = sum(column.width + 3 for column in columns) - 3 <= room
    is_table = fits or "clean" in options or "nodisplay" in options
    style = options.one_of("table display") or ("table" if is_table else "")
    if style == "table" or footers:
        session.out.lines(["", *_table(columns, margins, breaks | {len(rows)}, options)])
    else:
        session.out.lines(_boxes(columns, margins, room))


def _breaks(session: Session, rows: Integers, options: Options) -> set[int]:
    """The places in the listing that have a rule above them."""
    if options.one_of("sepby separator") == "sepby":
        keys = session.data.columns(variables.varlist(session, options.text("sepby")))
        return set(Groups.of_runs([key[rows] for key in keys]).starts[1:].tolist())
    every = options.integer("separator", 5)
    return set(range(every, len(rows), every)) if every else set()


def _footers(
    session: Session, names: list[str], rows: Integers, options: Options
) -> dict[str, dict[str, str]]:
    """By the title of each summary that was asked for, its figure for each variable."""
    footers = {}
    for title in ("Mean", "Sum", "N"):
        if (option := title.lower()) in options:
            options.refuse("sepby display", f"It does not go with {title} here.")
            wanted = variables.varlist(session, options.raw(option), or_all=True)
            samples = {
                name: numbers_named(session.data, name)[rows] for name in names if name in wanted
            }
            footers[title] = {
                name: general(statistic(Observed(values[~np.isnan(values)]), title))
                for name, values in samples.items()
                if not session.data[name].is_string
            }
    return footers


def _margins(numbers: list[int], titles: list[str], hidden: bool) -> list[str]:
    width = max(len(str(numbers[-1])), 3)
    blank = " " * (width + 2 if titles else 2)
    numbered = [blank if hidden else f"{number:{width}}. " for number in numbers]
    return numbered + [f"{title:>{width + 1}} " for title in titles]


def _column(data: Dataset, name: str, rows: Integers, options: Options, feet: list[str]) -> _Column:
    if name in data:
        cells = value_texts(data, name, data[name].values[rows], "nolabel" not in options)
    else:
        cells = [general(value) for value in design.columns_named(data, [name], rows)[:, 0]]
    longest = options.integer("string", None)
    if longest and name in data and data[name].is_string:
        cells = [cell if len(cell) <= longest + 2 else cell[:longest] + ".." for cell in cells]
    cells = cells + feet
    widest = max(map(len, cells))
    least = options.integer("abbreviate", 5 if "compress" in options else 8)
    heading = "" if "noheader" in options else abbreviated(name, max(least, widest))
    width = max(widest, len(heading))
    justify = str.ljust if name in data and data[name].format[1] == "-" else str.rjust
    return _Column(justify(heading, width), [justify(cell, width) for cell in cells], width)


def _table(
    columns: list[_Column], margins: list[str], breaks: set[int], options: Options
) -> Iterator[str]:
    is_clean = options.one_of("clean divider") == "clean"
    gap, crossing = (" | ", "-+-") if "divider" in options else ("   ", "---")
    indent = " " * len(margins[0])
    dashes = crossing.join("-" * column.width for column in columns)
    edge = [] if is_clean else [f"{indent}+-{'-' * len(dashes)}-+"]
    rule = [] if is_clean else [f"{indent}|-{dashes}-|"]

    def line(margin: str, cells: Sequence[str]) -> str:
        text = gap.join(cells)
        return f"{margin}  {text}".rstrip() if is_clean else f"{margin}| {text} |"

    yield from edge
    if "noheader" not in options:
        yield from (line(indent, [column.heading for column in columns]), *rule)
    for place, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
        yield from rule if place in breaks else ()
        yield line(margins[place], cells)
    yield from edge


def _bands(columns: list[_Column], room: int) -> list[list[_Column]]:
    bands: list[list[_Column]] = [[]]
    for column in columns:
        if bands[-1] and sum(each.width + 3 for each in bands[-1]) + column.width > room:
            bands.append([])
        bands[-1].append(column)
    return bands


def _boxes(columns: list[_Column], margins: list[str], room: int) -> Iterator[str]:
    """One box for each observation, with its variables in bands that fit the line."""
    bands, indent = _bands(columns, room), " " * len(margins[0])
    width = max(sum(column.width + 3 for column in band) - 3 for band in bands)

    def line(cells: list[str]) -> str:
        each, extra = divmod(width - len(" | ".join(cells)), len(cells))
        spread = (cell.center(len(cell) + each + (i < extra)) for i, cell in enumerate(cells))
        return f"| {' | '.join(spread)} |"

    for place, margin in enumerate(margins):
        yield from ("", f"{indent}+-{'-' * width}-+")
        for band in bands:
            if band is not bands[0]:
                yield f"{indent}|-{'-' * width}-|"
            yield (margin if band is bands[0] else indent) + line([c.heading for c in band])
            yield indent + line([column.cells[place] for column in band])
        yield f"{indent}+-{'-' * width}-+"
