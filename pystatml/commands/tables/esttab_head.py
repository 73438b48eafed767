"""The rows above esttab's coefficients: groups, numbers, titles, equations and columns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, groupby, zip_longest

from pystatml.commands.postestimation.fits import ACTIVE, text_and_options
from pystatml.commands.tables.esttab_cells import Figure
from pystatml.commands.tables.esttab_rows import TableColumn, variable_label
from pystatml.data.dataset import Dataset
from pystatml.output.results_table import Cell, Markup, Row
from pystatml.syntax import scan
from pystatml.syntax.options import Options

HEAD_OPTIONS = (
    "MTItles MTItles() NOMTItles DEPvars NODEPvars NUMbers NUMbers() NONUMbers MLabels() MGRoups() "
    "EQLabels() COLLabels() [mtitles|nomtitles]"
)
_LABELS = "none span Prefix() Suffix() ERepeat() lhs()"


def is_on(options: Options, option: str, default: bool = True) -> bool:
    """For a pair such as gaps and nogaps; `plain` turns each default off."""
    given = options.one_of(f"{option} no{option}")
    return given == option if given else default and "plain" not in options


class Labels:
    """An option that lists labels, with markup to go around them."""

    def __init__(self, text: str, more: str = "") -> None:
        text, self.options = text_and_options(text, f"{_LABELS} {more}")
        self.is_off = text == "none" or "none" in self.options
        self.given = scan.list_items(text)

    def over(self, defaults: Sequence[str]) -> list[str]:
        return [*self.given, *defaults[len(self.given) :]][: len(defaults)]

    def markup(self, span: int) -> Markup:
        ends = (self.options.text(end).replace("@span", str(span)) for end in ("prefix", "suffix"))
        return Markup(*ends)

    def row(self, texts: Sequence[str], widths: Sequence[int]) -> list[Row]:
        """Each text heads so many columns. Markup spans them only when told to."""
        if self.is_off:
            return []
        spans = "span" in self.options or "prefix" not in self.options
        cells, rules = [], ""
        for text, width, last in zip(texts, widths, accumulate(widths), strict=True):
            span = width if spans else 1
            cells += [Cell(text, span=span, markup=self.markup(span))]
            cells += [Cell(span=int(not spans))] * (width - 1)
            start = last - width + 2
            rules += self.options.text("erepeat").replace("@span", f"{start}-{start + span - 1}")
        return [Row(self.options.text("lhs"), cells, "head", Markup("", rules))]


def equation_labels(data: Dataset, names: Sequence[str], options: Options) -> list[str]:
    labels = Labels(options.raw("eqlabels"))
    if labels.is_off or not any(names):
        return [""] * len(names)
    if "label" in options:
        names = [variable_label(data, name) for name in names]
    return labels.over([name or "_" for name in names])


class Head:
    def __init__(
        self,
        data: Dataset,
        columns: Sequence[TableColumn],
        stacks: Sequence[Sequence[Sequence[Figure]]],
        options: Options,
    ) -> None:
        """`stacks` has for each column the figures that stand below each other in each place."""
        self.data, self.columns, self.stacks, self.options = data, columns, stacks, options
        by_model = groupby(zip(columns, stacks, strict=True), lambda pair: pair[0].number)
        self.widths = [sum(len(places) for _, places in run) for _, run in by_model]
        self.firsts = [column for column in columns if column.is_first]

    def rows(self) -> list[Row]:
        return [
            *self._groups(),
            *self._numbers(),
            *self._titles(),
            *self._parts(),
            *self._figures(),
        ]

    def _groups(self) -> list[Row]:
        if "mgroups" not in self.options:
            return []
        labels = Labels(self.options.raw("mgroups"), "PATtern()")
        pattern = labels.options.numlist("pattern") if "pattern" in labels.options else []
        widths: list[int] = []
        for width, starts in zip_longest(self.widths, pattern[: len(self.widths)]):
            widths.append(width + (widths.pop() if widths and not starts else 0))
        return labels.row(labels.over([""] * len(widths)), widths)

    def _numbers(self) -> list[Row]:
        if not is_on(self.options, "numbers"):
            return []
        if marks := scan.list_items(self.options.raw("numbers")):
            left, right, *_ = *marks, ""
            return Labels("").row([f"{left}{c.number}{right}" for c in self.firsts], self.widths)
        [row] = Labels("").row([f"({column.number})" for column in self.firsts], self.widths)
        return [
            row._replace(cells=[cell._replace(is_number=bool(cell.text)) for cell in row.cells])
        ]

    def _titles(self) -> list[Row]:
        options = self.options
        if options.one_of("mtitles nomtitles") == "nomtitles" and "mlabels" not in options:
            return []
        labels = Labels(options.raw("mlabels"), "DEPvars NODEPvars TItles NUMbers NONUMbers")
        labels.given = labels.given or scan.list_items(options.raw("mtitles"))
        by_depvar = is_on(options, "depvars", "mtitles" not in options)
        by_depvar = "depvars" in labels.options or (
            by_depvar and not {"titles", "nodepvars"} & set(labels.options)
        )
        texts = labels.over([self._title(column, by_depvar) for column in self.firsts])
        if "numbers" in labels.options:
            texts = [f"({number}) {text}" for number, text in enumerate(texts, 1)]
        return labels.row(texts, self.widths)

    def _title(self, column: TableColumn, by_depvar: bool) -> str:
        name, e = column.model
        if not by_depvar or "depvar" not in e:
            return e.details.title or ("" if name == ACTIVE and by_depvar else name)
        depvar = e.macro("depvar").split()[0]
        return variable_label(self.data, depvar) if "label" in self.options else depvar

    def _parts(self) -> list[Row]:
        texts = equation_labels(self.data, [c.equation for c in self.columns], self.options)
        widths = [len(places) for places in self.stacks]
        return Labels(self.options.raw("eqlabels")).row(texts, widths) if any(texts) else []

    def _figures(self) -> list[Row]:
        """The labels that are given start anew in each model."""
        if not {"cells", "plain", "collabels"} & set(self.options):
            return []
        labels = Labels(self.options.raw("collabels"))
        texts = [
            text
            for places in self.stacks
            for text in labels.over(["/".join(f.label for f in stack) for stack in places])
        ]
        return labels.row(texts, [1] * len(texts)) if any(texts) else []
