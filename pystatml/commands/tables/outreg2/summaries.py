"""outreg2, sum(): descriptive statistics, with a column for each."""

from __future__ import annotations

from pystatml.commands.postestimation.fits import current
from pystatml.commands.summaries.observed import Selection, column_names, numbers_named
from pystatml.commands.summaries.summarize import summary_results
from pystatml.commands.tables.other_scales import in_fitted_sample
from pystatml.commands.tables.outreg2.columns import (
    Chooser,
    chosen_equations,
    comma_list,
    comma_pairs,
)
from pystatml.commands.tables.outreg2.figures import Figures
from pystatml.commands.tables.outreg2.sheet import Column
from pystatml.data import terms
from pystatml.data.matrix import Name
from pystatml.errors import invalid_option
from pystatml.output.formats import count
from pystatml.runtime.call import By
from pystatml.runtime.interpreter import group_texts
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options
from pystatml.syntax.scan import unquote

_USUAL = "N mean sd min max"
_DETAILED = f"{_USUAL} sum_w Var skewness kurtosis sum p1 p5 p10 p25 p50 p75 p90 p95 p99"
_OF_FITS = (
    "stats se tstat pvalue ci beta eform mfx margin addstat e adjr2 level alpha symbol onecol long"
)


def summary_columns(
    session: Session, parsed: Parsed, by: By | None, figures: Figures, options: Options
) -> list[Column]:
    options.refuse(_OF_FITS, "It is for estimates, and sum() describes the data.")
    kind = options.keyword("sum")
    if kind == "regress":
        e = current(session, "b", "depvar")
        slopes = [n for eq, n in e.names if eq != "/" and n != "_cons" and terms.is_estimated(n)]
        names = _chosen(session, [e.macro("depvar").split()[0], *slopes], options)
        samples = {name: in_fitted_sample(session, e, name) for name in names}
    else:
        selection, data = Selection(session, parsed, by), session.data
        names = _chosen(session, column_names(session, parsed.main, selection.rows), options)
        numeric = (name for name in names if name not in data or not data[name].is_string)
        samples = {name: selection.observed(numbers_named(data, name)) for name in numeric}
    results = {
        name: summary_results(sample, "detail" if kind == "detail" else "")
        for name, sample in samples.items()
    }
    columns: list[Column] = []
    for statistic in chosen_equations((_DETAILED if kind == "detail" else _USUAL).split(), options):
        column = Column([*([] if columns else _titles(session, by, options)), statistic])
        for place, (name, found) in enumerate(results.items()):
            if isinstance(value := found.get(statistic), float):
                text = count(value) if statistic == "N" else figures.number(value, "b", place)
                column.blocks[Name("", name)] = [text]
        column.foot = {label: unquote(text) for label, text in comma_pairs(options, "addtext")}
        columns.append(column)
    if not columns:
        raise invalid_option("eqdrop", "It leaves no statistic.")
    return columns


def _chosen(session: Session, names: list[str], options: Options) -> list[str]:
    rows = [Name("", name) for name in dict.fromkeys(names)]
    kept, dropped = (Chooser(session, options.raw(option), rows) for option in ("keep", "drop"))
    return [
        row.name for row in rows if ("keep" not in options or row in kept) and row not in dropped
    ]


def _titles(session: Session, by: By | None, options: Options) -> list[str]:
    titles = comma_list(options.raw("cttop")) + comma_list(options.raw("ctitle"))
    if by and by.current is not None:
        pairs = zip(by.names, group_texts(session, by, by.current), strict=True)
        titles.append(" ".join(f"{name} {text}" for name, text in pairs))
    return titles
