"""Builds esttab's table from its head, coefficients, statistics and notes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.fits import Model, text_and_options
from pystatml.commands.tables import esttab_rows
from pystatml.commands.tables import esttab_surroundings as esttab_frame
from pystatml.commands.tables.esttab_cells import Figure, chosen_cells
from pystatml.commands.tables.esttab_head import Head, Labels, equation_labels, is_on
from pystatml.commands.tables.esttab_rows import FootRow, TableColumn
from pystatml.data.matrix import Name, equations
from pystatml.errors import invalid_option
from pystatml.output.formats import general
from pystatml.output.results_table import (
    GAP,
    RULE,
    Cell,
    Markup,
    ResultsTable,
    Row,
    Stars,
    number_text,
)
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options

LAYOUT_OPTIONS = (
    "LEVel(real:10..99.99) STAR STAR() STARLevels() NOSTAr TItle() ADDNotes() NOTEs NOTE() "
    "NONOTEs LEgend "
    "NOLEgend COMpress GAPs NOGAPs LInes NOLInes NOEQLInes VARwidth(integer:0..250) "
    "MODELwidth(integer:0..250) PLain Fragment "
    "wrap ABbrev NOABbrev DMarker() MSign() lz nolz STARKeep() STARDrop() Margin NOMargin "
    "[star|nostar] [abbrev|noabbrev]"
)
_NUMBER = re.compile(r"(-?)(?=\.?\d)(\d*)(?:\.(\d+(?:e[-+]\d+)?))?")
# Marks are raised in every format that can, so the LaTeX that would raise them is left out.
_RAISED = re.compile(r"\\sym\{(.*)\}|\$\^\{(.*)\}\$")


def chosen_stars(options: Options) -> Stars:
    is_bare = "plain" in options and "cells" not in options
    if "nostar" in options or (is_bare and not {"star", "starlevels"} & set(options)):
        return Stars()
    option = "starlevels" if "starlevels" in options else "star"
    words = scan.list_items(options.raw(option) or "* 0.05 ** 0.01 *** 0.001")
    marks = [_RAISED.sub(r"\1\2", mark) for mark in words[::2]]
    if not (stars := Stars.of(marks, words[1::2])):
        raise invalid_option(option, "It takes marks and falling levels: * 0.1 ** 0.05.")
    return stars


class TableLayout:
    def __init__(
        self, session: Session, models: Sequence[Model], options: Options, format: str
    ) -> None:
        self.data, self.options, self.format = session.data, options, format
        level = options.real("level", session.settings.level)
        self.cells = chosen_cells(options, general(level))
        vectors = self.cells.vectors(models)
        self.names, self.columns = esttab_rows.coefficients(
            session, models, options, level, vectors
        )
        #: For each column, its lines of figures, and the figures below each other in each place.
        self.lines = [self.cells.of_model(column.number) for column in self.columns]
        self.stacks = [
            [list(filter(None, stack)) for stack in zip_longest(*lines)] or [[]]
            for lines in self.lines
        ]
        self.stars, self.foot = (
            chosen_stars(options),
            esttab_rows.statistics(options, self.cells.format),
        )
        self.has_rules = is_on(options, "lines")
        is_stacked = len(self.cells.lines) > 1 and "cells" not in options
        self.has_gaps = is_on(options, "gaps", is_stacked and format != "tab")

    def table(self) -> ResultsTable:
        table, options = self._without_rows(), self.options
        table.opening, posthead, prefoot, table.closing = (
            esttab_frame.own_lines(table, options, option, self.format, self.columns[-1].number)
            for option in ("prehead", "posthead", "prefoot", "postfoot")
        )
        head = Head(self.data, self.columns, self.stacks, options).rows()
        body = [*self._body(), *self._indicators()]
        foot = list(map(self._foot_row, self.foot))
        body, foot = ([self._with_own_signs(row) for row in rows] for rows in (body, foot))
        table.rows = [*head, *self._divider(posthead, bool(head and (body or foot))), *body]
        table.rows += [*self._divider(prefoot, bool(body and foot)), *foot]
        return table

    def _divider(self, lines: list[str] | None, is_between_rows: bool) -> list[Row]:
        if lines is None:
            return [RULE] if self.has_rules and is_between_rows else []
        return [Row(line, kind="markup") for line in lines]

    def _without_rows(self) -> ResultsTable:
        options, is_compressed = self.options, "compress" in self.options
        label_width = ((12, 10), (20, 16))["label" in options][is_compressed]
        has_intervals = any(figure.name == "ci" or figure.joined for figure in self.cells.figures)
        cell_width = ((12, 9), (22, 18))[has_intervals][is_compressed]
        has_notes = is_on(options, "notes", "cells" not in options)
        is_whole = options.one_of("abbrev noabbrev") == "noabbrev"
        return ResultsTable(
            [],
            [
                any(f.has_stars and not f.joined for f in stack)
                for places in self.stacks
                for stack in places
            ],
            self.stars,
            title=options.text("title"),
            notes=self._notes() if has_notes or "note" in options else [],
            last_notes=scan.list_items(options.raw("addnotes")),
            has_legend=is_on(options, "legend", has_notes),
            has_rules=self.has_rules,
            label_width=options.integer("varwidth", label_width),
            cell_width=options.integer("modelwidth", cell_width),
            is_fragment="fragment" in options,
            is_plain="plain" in options or "estout" in options,
            overflow="wrap" if "wrap" in options else "keep" if is_whole else "abbreviate",
            latex=esttab_frame.latex_choices(options, self.format),
        )

    def _row(self, label: str, cells: Sequence[Cell] = ()) -> Row:
        """From one cell for each column, whose other places stay empty."""
        pairs = zip_longest(self.stacks, cells)
        return Row(label, [c for s, cell in pairs for c in _padded([cell or Cell()], len(s or ()))])

    def _with_own_signs(self, row: Row) -> Row:
        """Under dmarker(), msign() and nolz, whose texts are the user's markup."""
        options = self.options

        def written(number: re.Match[str]) -> str:
            sign, whole, fraction = number.groups("")
            if whole == "0" and fraction and "nolz" in options:
                whole = ""
            point = options.text("dmarker", ".") if fraction else ""
            return (sign and options.text("msign", "-")) + whole + point + fraction

        cells = [
            c._replace(text=_NUMBER.sub(written, c.text)) if c.is_number else c for c in row.cells
        ]
        return row._replace(cells=cells)

    # The coefficients

    def _body(self) -> Iterator[Row]:
        labels = equation_labels(self.data, equations(self.names), self.options)
        if any(labels):
            markup = Labels(self.options.raw("eqlabels")).options
            markup.refuse("prefix suffix erepeat lhs", "In eqlabels() it needs unstack.")
        is_ruled = self.has_rules and "noeqlines" not in self.options
        shown = enumerate(self.names if self.cells.lines else ())
        for index, (_, run) in enumerate(groupby(shown, lambda pair: pair[1].eq)):
            if index and (is_ruled or self.has_gaps):
                yield RULE if is_ruled else GAP
            if labels[index]:
                yield self._row(labels[index])
            for count, (place, name) in enumerate(run):
                if count > 0 and self.has_gaps:
                    yield GAP
                yield from self._with_reference(name, self._coefficient(name, place))

    def _coefficient(self, name: Name, place: int) -> list[Row]:
        def cell(figure: Figure, entry: alignment.Entry | None) -> Cell:
            return figure.cell(entry, place, stars) if figure.is_in_row(name) else Cell()

        is_starred = alignment.is_listed(name, self.options.raw("starkeep", "*"))
        is_starred = is_starred and not alignment.is_listed(name, self.options.raw("stardrop"))
        stars = self.stars if is_starred else Stars()
        rows = []
        for index, line in enumerate(self.cells.lines):
            cells: list[Cell] = []
            for column, lines, stack in zip(self.columns, self.lines, self.stacks, strict=True):
                entry = column.entries.get(name)
                cells += _padded([cell(figure, entry) for figure in lines[index]], len(stack))
            if any(figure.is_in_row(name) for figure in line):
                rows.append(Row("", cells))
        if rows:
            markup = esttab_rows.row_markup(name, self.options)
            label = esttab_rows.row_label(self.data, name, self.options)
            rows[0] = rows[0]._replace(label=label, markup=markup._replace(after=""))
            rows[-1] = rows[-1]._replace(markup=rows[-1].markup._replace(after=markup.after))
        return rows

    def _with_reference(self, name: Name, rows: list[Row]) -> list[Row]:
        """refcat() puts a row beside a coefficient, for its base category or as a heading."""
        text, more = text_and_options(
            self.options.raw("refcat"), "Label() NOLabel Below [label|nolabel]"
        )
        if (label := esttab_rows.paired_text(text, "refcat", name)) is None:
            return rows
        mark = "" if more.one_of("label nolabel") == "nolabel" else more.text("label", "ref.")
        added = self._row(label, [Cell(mark if name in c.entries else "") for c in self.columns])
        gap = [GAP] if self.has_gaps else []
        return [*rows, *gap, added] if "below" in more else [added, *gap, *rows]

    def _indicators(self) -> Iterator[Row]:
        for label, answers in esttab_rows.indicators(self.columns, self.options):
            if self.has_gaps:
                yield GAP
            yield self._row(label, [Cell(answer) for answer in answers])

    # The foot

    def _foot_row(self, row: FootRow) -> Row:
        cells: list[Cell] = []
        for column, stack in zip(self.columns, self.stacks, strict=True):
            own = list(_foot_cells(row, column)) if column.is_first else []
            if len(own) > len(stack):
                raise invalid_option("layout", "A row has more cells than cells() gives a model.")
            cells += _padded(own, len(stack))
        return Row(row.label, cells)

    def _notes(self) -> list[str]:
        if "note" in self.options:
            return [self.options.text("note")]
        pieces = ["Exponentiated coefficients"] if "eform" in self.options else []
        pieces += ["Marginal effects"] if "margin" in self.options else []
        pieces += self.cells.notes
        return ["; ".join(pieces)] if pieces else []


def _foot_cells(row: FootRow, column: TableColumn) -> Iterator[Cell]:
    waiting = [(alignment.statistic(column.model.e, s.name), s.format) for s in row.statistics]
    for template in row.templates:
        before, *afters = template.split("@")
        taken, waiting = waiting[: len(afters)], waiting[len(afters) :]
        texts = [x if isinstance(x, str) else number_text(x, format) for x, format in taken]
        numbers = [x for x, _ in taken if not isinstance(x, str)]
        if afters and not any(texts):
            yield Cell()
            continue
        inner = "".join(map("".join, zip(texts, [*afters[:-1], ""], strict=False)))
        # What stands around the figures is the user's markup, as in par().
        markup = Markup(before, afters[-1] if afters else "")
        is_number = bool(numbers) and len(numbers) == sum(map(bool, texts))
        yield Cell(inner, is_number=is_number, markup=markup, value=next(iter(numbers), None))


def _padded(cells: list[Cell], count: int) -> list[Cell]:
    return cells + [Cell()] * (count - len(cells))
