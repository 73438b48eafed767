"""Stata's table of estimates, standard errors, tests and confidence intervals."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pystatml.data import terms
from pystatml.inference.intervals import Interval
from pystatml.output.formats import abbreviated, formatted, general
from pystatml.output.term_rows import LevelLabels, Stub, no_labels, term_stubs

NARROWEST_STUB = 12
#: In Stata's logs a whole table may fill the line, but one that is cut ends a column short.
MARGIN_WHEN_CUT = 1


@dataclass(frozen=True)
class TableStyle:
    """The display options."""

    level: float = 95.0
    linesize: int = 80
    #: Without standard errors, the estimates are the only column.
    errors: bool = True
    intervals: bool = True
    #: The title of one column that takes the place of the interval, and shows its upper end.
    last_column: str = ""
    pvalues: bool = True
    omitted: bool = True
    empty_cells: bool = True
    #: "none", "main" (baselevels) or "all" (allbaselevels).
    base_levels: str = "none"
    squish: bool = False
    value_labels: bool = True
    #: How many lines a long value label may take, and whether they break between words.
    label_lines: int = 1
    wrap_on_words: bool = True
    stretch: bool = True
    legend: bool = False
    cformat: str = "%9.0g"
    pformat: str = "%5.3f"
    sformat: str = "%8.2f"


class _Row(NamedTuple):
    #: "rule", "section", "equation", "entry" or "level".
    kind: str
    stub: str = ""
    cells: str = ""


class CoefficientTable:
    """Rows are added from the top; `lines` lays them out once the widest name is known."""

    def __init__(
        self,
        style: TableStyle,
        depvar: str = "",
        title: str = "Coefficient",
        vcetype: str = "",
        statistic: str = "z",
    ) -> None:
        self.style = style
        self.depvar = depvar
        self.title = title
        self.vcetype = vcetype
        self.statistic = statistic
        #: A line above the titles that is not the variance's, such as "Observed".
        self.supertitle = ""
        self.interval_title = ""
        #: What stands above the tests and the intervals, such as "Bonferroni".
        self.adjustment = ""
        #: The estimates that `row` was given, by their names; a table of results shows them too.
        self.parameters: dict[str, Interval] = {}
        self._rows: list[_Row] = []

    def rule(self) -> None:
        if self._rows and self._rows[-1].kind not in ("rule", "section"):
            self._rows.append(_Row("rule"))

    def section(self, title: str) -> None:
        """A title between two lines across the whole table."""
        self._rows.append(_Row("section", cells=title))

    def equation(self, name: str, note: str = "") -> None:
        self.rule()
        self._rows.append(_Row("equation", name, f"  {note}" if note else ""))

    def row(self, name: str, estimate: Interval | None = None, note: str = "") -> None:
        """With a note such as "(omitted)", only the value is shown; with no estimate, the name."""
        self._rows.append(_Row("entry", name, self._cells(estimate, note) if estimate else ""))
        if estimate and not note:
            self.parameters[name] = estimate

    def text_row(self, name: str, text: str) -> None:
        self._rows.append(_Row("entry", name, text))

    def terms(
        self,
        names: Sequence[str],
        estimates: Sequence[Interval],
        notes: Sequence[str] | None = None,
        labels: LevelLabels = no_labels,
    ) -> None:
        """The coefficients of one equation, laid out by term."""
        notes = notes or [standing_note(name) for name in names]
        shown = [(i, name) for i, name in enumerate(names) if self._is_shown(name, notes[i], names)]
        labels = labels if self.style.value_labels else no_labels
        for stub in term_stubs(shown, labels, self.style.squish):
            at = stub.position
            self.stub(stub, *(() if at is None else (estimates[at], notes[at])))

    def stub(self, stub: Stub, estimate: Interval | None = None, note: str = "") -> None:
        cells = self._cells(estimate, note) if estimate else ""
        self._rows.append(_Row("level" if stub.is_level else "entry", stub.text, cells))

    @property
    def width(self) -> int:
        return self._stub_width() + len(" |") + self._body_width()

    def lines(self, closed: bool = True) -> list[str]:
        width, body = self._stub_width(), self._body_width()
        outer, inner = "-" * (width + 2 + body), f"{'-' * (width + 1)}+{'-' * body}"
        upper, lower = self._titles()
        lines = [outer, *([f"{'':{width}} |{upper}"] if upper else [])]
        lines += [f"{abbreviated(self.depvar, width):>{width}} |{lower}", inner]
        for row in self._rows:
            if row.kind == "section":
                lines += [row.cells, outer] if lines[-1] == inner else [outer, row.cells, outer]
            else:
                lines += [inner] if row.kind == "rule" else self._row_lines(row, width)
        return [*lines, outer] if closed else lines

    def bare_lines(self) -> list[str]:
        """The rows alone, to be read as a continuation of a table above."""
        return [line for row in self._rows for line in self._row_lines(row, self._stub_width())]

    def _is_shown(self, name: str, note: str, names: Sequence[str]) -> bool:
        style = self.style
        if terms.is_base(name) and note != "(empty)":
            is_main = all(part.mark == "b" for part in terms.parts_of(name))
            is_inferable = "#" in name and any("#" not in n and terms.is_base(n) for n in names)
            return style.base_levels == "all" or (
                style.base_levels == "main" and is_main and not is_inferable
            )
        return {"(omitted)": style.omitted, "(empty)": style.empty_cells}.get(note, True)

    def _stub_width(self) -> int:
        if not self.style.stretch:
            return NARROWEST_STUB
        needs = [len(r.stub) + (r.kind == "level") - _hugs_bar(r) for r in self._rows]
        width = max([len(self.depvar), *needs])
        room = self.style.linesize - 2 - self._body_width()
        return max(NARROWEST_STUB, width if width <= room else room - MARGIN_WHEN_CUT)

    def _body_width(self) -> int:
        style = self.style
        if not (style.errors or style.legend):
            return 12
        if style.legend or (style.pvalues and style.intervals):
            return 64
        return 39 if style.pvalues else 48 if style.intervals else 22

    def _titles(self) -> tuple[str, str]:
        title = f"{self.title:>12}" if self.title == "Coefficient" else f"{self.title:>11} "
        if self.style.legend:
            return "", f"{title}  Legend"
        if not self.style.errors:
            return "", title.rstrip()
        upper = f"{self.supertitle:>11} " + self.vcetype.rjust((13 + len(self.vcetype)) // 2)
        if self.interval_title and self.style.intervals:
            upper = f"{upper:<{self._body_width() - 20}}{self.interval_title:^20}"
        for is_shown, centre in (
            (self.style.pvalues, 33),
            (self.style.intervals, self._body_width() - 10),
        ):
            if self.adjustment and is_shown:
                upper = (
                    upper.rstrip().ljust(centre - (len(self.adjustment) + 1) // 2) + self.adjustment
                )
        lower = (title.lower() if self.supertitle else title) + (
            "  std. err." if self.vcetype else "  Std. err."
        )
        if self.style.pvalues:
            lower += f"      {self.statistic}    P>|{self.statistic}|"
        if self.style.intervals:
            interval = self.style.last_column or f"[{general(self.style.level)}% conf. interval]"
            lower += interval.rjust(self._body_width() - len(lower))
        return upper.rstrip(), lower

    def _cells(self, estimate: Interval, note: str) -> str:
        style = self.style
        b, se, lower, upper = (
            formatted(value, style.cformat).strip()
            for value in (estimate.b, estimate.se, estimate.lower, estimate.upper)
        )
        if note:
            return f"{b:>11}  {note}"
        if not style.errors:
            return f"{b:>11}"
        cells = f"{b:>11}{se:>11}"
        if style.pvalues:
            is_untested = math.isnan(estimate.z) and not math.isnan(estimate.se)
            z, p = formatted(estimate.z, style.sformat), formatted(estimate.p, style.pformat)
            cells += " " * 17 if is_untested else f"{z.strip():>9}{p.strip():>8}"
        lower = "" if style.last_column else lower
        gap = 13 if style.pvalues else 14
        return f"{cells}{lower:>{gap}}{upper:>12}" if style.intervals else cells.rstrip()

    def _row_lines(self, row: _Row, width: int) -> list[str]:
        if row.kind == "equation":
            return [f"{abbreviated(row.stub, width):<{width}} |{row.cells}"]
        if _hugs_bar(row) and len(row.stub) > width + 1 and "," in row.stub:
            first, comma, second = row.stub.partition(",")
            upper, lower = abbreviated(first, width) + comma, abbreviated(second, width + 1)
            return [f"{upper:>{width + 1}}|", f"{lower:>{width + 1}}|{row.cells}"]
        if _hugs_bar(row):
            return [f"{abbreviated(row.stub, width + 1):>{width + 1}}|{row.cells}"]
        if row.kind == "level":
            pieces = [f"{piece:>{width - 1}}  |" for piece in self._wrapped(row.stub, width - 1)]
        else:
            pieces = [f"{piece:>{width}} |" for piece in _broken_at_crosses(row.stub, width)]
        return [*pieces[:-1], pieces[-1] + row.cells]

    def _wrapped(self, label: str, width: int) -> list[str]:
        if len(label) <= width:
            return [label]
        if "#" in label and self.style.label_lines == 1:
            return [_shortened_parts(label.split("#"), width)]
        if self.style.wrap_on_words and self.style.label_lines > 1:
            pieces = textwrap.wrap(label, width) or [""]
        else:
            pieces = [label[start : start + width] for start in range(0, len(label), width)]
        kept = pieces[: self.style.label_lines]
        return kept if kept == pieces else [*kept[:-1], f"{kept[-1][: width - 2]}.."]


def standing_note(name: str) -> str:
    """What stands in place of the statistics of a coefficient that was not estimated."""
    return "" if terms.is_estimated(name) else "(base)" if terms.is_base(name) else "(omitted)"


def _hugs_bar(row: _Row) -> bool:
    """Stata sets var(u1) and its like against the bar."""
    return row.kind == "entry" and row.stub.endswith(")") and not row.stub.startswith(("(", "ln("))


def _shortened_parts(parts: list[str], width: int) -> str:
    """The longest labels of an interaction give way, so that its cells can still be told apart."""
    for most in range(max(map(len, parts)), 2, -1):
        text = "#".join(part if len(part) <= most else f"{part[: most - 2]}.." for part in parts)
        if len(text) <= width:
            return text
    return f"{'#'.join(parts)[: width - 2]}.."


def _broken_at_crosses(name: str, width: int) -> list[str]:
    if len(name) <= width:
        return [name]
    *leading, last = name.split("#")
    return [*(abbreviated(part, width - 1) + "#" for part in leading), abbreviated(last, width)]
