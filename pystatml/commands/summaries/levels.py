"""levelsof and codebook."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pystatml.commands.summaries.categories import Categories, value_texts
from pystatml.commands.summaries.observed import Observed
from pystatml.data import missing
from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix
from pystatml.errors import invalid_option
from pystatml.numerics.arrays import Column, Mask
from pystatml.output.formats import abbreviated, count, for_macro, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_LEVELSOF = Grammar("main if in", "Clean Local() Missing Separate() matcell() matrow()")
#: These ask only for further remarks on the variables.
_REMARKS = "All Header Notes Mv Problems Detail"
_CODEBOOK = Grammar("main if in", f"Compact Tabulate(integer:0..) {_REMARKS} [compact|tabulate]")
_PERCENTS = (10, 25, 50, 75, 90)


@declares(_LEVELSOF)
def levelsof(session: Session, call: Call) -> None:
    """List the distinct values of a variable, and leave them in r(levels).

    Syntax:
        levelsof varname [if] [in] [, local(name) missing clean separate(text) matcell(name)
            matrow(name)]
    Options:
        local(name) -- Also put the list in this local macro, as for a `foreach` loop.
        missing -- Include missing values.
        clean -- Put no quotes around strings.
        separate(text) -- What stands between the values; by default a blank.
        matrow(name); matcell(name) -- Store the values, and their counts, as column vectors.
    Example:
        levelsof year, local(years)
        foreach t of local years {
            count if year == `t' & union
        }
    """
    parsed = _LEVELSOF.parse(call.text)
    options, variable = parsed.options, session.data[variables.varname(session, parsed.main)]
    if variable.is_string:
        options.refuse("matrow", "The variable is a string.")
    if "local" in options and not f"_{options.text('local')}".isidentifier():
        raise invalid_option("local", "It takes the name of a macro.")
    values = variable.values[selected_rows(session, parsed)]
    levels, codes = level_codes(values if "missing" in options else _known(values))
    texts = [_level_text(level, "clean" in options) for level in levels.tolist()]
    text = (options.text("separate") or " ").join(texts)
    for option, column in (("matcell", np.bincount(codes)), ("matrow", levels)):
        if option in options and len(levels):
            session.set_matrix(options.text(option), Matrix.of(column[:, None]))
    if "local" in options:
        session.locals[options.text("local")] = text
    session.out.lines([text] if text else [])
    session.r = {"N": float(len(codes)), "r": float(len(levels)), "levels": text}


def _known(values: Column) -> Column:
    return values[~missing.is_missing(values)]


def _level_text(level: float | str, is_clean: bool) -> str:
    if isinstance(level, str):
        return level if is_clean else f'`"{level}"\''
    # A loop over the levels compares them with the variable, so no digit may be lost.
    text = for_macro(level)
    return text if level != level or float(text) == level else repr(level)


@declares(_CODEBOOK)
def codebook(session: Session, call: Call) -> None:
    """Show each variable's type, range and missing values, and its distribution.

    Syntax:
        codebook [varlist] [if] [in] [, compact tabulate(#)]
    Example:
        codebook lwage union
    """
    parsed = _CODEBOOK.parse(call.text)
    data, width = session.data, session.out.linesize - 1
    names = variables.varlist(session, parsed.main, or_all=True)
    rows = selected_rows(session, parsed)
    for option in parsed.options.without("compact tabulate"):
        session.out.line(f"note: option {option} skipped; the usual codebook follows")
    if parsed.options.one_of("compact tabulate") == "compact":
        session.out.lines(_compact(data, names, rows, width))
        return
    most = parsed.options.integer("tabulate", 9)
    for name in names:
        title = name + (data[name].label or "(unlabeled)").rjust(width - len(name))
        session.out.lines(["", "-" * width, title, "-" * width, ""])
        session.out.lines(_entry(data, name, rows, most))


def _compact(data: Dataset, names: list[str], rows: Mask, width: int) -> Iterator[str]:
    yield f"\n{'Variable':<12}{'Obs':>8}{'Unique':>8}{'Mean':>10}{'Min':>10}{'Max':>10}  Label"
    yield "-" * width
    for name in names:
        values = _known(data[name].values[rows])
        sample = Observed(np.empty(0) if data[name].is_string else values)
        sizes = f"{len(values):8}{len(level_codes(values)[0]):8}"
        figures = "".join(general(x).rjust(10) for x in (sample.mean, sample.min, sample.max))
        yield f"{abbreviated(name, 12):<12}{sizes}{figures}  {data[name].label}".rstrip()
    yield "-" * width


def _entry(data: Dataset, name: str, rows: Mask, most_tabulated: int) -> Iterator[str]:
    variable, total = data[name], int(rows.sum())
    values = _known(variable.values[rows])
    levels = level_codes(values)[0]
    yield f"{'Type':>22}: {'String' if variable.is_string else 'Numeric'} ({variable.kind})"
    if variable.value_label:
        yield f"{'Label':>22}: {variable.value_label}"
    yield ""
    if len(levels) and not variable.is_string:
        yield f"{'Range':>22}: [{','.join(value_texts(data, name, levels[[0, -1]], False))}]"
    absent = 'Missing "": ' if variable.is_string else "Missing .: "
    absent += f"{count(total - len(values))}/{count(total)}"
    yield from (f"{'Unique values':>22}: {count(len(levels)):<26}{absent}", "")
    if len(levels) <= most_tabulated:
        yield from _tabulation(data, Categories.of(data, name, rows, labelled=False))
    elif variable.is_string:
        examples = np.sort(values)[np.arange(1, 5) * len(values) // 5]
        yield from (f'{"" if i else "Examples:":>23} "{text}"' for i, text in enumerate(examples))
    else:
        yield from _distribution(Observed(values))


def _tabulation(data: Dataset, levels: Categories) -> Iterator[str]:
    variable = data[levels.name]
    yield f"{'Tabulation':>22}: Freq.  {' Numeric  Label' if variable.value_label else 'Value'}"
    counts = np.bincount(levels.codes).tolist()
    for value, text, number in zip(levels.values.tolist(), levels.texts, counts, strict=True):
        if variable.value_label:
            text = f"{text:>8}  {data.label_of(levels.name, value) or ''}".rstrip()
        yield f"{count(number):>29}  " + (f'"{text}"' if variable.is_string else text)


def _distribution(sample: Observed) -> Iterator[str]:
    yield f"{'Mean':>22}: {general(sample.mean, 8):>7}"
    yield from (f"{'Std. dev.':>22}: {general(sample.sd, 8):>7}", "")
    yield f"{'Percentiles':>22}:" + "".join(f"{percent:9}%" for percent in _PERCENTS)[2:]
    yield " " * 21 + "".join(general(x, 8).rjust(10) for x in sample.percentiles(_PERCENTS))
