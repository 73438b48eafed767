"""estimates table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.alignment import Entry
from pystatml.commands.postestimation.fits import (
    ACTIVE,
    Model,
    models_named,
    stored_name,
)
from pystatml.data.matrix import Matrix, Name, equations
from pystatml.errors import StataError, invalid_option
from pystatml.output.formats import abbreviated, formatted
from pystatml.output.results_table import Stars
from pystatml.output.ruled import STUB_WIDTH, stub_cell
from pystatml.output.term_rows import Stub, no_labels, term_stubs
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import TextAndOptions, declares
from pystatml.syntax.options import Options

_OPTIONS = (
    "b b() se se() t t() p p() STAR STAR() STats() STFmt() Keep() Drop() EQuations() eform "
    "VARLabel Label VARwidth(integer:5..) MODELwidth(integer:1..) TItle() NOOMITted BASElevels "
    "ALLBASElevels vsquish NOFVLABel STYle({ONEline|COLumns|NOline})"
)
_DEFAULT_FORMATS = {"t": "%7.2f", "p": "%7.4f"}
_TABLE = TextAndOptions(_OPTIONS, lambda options: _stars(options))


@declares(_TABLE)
def estimates_table(session: Session, text: str) -> None:
    names, options = _TABLE.parse(text)
    models = models_named(session, names)
    if not models:
        raise StataError(301, "no estimation results are stored")
    table = _Table(session, models, options)
    session.out.lines(["", *table.lines()])
    session.r = dict(table.results())


def _stars(options: Options) -> Stars:
    if "star" not in options:
        return Stars()
    options.refuse("se t p", "It cannot be combined with star.")
    levels = options.text("star").split() or ["0.05", "0.01", "0.001"]
    if len(levels) != 3 or not (stars := Stars.of(["*", "**", "***"], levels)):
        raise invalid_option("star", "It takes three falling levels between 0 and 1.")
    return stars


class _Table:
    def __init__(self, session: Session, models: Sequence[Model], options: Options) -> None:
        self.session = session
        self.models = models
        self.options = options
        renamed = alignment.matched_equations(models, options.text("equations"))
        self.columns = alignment.columns_of(models, renamed, eform="eform" in options)
        self.rows = self._chosen_rows()
        self.statistics = options.text("stats").split()
        self.stars = _stars(options)
        self.b_format = options.text("b") or "%10.0g"
        self.formats = {
            part: options.text(part) or _DEFAULT_FORMATS.get(part, self.b_format)
            for part in ("b", "se", "t", "p")
            if part == "b" or part in options
        }
        self.has_labels = "varlabel" in options or "label" in options
        self.stub_width = options.integer("varwidth", STUB_WIDTH * (1 + self.has_labels))
        narrowest = max(len(formatted(0.0, format)) for format in self.formats.values())
        shown = filter(self._is_shown, self.rows)
        notes = [column[name].note for name in shown for column in self.columns if name in column]
        self.width = max(options.integer("modelwidth", 0), narrowest, *map(len, notes))

    def _chosen_rows(self) -> list[Name]:
        options, everything = self.options, alignment.row_names(self.columns)
        rows = everything
        if "keep" in options:
            kept = alignment.matching_rows(everything, options.text("keep"))
            rows = alignment.in_order(kept, kept)
        dropped = alignment.matching_rows(everything, options.text("drop"))
        return [name for name in rows if name not in dropped]

    def lines(self) -> Iterator[str]:
        active = stored_name(self.session) or "active"
        titles = [active if name == ACTIVE else name for name, _ in self.models]
        room = self.width + self.stars.width
        head = self._joined(f" {abbreviated(title, room):^{room}} " for title in titles)
        rule = "-" * (self.stub_width + 2 + len(head))
        if "title" in self.options:
            yield from (self.options.text("title"), "")
        top = f"{'Variable':>{self.stub_width}} {self._bar}{head}"
        yield from (rule, top)
        for block in self._blocks():
            yield "".join("+" if mark == "|" else "-" for mark in top)
            yield from block
        yield rule
        if legend := "; ".join(self.stars.legend()) or "/".join(self.formats).removeprefix("b"):
            yield f"Legend: {legend if self.stars else 'b' + legend}".rjust(len(rule))

    def _blocks(self) -> Iterator[list[str]]:
        has_headings = len(set(equations(self.rows)) - {"/"}) > 1 or "equations" in self.options
        for eq, names in groupby(self.rows, lambda name: name.eq):
            if block := list(self._equation(list(names))):
                yield ([self._heading(eq or "_")] if has_headings and eq != "/" else []) + block
        if self.statistics:
            yield ([self._heading("Statistics")] if has_headings else []) + [
                self._line(Stub(name), [self._statistic(model, name) for model in self.models])
                for name in self.statistics
            ]

    @property
    def _bar(self) -> str:
        return " " if self.options.keyword("style") == "noline" else "|"

    def _joined(self, cells: Iterable[str]) -> str:
        between = "|" if self.options.keyword("style") == "columns" else " "
        return "".join(cell + between for cell in cells)

    def _heading(self, text: str) -> str:
        return f"{abbreviated(text, self.stub_width):<{self.stub_width}} {self._bar}"

    def _line(self, stub: Stub, cells: Sequence[tuple[str, str]] = ()) -> str:
        texts = (f" {text:>{self.width}}{stars:<{self.stars.width}} " for text, stars in cells)
        return f"{stub_cell(stub, self.stub_width)} {self._bar}{self._joined(texts)}"

    def _equation(self, names: list[Name]) -> Iterator[str]:
        if not any(map(self._is_shown, names)):
            return
        labels = no_labels if "nofvlabel" in self.options else self.session.data.label_of
        listed = [(i, f"/{name}" if eq == "/" else name) for i, (eq, name) in enumerate(names)]
        # Hidden base levels are laid out too, so that a lone other level keeps its heading.
        for stub in term_stubs(listed, labels, "vsquish" in self.options):
            if stub.position is None:
                yield self._line(self._labelled(stub))
            elif self._is_shown(name := names[stub.position]):
                for part in self.formats:
                    cells = [self._cell(column.get(name), part) for column in self.columns]
                    if part == "b" or any(text for text, _ in cells):
                        yield self._line(self._labelled(stub) if part == "b" else Stub(""), cells)

    def _is_shown(self, name: Name) -> bool:
        if alignment.has_only("(base)", name, self.columns):
            is_main = "#" not in name.name
            return "allbaselevels" in self.options or (is_main and "baselevels" in self.options)
        is_omitted = alignment.has_only("(omitted)", name, self.columns)
        return not (is_omitted and "noomitted" in self.options)

    def _labelled(self, stub: Stub) -> Stub:
        if not self.has_labels or stub.is_level:
            return stub
        variable = self.session.data.variables.get(stub.text)
        label = variable.label if variable else ("Constant" if stub.text == "_cons" else "")
        return stub._replace(text=label[: self.stub_width] or stub.text)

    def _cell(self, entry: Entry | None, part: str) -> tuple[str, str]:
        if entry is None or entry.note:
            return entry.note if entry and part == "b" else "", ""
        value = getattr(entry.estimate, "z" if part == "t" else part)
        return formatted(value, self.formats[part]).strip(), self.stars.at(entry.estimate.p)

    def _statistic(self, model: Model, name: str) -> tuple[str, str]:
        value = alignment.statistic(model.e, name)
        if isinstance(value, str):
            return abbreviated(value, self.width), ""
        format = self.options.text("stfmt", "%10.0g" if value.is_integer() else self.b_format)
        return formatted(value, format).strip(), ""

    def results(self) -> Iterator[tuple[str, str | Matrix]]:
        names = [model.name for model in self.models]
        yield "names", " ".join(names)
        values = np.full((len(self.rows), len(names), 2), np.nan)
        for i, row in enumerate(self.rows):
            for j, column in enumerate(self.columns):
                if entry := column.get(row):
                    values[i, j] = entry.estimate.b, 0 if entry.note else entry.estimate.se**2
        parts = [Name(name, part) for name in names for part in ("b", "var")]
        yield "coef", Matrix.of(values.reshape(len(self.rows), len(parts)), self.rows, parts)
        if self.statistics:
            found = [
                [alignment.statistic(e, key) for _, e in self.models] for key in self.statistics
            ]
            numbers = [[np.nan if isinstance(x, str) else x for x in row] for row in found]
            yield "stats", Matrix.of(numbers, self.statistics, names)
