"""Which coefficients and statistics esttab shows, in what order, and under what labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.alignment import Column
from pystatml.commands.postestimation.fits import Model, text_and_options
from pystatml.data import terms
from pystatml.data.dataset import Dataset
from pystatml.data.matrix import Name, equations
from pystatml.errors import invalid_option
from pystatml.syntax import scan
from pystatml.syntax.options import Options

ROW_OPTIONS = (
    "Keep() Drop() Order() REName() EQuations() COEFlabels() VARLabels() INTERaction() Label eform "
    "UNStack CONStant NOCONStant BASElevels NOBASElevels OMITted NOOMITted Stats() SCAlars() "
    "sfmt() r2 r2() ar2 ar2() pr2 pr2() aic aic() bic bic() NOOBS OBSLast"
)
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
    equation: str = ""
    #: It carries its model's title and statistics.
    is_first: bool = True


class Statistic(NamedTuple):
    name: str
    label: str
    format: str


def pairs(options: Options, name: str) -> list[tuple[str, str]]:
    words = scan.unquoted_words(options.raw(name))
    if len(words) % 2 or not all(words[::2]):
        raise invalid_option(name, "It takes pairs of words; put quotes around text with blanks.")
    return list(zip(words[::2], words[1::2], strict=True))


def coefficients(
    models: Sequence[Model], options: Options, level: float
) -> tuple[list[Name], list[TableColumn]]:
    """The rows and the columns."""
    renamed = alignment.matched_equations(models, _matching(models, options))
    columns = alignment.columns_of(models, renamed, level, "eform" in options)
    columns = [_renamed(column, dict(pairs(options, "rename"))) for column in columns]
    rows = _chosen_rows(columns, options)
    if "unstack" not in options:
        return rows, [TableColumn(i + 1, models[i], column) for i, column in enumerate(columns)]
    unstacked = []
    for number, (model, column) in enumerate(zip(models, columns, strict=True), 1):
        own = [name for name in rows if name in column]
        for index, eq in enumerate(equations(own) or [""]):
            entries = {Name("", name.name): column[name] for name in own if name.eq == eq}
            unstacked.append(TableColumn(number, model, entries, eq, is_first=index == 0))
    names = list(dict.fromkeys(Name("", name.name) for name in rows))
    return names if "order" in options else sorted(names, key=Name("", "_cons").__eq__), unstacked


def _matching(models: Sequence[Model], options: Options) -> str:
    """First equations are set side by side, unless their names show that they are different."""
    if "equations" in options or "unstack" in options:
        return options.text("equations")
    lists = [equations(e.names) for _, e in models]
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
    has_none = "eform" in options and "keep" not in options
    if options.one_of("constant noconstant", "noconstant" * has_none) == "noconstant":
        dropped |= {name for name in everything if name.name == "_cons"}
    for option, note in (("baselevels", "(base)"), ("omitted", "(omitted)")):
        if options.one_of(f"{option} no{option}") == f"no{option}":
            dropped |= {name for name in everything if alignment.has_only(note, name, columns)}
    return alignment.in_order([n for n in everything if n in kept - dropped], listed("order"))


def row_label(data: Dataset, name: Name, options: Options) -> str:
    for option in ("coeflabels", "varlabels"):
        for listed, label in pairs(options, option):
            if alignment.matching_rows([name], listed, must_exist=False):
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


def statistics(options: Options, default_format: str) -> list[Statistic]:
    if "stats" in options:
        reason = "stats() lists all the statistics; name this one there."
        options.refuse(f"scalars sfmt obslast {' '.join(_FIT_STATISTICS)}", reason)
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
    return found + size if "obslast" in options else size + found


def _listed_statistics(text: str, default_format: str) -> list[Statistic]:
    listed, options = text_and_options(text, "Fmt() Labels()")
    names, labels = listed.split(), scan.unquoted_words(options.raw("labels"))
    formats = scan.unquoted_words(options.raw("fmt")) or [default_format]
    labels += names[len(labels) :]
    return [Statistic(name, labels[i], _nth_or_last(formats, i)) for i, name in enumerate(names)]


def _nth_or_last(formats: list[str], index: int) -> str:
    return formats[min(index, len(formats) - 1)]
