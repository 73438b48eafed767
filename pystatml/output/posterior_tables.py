"""The model summary and the tables of Bayesian fits."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from pystatml.data.matrix import Name
from pystatml.inference.bayes.summaries import Settings, Summary
from pystatml.output.coefficient_table import CoefficientTable, TableStyle, standing_note
from pystatml.output.formats import formatted, general
from pystatml.output.term_rows import LevelLabels, no_labels, term_stubs


class PriorLine(NamedTuple):
    subjects: str
    distribution: str
    #: The equation whose linear form the parameters are part of, if any.
    form: str = ""
    is_hyper: bool = False


def model_summary(likelihood: str, priors: Sequence[PriorLine], width: int) -> list[str]:
    forms = list(dict.fromkeys(line.form for line in priors if line.form))
    lines = ["", "Model summary", "-" * width, "Likelihood:", f"  {likelihood}"]
    for is_hyper, run in groupby(priors, lambda line: line.is_hyper):
        section = list(run)
        lines += ["", ("Hyperprior" if is_hyper else "Prior") + ("s:" if section[1:] else ":")]
        room = max(width - max(len(line.distribution) for line in section) - 10, 24)
        stub = min(max(len(line.subjects) for line in section), room)
        for line in section:
            *above, last = textwrap.wrap(line.subjects, stub, break_long_words=False)
            text = f"  {last:>{stub}} ~ {line.distribution}"
            mark = f" ({forms.index(line.form) + 1})" if line.form else ""
            lines += [f"  {piece}" for piece in above]
            lines.append((text.ljust(width - len(mark)) + mark).rstrip())
    notes = [
        f"({number}) Parameters are elements of the linear form xb_{form}."
        for number, form in enumerate(forms, 1)
    ]
    return [*lines, "-" * width, *notes]


class PosteriorTable(CoefficientTable):
    """The first column of a table of coefficients, beside any other columns."""

    def __init__(self, style: TableStyle, titles: str, above: str = "") -> None:
        super().__init__(style)
        self._own_titles = above, titles

    def add(
        self,
        rows: Sequence[tuple[Name, str]],
        labels: LevelLabels,
        names_equations: bool = True,
        empty: Sequence[str] = (),
    ) -> None:
        """Each name with its cells; a base level or an omitted term has none."""
        labels = labels if self.style.value_labels else no_labels
        for eq, run in groupby(rows, lambda row: row[0].eq):
            names, cells = zip(*((name.name, text) for name, text in run), strict=True)
            if eq and names_equations:
                self.equation(eq)
            else:
                self.rule()
            notes = ["(empty)" if name in empty else standing_note(name) for name in names]
            shown = [(i, n) for i, n in enumerate(names) if self._is_shown(n, notes[i], names)]
            for stub in term_stubs(shown, labels, self.style.squish):
                self.stub(stub)
                if (at := stub.position) is not None:
                    self._rows[-1] = self._rows[-1]._replace(cells=cells[at] or f"  {notes[at]}")

    def _body_width(self) -> int:
        return len(self._own_titles[1])

    def _titles(self) -> tuple[str, str]:
        return self._own_titles


def summary_table(style: TableStyle, settings: Settings, title: str = "Mean") -> PosteriorTable:
    interval = f"[{general(settings.level)}% cred. interval]"
    titles = f"{title[:10]:>10}   Std. dev.     MCSE     Median{interval:>22}"
    return PosteriorTable(
        style, titles, "HPD".rjust(55) if settings.hpd else f"{'Equal-tailed':>60}"
    )


def summary_cells(summary: Summary, style: TableStyle) -> str:
    mean, sd, mcse, median, lower, upper = (
        formatted(value, style.cformat).strip() for value in summary[:6]
    )
    if style.cformat == TableStyle.cformat:
        mcse = general(summary.mcse, 8)
    return f"{mean:>10}{sd:>11}{mcse:>10}{median:>11}{lower:>11}{upper:>11}"
