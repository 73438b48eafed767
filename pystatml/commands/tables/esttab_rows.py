"""Which coefficients and statistics esttab shows, in what order, and under what labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.alignment import Column
from pystatml.commands.postestimation.fits import Model, text_and_options
from pystatml.commands.tables.esttab_transforms import transformed
from pystatml.data import terms
from pystatml.data.dataset import Dataset
from pystatml.data.matrix import Name, equations
from pystatml.errors import invalid_option
from pystatml.output.results_table import Markup
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options

ROW_OPTIONS = (
    "Keep() Drop() Order() REName() EQuations() COEFlabels() VARLabels() INTERaction() "
    "Label NOLabel eform eform() TRANSform() UNStack CONstant NOCONstant BASElevels "
    "NOBASElevels OMITted NOOMITted Stats() SCAlars() sfmt() r2 r2() ar2 ar2() "
    "pr2 pr2() aic aic() bic bic() obs NOOBS OBSLast Indicate() REFcat() [constant|noconstant]"
)
_LABEL_LISTS = "BList() EList()"
#: stats() lists all the statistics, and overrides these.
STATISTIC_SHORTHANDS = "scalars sfmt obslast r2 ar2 pr2 aic bic"
# By option: the result, its label, its label under the option `label`, and its format.
_FIT_STATISTICS = {
    "r2": ("r2", "R-sq", "R-squared", "3"),
    "ar2": ("r2_a", "adj. R-sq", "Adjusted R-squared", "3"),
    "pr2": ("r2_p", "pseudo R-sq", "Pseudo R-squared", "3"),
    "aic": ("aic", "AIC", "AIC", ""),
    "bic": ("bic", "BIC", "BIC", ""),
}


class TableColumn(NamedTuple):
    """A model, or under `unstack` one of its equations."""

    number: int
    model: Model
    entries: Column
    #: Those of the whole model, shown or not.
    all_entries: Column
    equation: str = ""
    #: It carries its model's title and statistics.
    is_first: bool = True


class Statistic(NamedTuple):
    name: str
    label: str
    format: str


class FootRow(NamedTuple):
    label: str
    statistics: list[Statistic]
    #: For each cell, a text in which each @ stands for the next statistic.
    templates: Sequence[str] = ("@",)


def pairs(text: str, option: str) -> list[tuple[str, str]]:
    words = scan.list_items(text)
    if len(words) % 2 or not all(words[::2]):
        raise invalid_option(option, "It takes pairs of words; put quotes around text with blanks.")
    return list(zip(words[::2], words[1::2], strict=True))


def paired_text(text: str, option: str, name: Name) -> str | None:
    """What a list of pairs of coefficients and texts has for this row."""
    listed = pairs(text, option)
    return next((said for word, said in listed if alignment.is_listed(name, word)), None)


def coefficients(
    session: Session,
    models: Sequence[Model],
    options: Options,
    level: float,
    vectors: Sequence[str],
) -> tuple[list[Name], list[TableColumn]]:
    """The rows and the columns."""
    renamed = alignment.matched_equations(models, _matching(models, options))
    columns = alignment.columns_of(models, renamed, level, vectors=vectors)
    columns = transformed(session, columns, options)
    columns = [_renamed(column, dict(pairs(options.raw("rename"), "rename"))) for column in columns]
    rows = _chosen_rows(columns, options)
    columns_by_model = [TableColumn(i + 1, m, columns[i], columns[i]) for i, m in enumerate(models)]
    if "unstack" not in options:
        return rows, columns_by_model
    unstacked = []
    for number, model, column, *_ in columns_by_model:
        own = [name for name in rows if name in column]
        for index, eq in enumerate(equations(own) or [""]):
            entries = {Name("", name.name): column[name] for name in own if name.eq == eq}
            unstacked.append(TableColumn(number, model, entries, column, eq, is_first=index == 0))
    names = list(dict.fromkeys(Name("", name.name) for name in rows))
    return names if "order" in options else sorted(names, key=Name("", "_cons").__eq__), unstacked


def _matching(models: Sequence[Model], options: Options) -> str:
    """First equations are set side by side, unless their names show that they are different."""
    if "equations" in options or "unstack" in options or any("b" not in e for _, e in models):
        return options.text("equations")
    lists = [equations(e.names) for _, e in models]
    if not all(lists):
        return ""
    firsts = {names[0] for names in lists}
    is_elsewhere = any(eq in firsts for names in lists for eq in names[1:])
    return "main = 1" if len(firsts) > 1 and not is_elsewhere else ""


def _renamed(column: Column, new_names: dict[str, str]) -> Column:
    renamed = {Name(eq, new_names.get(name, name)): entry for (eq, name), entry in column.items()}
    if len(renamed) < len(column):
        raise invalid_option("rename", "It gives two coefficients of one model the same name.")
    return renamed


def _chosen_rows(columns: list[Column], options: Options) -> list[Name]:
    everything = alignment.row_names(columns)

    def listed(option: str) -> list[Name]:
        text, flags = text_and_options(options.raw(option), "Relax")
        return alignment.matching_rows(everything, text, must_exist="relax" not in flags)

    kept, dropped = set(listed("keep") if "keep" in options else everything), set(listed("drop"))
    for _, text in _indicated(options)[0]:
        dropped |= set(alignment.matching_rows(everything, text))
    has_none = ("eform" in options or "beta" in options) and "keep" not in options
    if options.one_of("constant noconstant", "noconstant" if has_none else "") == "noconstant":
        dropped |= {name for name in everything if name.name == "_cons"}
    for option, note in (("baselevels", "(base)"), ("omitted", "(omitted)")):
        if options.one_of(f"{option} no{option}") == f"no{option}":
            dropped |= {name for name in everything if alignment.has_only(note, name, columns)}
    shown = [name for name in everything if name in kept - dropped]
    shown += _headings(everything, options.raw("order"))
    return alignment.in_order(shown, alignment.matching_rows(shown, options.raw("order"), False))


def _headings(names: list[Name], text: str) -> list[Name]:
    """A name in order() that no model has gets an empty row, which users label as a heading."""
    words = dict.fromkeys(word for word in scan.list_items(text) if word.isidentifier())
    absent = [word for word in words if not alignment.matching_rows(names, word, False)]
    return [Name(eq, word) for eq in equations(names)[:1] for word in absent]


def _indicated(options: Options) -> tuple[list[tuple[str, str]], list[str]]:
    """The label and coefficients of each set in indicate(), and the words for yes and no."""
    text, more = text_and_options(options.raw("indicate"), "Labels()")
    sets = []
    for item in scan.list_items(text):
        label, _, listed = item.rpartition("=")
        sets.append((label.strip() or listed.strip(), listed))
    answers = scan.list_items(more.raw("labels", "Yes No"))
    return sets, [*answers, "", ""][:2]


def indicators(columns: Sequence[TableColumn], options: Options) -> list[tuple[str, list[str]]]:
    """For each set in indicate(), its label and whether each column's model has any of it."""
    sets, (yes, no) = _indicated(options)

    def answer(column: TableColumn, text: str) -> str:
        names = [name for name in column.all_entries if column.equation in ("", name.eq)]
        return yes if any(alignment.is_listed(name, text) for name in names) else no

    return [(label, [answer(column, text) for column in columns]) for label, text in sets]


def row_markup(name: Name, options: Options) -> Markup:
    more = text_and_options(options.raw("varlabels"), _LABEL_LISTS)[1]
    return Markup(*(paired_text(more.raw(end), end, name) or "" for end in ("blist", "elist")))


def row_label(data: Dataset, name: Name, options: Options) -> str:
    listed = text_and_options(options.raw("varlabels"), _LABEL_LISTS)[0]
    for option, text in (("coeflabels", options.raw("coeflabels")), ("varlabels", listed)):
        if (label := paired_text(text, option, name)) is not None:
            return label
    if "label" not in options:
        return name.name
    if name.name == "_cons":
        return "Constant"
    parts = (_part_label(data, part) for part in terms.parts_of(name.name))
    return options.text("interaction", " # ").join(parts)


def _part_label(data: Dataset, part: terms.Part) -> str:
    label = variable_label(data, part.variable)
    label = f"{part.shift}.{label}" if part.shift else label
    if part.level is None:
        return label
    return data.label_of(part.variable, part.level) or f"{label}={part.level}"


def variable_label(data: Dataset, name: str) -> str:
    return (data[name].label if name in data else "") or name


def statistics(options: Options, default_format: str) -> list[FootRow]:
    if "stats" in options:
        return _listed_statistics(options.raw("stats"), default_format)
    has_labels = "label" in options
    found = [
        Statistic(name, labels[has_labels], options.text(option) or format or default_format)
        for option, (name, *labels, format) in _FIT_STATISTICS.items()
        if option in options
    ]
    formats = options.text("sfmt").split() or [default_format]
    for index, item in enumerate(scan.unquoted_words(options.raw("scalars"))):
        name, _, label = item.strip().partition(" ")
        found.append(Statistic(name, label.strip() or name, _nth_or_last(formats, index)))
    size = (
        [] if "noobs" in options else [Statistic("N", "Observations" if has_labels else "N", "a3")]
    )
    ordered = found + size if "obslast" in options else size + found
    return [FootRow(statistic.label, [statistic]) for statistic in ordered]


def _listed_statistics(text: str, default_format: str) -> list[FootRow]:
    listed, options = text_and_options(text, "Fmt() Labels() LAYout()")
    labels = scan.list_items(options.raw("labels"))
    formats = scan.unquoted_words(options.raw("fmt")) or [default_format]
    names = scan.unquoted_words(listed)
    waiting = [Statistic(name, name, _nth_or_last(formats, i)) for i, name in enumerate(names)]
    layouts, rows = scan.list_items(options.raw("layout")), list[FootRow]()
    while waiting:
        layout = layouts.pop(0) if layouts else "@"
        taken, waiting = waiting[: layout.count("@")], waiting[layout.count("@") :]
        label = labels.pop(0) if labels else "/".join(statistic.name for statistic in taken)
        rows.append(FootRow(label, taken, scan.list_items(layout)))
    return rows


def _nth_or_last(formats: list[str], index: int) -> str:
    return formats[min(index, len(formats) - 1)]
