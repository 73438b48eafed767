"""Builds the cells of esttab's table: titles, estimates, statistics and notes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from pystatml.commands.postestimation import alignment, esttab_rows
from pystatml.commands.postestimation.alignment import Entry
from pystatml.commands.postestimation.esttab_rows import Statistic, TableColumn
from pystatml.commands.postestimation.fits import Model, text_and_options
from pystatml.data.matrix import Name, equations
from pystatml.errors import invalid_option
from pystatml.output.formats import general
from pystatml.output.results_table import GAP, RULE, Cell, ResultsTable, Row, Stars, number_text
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options

LAYOUT_OPTIONS = (
    "b b() t t() z z() se se() p p() ci ci() not LEVel() STAR STAR() STARLevels() NOSTAR Wide "
    "PArentheses NOPArentheses BRackets MTItles MTItles() NOMTItles DEPvars NODEPvars NUMbers "
    "NONUMbers EQLabels() TItle() ADDNotes() NOTEs NOTE() NONOTEs COMpress GAPs NOGAPs LInes "
    "NOLInes NOEQLInes VARwidth() MODELwidth() PLain Fragment"
)
# What may stand beside a coefficient, with its words in the note and its own format.
_SECONDS = {
    "t": ("t statistics", "2"), "z": ("z statistics", "2"), "se": ("Standard errors", ""),
    "p": ("p-values", "3"), "ci": ("confidence intervals", ""),
}  # fmt: skip


def results_table(
    session: Session, models: Sequence[Model], options: Options, format: str
) -> ResultsTable:
    return _Layout(session, models, options, format).table()


class _Layout:
    def __init__(
        self, session: Session, models: Sequence[Model], options: Options, format: str
    ) -> None:
        self.data = session.data
        self.options = options
        self.level = options.real("level", session.settings.level, 10, 99.99)
        self.names, self.columns = esttab_rows.coefficients(models, options, self.level)
        self.is_plain = "plain" in options
        self.b_format = options.text("b") or ("%9.0g" if self.is_plain else "a3")
        self.second = options.one_of(f"{' '.join(_SECONDS)} not", "t").removeprefix("not")
        self.is_wide = "wide" in options and bool(self.second)
        self.stars = self._stars()
        self.brackets = self._brackets()
        self.has_rules = self._is_on("lines")
        is_stacked = bool(self.second) and not self.is_wide
        self.has_gaps = self._is_on("gaps", is_stacked and format != "tab")

    def _is_on(self, option: str, default: bool = True) -> bool:
        """For a pair such as gaps and nogaps; `plain` turns each default off."""
        given = self.options.one_of(f"{option} no{option}")
        return given == option if given else default and not self.is_plain

    def _stars(self) -> Stars:
        option = self.options.one_of(
            "star starlevels nostar", "nostar" if self.is_plain else "star"
        )
        if option == "nostar":
            return Stars()
        words = scan.unquoted_words(self.options.raw(option) or "* 0.05 ** 0.01 *** 0.001")
        if not (stars := Stars.of(words[::2], words[1::2])):
            raise invalid_option(option, "It takes marks and falling levels: * 0.1 ** 0.05.")
        return stars

    def _brackets(self) -> str:
        default = "" if self.is_plain else "brackets" if self.second == "ci" else "parentheses"
        chosen = self.options.one_of("parentheses brackets noparentheses", default)
        return chosen if chosen in ("parentheses", "brackets") else ""

    def table(self) -> ResultsTable:
        options, is_compressed = self.options, "compress" in self.options
        statistics = esttab_rows.statistics(options, self.b_format)
        parts = [list(self._head()), list(self._body()), list(map(self._statistic, statistics))]
        rows = [row for part in parts if part for row in (*[RULE] * self.has_rules, *part)]
        label_width = ((12, 10), (20, 16))["label" in options][is_compressed]
        cell_width = ((12, 9), (22, 18))[self.second == "ci"][is_compressed]
        has_notes = self._is_on("notes")
        return ResultsTable(
            rows[self.has_rules :],
            [True, False][: 1 + self.is_wide] * len(self.columns),
            self.stars,
            title=options.text("title"),
            notes=self._notes() if has_notes or "note" in options else [],
            last_notes=scan.unquoted_words(options.raw("addnotes")),
            has_legend=has_notes,
            has_rules=self.has_rules,
            label_width=options.integer("varwidth", label_width, 0, 250),
            cell_width=options.integer("modelwidth", cell_width, 0, 250),
            is_fragment="fragment" in options,
            is_plain=self.is_plain,
        )

    def _row(self, label: str, cells: Sequence[Cell]) -> Row:
        """From one cell for each column; under `wide` the place beside it stays empty."""
        return Row(label, [c for cell in cells for c in (cell, Cell())[: 1 + self.is_wide]])

    # The head

    def _head(self) -> Iterator[Row]:
        columns, rows = self.columns, []
        if self._is_on("numbers"):
            cells = [Cell(f"({c.number})", "", True) if c.is_first else Cell() for c in columns]
            rows.append(self._row("", cells))
        if self.options.one_of("mtitles nomtitles") != "nomtitles":
            rows.append(self._row("", [Cell(self._title(c) * c.is_first) for c in columns]))
        if any(labels := self._equation_labels([column.equation for column in columns])):
            rows.append(self._row("", [Cell(label) for label in labels]))
        if self.is_plain:
            parts = ["b", self.second] if self.is_wide else [f"b/{self.second}".rstrip("/")]
            rows.append(Row("", [Cell(part) for part in parts] * len(columns)))
        return (row._replace(kind="head") for row in rows)

    def _title(self, column: TableColumn) -> str:
        name, e = column.model
        given = scan.unquoted_words(self.options.raw("mtitles"))
        if column.number <= len(given):
            return given[column.number - 1]
        if not self._is_on("depvars", "mtitles" not in self.options) or "depvar" not in e:
            return e.hidden.get("title") or name
        depvar = e.macro("depvar").split()[0]
        return esttab_rows.variable_label(self.data, depvar) if "label" in self.options else depvar

    def _equation_labels(self, names: Sequence[str]) -> list[str]:
        text, flags = text_and_options(self.options.raw("eqlabels"), "none")
        if text == "none" or "none" in flags or not any(names):
            return [""] * len(names)
        given = scan.unquoted_words(text)
        if "label" in self.options:
            names = [esttab_rows.variable_label(self.data, name) for name in names]
        return [*given, *(name or "_" for name in names[len(given) :])][: len(names)]

    # The coefficients

    def _body(self) -> Iterator[Row]:
        labels = self._equation_labels(equations(self.names))
        is_ruled = self.has_rules and "noeqlines" not in self.options
        for index, (_, names) in enumerate(groupby(self.names, lambda name: name.eq)):
            if index and (is_ruled or self.has_gaps):
                yield RULE if is_ruled else GAP
            if labels[index]:
                yield self._row(labels[index], [Cell()] * len(self.columns))
            for place, name in enumerate(names):
                yield from [GAP] * (place > 0 and self.has_gaps)
                yield from self._coefficient(name)

    def _coefficient(self, name: Name) -> list[Row]:
        label = esttab_rows.row_label(self.data, name, self.options)
        cells = [self._cells(column.entries.get(name)) for column in self.columns]
        if self.is_wide:
            return [Row(label, [cell for pair in cells for cell in pair])]
        rows = [Row(label, [first for first, _ in cells]), Row("", [second for _, second in cells])]
        return rows if self.second else rows[:1]

    def _cells(self, entry: Entry | None) -> tuple[Cell, Cell]:
        if entry is None:
            return Cell(), Cell()
        row, second = entry.estimate, self.second or "t"
        own_format = "" if self.is_plain else _SECONDS[second][1]
        format = self.options.text(second) or own_format or self.b_format
        ends = (row.b, row.b) if entry.note else (row.lower, row.upper)
        values = {"se": [row.se], "p": [row.p], "ci": ends}.get(second, [row.z])
        text = ",".join(number_text(value, format) for value in values)
        text = {"parentheses": f"({text})", "brackets": f"[{text}]"}.get(self.brackets, text)
        first = Cell(number_text(row.b, self.b_format), self.stars.at(row.p), is_number=True)
        return first, Cell(text, is_number=True)

    # The foot

    def _statistic(self, statistic: Statistic) -> Row:
        values = (
            alignment.statistic(column.model.e, statistic.name) if column.is_first else ""
            for column in self.columns
        )
        cells = [
            Cell(value)
            if isinstance(value, str)
            else Cell(number_text(value, statistic.format), is_number=True)
            for value in values
        ]
        return self._row(statistic.label, cells)

    def _notes(self) -> list[str]:
        if "note" in self.options:
            return [self.options.text("note")]
        pieces = ["Exponentiated coefficients"] * ("eform" in self.options)
        if self.second:
            level = f"{general(self.level)}% " * (self.second == "ci")
            place = self.brackets or f"second {'column' if self.is_wide else 'row'}"
            pieces.append(f"{level}{_SECONDS[self.second][0]} in {place}")
        return ["; ".join(pieces)] if pieces else []
