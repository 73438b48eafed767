"""Prints stored estimates: the display options, the table, and r(table)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pystatml.data.matrix import Matrix, equations
from pystatml.errors import StataError, invalid_option
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval, coefficient_intervals
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import critical_value, f_tail
from pystatml.output.coefficient_table import CoefficientTable, TableStyle, standing_note
from pystatml.output.formats import count, fixed, formatted, general
from pystatml.output.headers import Statistic
from pystatml.runtime.hypotheses import Restriction
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options, parse_options

#: The options of any table of estimates.
STYLE_OPTIONS = """
    Level(real:10..99.99)   -- The confidence level in percent; 95 by default, or what set level
                            -- says.
    noci                    -- Leave out the confidence intervals.
    NOPValues               -- Leave out the test statistics and their p-values.
    NOOMITted               -- Leave out the rows of terms that were omitted for collinearity.
    OMITted                 -- Show those rows. This is the default, unless set showomitted is off.
    vsquish                 -- Leave out the blank lines around factor variables.
    NOEMPTYcells            -- Leave out the rows of interactions' cells that have no observations.
    EMPTYcells              -- Show those rows. This is the default, unless set showemptycells is
                            -- off.
    BASElevels              -- Show a row for the base level of each factor.
    NOBASElevels            -- Show no base levels. This is the default, unless set showbaselevels
                            -- says otherwise.
    ALLBASElevels           -- Show the base levels of interactions too.
    NOFVLABel               -- Show the levels of factors as numbers, and not by their value labels.
    FVLABel                 -- Show value labels. This is the default, unless set fvlabel is off.
    fvwrap(integer)         -- The most lines that a long value label may take; 1 by default.
    fvwrapon({word|width})  -- Break a long label between words, the default, or at the column's
                            -- edge.
    cformat(%fmt)           -- The format of coefficients, standard errors and limits; %9.0g by
                            -- default.
    pformat(%fmt)           -- The format of p-values; %5.3f by default.
    sformat(%fmt)           -- The format of test statistics; %8.2f by default.
    nolstretch              -- Shorten long names, so that the table keeps its usual width.
    lstretch                -- Widen the table for long names, as far as the line size allows. This
                            -- is the default, unless set lstretch is off.
    COEFLegend              -- Show how to name each coefficient in an expression, as in _b[educ],
                            -- in place of its statistics.
    [nobaselevels|baselevels|allbaselevels] [fvlabel|nofvlabel]
    [omitted|noomitted] [emptycells|noemptycells] [lstretch|nolstretch]
"""
DISPLAY_OPTIONS = f"""
    {STYLE_OPTIONS}
    NOCNSReport  -- Do not list the constraints above the table.
    NOHeader     -- Leave out the header above the table.
    NOTAble      -- Leave out the table.
    NOCOEF       -- Leave out both the header and the table.
    NODISplay    -- The same as nocoef.
"""
_RATIOS = {
    "Odds ratio": "odds ratios", "RRR": "relative-risk ratios", "IRR": "incidence-rate ratios",
    "Haz. ratio": "hazard ratios", "SHR": "subhazard ratios",
}  # fmt: skip


class Eform(NamedTuple):
    """An option that shows exponentiated coefficients."""

    option: str
    title: str
    #: What exp(_cons) estimates.
    baseline: str = ""
    #: How many of the leading equations it applies to; by default all.
    equations: int | None = None

    @property
    def declaration(self) -> str:
        """Its entry in a table of options."""
        ratios = f", the {_RATIOS[self.title]}," if self.title in _RATIOS else ""
        return f"{self.option} -- Show exp(b){ratios} in place of the coefficients b.\n"


def check_formats(options: Options) -> None:
    for name in ("cformat", "pformat", "sformat"):
        if name in options:
            _narrow(name, options.text(name))


def _narrow(option: str, format: str) -> str:
    if len(formatted(1.0, format)) > 9:
        raise invalid_option(option, "The format may be at most 9 wide.")
    return format


def table_style(session: Session, options: Options) -> TableStyle:
    defaults = session.settings.table_options

    def number_format(name: str, default: str) -> str:
        return _narrow(name, options.text(name) or defaults.get(name) or default)

    default_bases = {"on": "baselevels", "all": "allbaselevels"}.get(
        defaults.get("showbaselevels", ""), ""
    )
    bases = options.one_of("nobaselevels baselevels allbaselevels", default_bases)
    default_labels = "nofvlabel" if defaults.get("fvlabel") == "off" else ""
    labels = options.one_of("fvlabel nofvlabel", default_labels)
    label_lines = options.integer("fvwrap", int(defaults.get("fvwrap") or 1))

    def is_on(option: str, setting: str) -> bool:
        default = f"no{option}" if defaults.get(setting) == "off" else option
        return options.one_of(f"{option} no{option}", default) == option

    return TableStyle(
        level=options.real("level", session.settings.level),
        linesize=session.out.linesize,
        intervals="noci" not in options,
        pvalues="nopvalues" not in options,
        omitted=is_on("omitted", "showomitted"),
        empty_cells=is_on("emptycells", "showemptycells"),
        base_levels={"baselevels": "main", "allbaselevels": "all"}.get(bases, "none"),
        squish="vsquish" in options,
        value_labels=labels != "nofvlabel" and label_lines != 0,
        label_lines=max(label_lines, 1),
        wrap_on_words=options.keyword("fvwrapon", defaults.get("fvwrapon") or "word") == "word",
        stretch=is_on("lstretch", "lstretch"),
        legend="coeflegend" in options,
        cformat=number_format("cformat", "%9.0g"),
        pformat=number_format("pformat", "%5.3f"),
        sformat=number_format("sformat", "%8.2f"),
    )


class Report:
    """One showing of a fit. `eform` exponentiates the equations, not the free parameters."""

    def __init__(
        self, session: Session, e: Estimates, options: Options, eform: Eform | None = None
    ) -> None:
        self.session = session
        self.e = e
        self.options = options
        self.eform = eform
        self.style = table_style(session, options)
        self._last_column: Floats = np.zeros(0)
        self.intervals = coefficient_intervals(e, self.style.level)
        self.blocks = [range(*span) for span in e.details.parameter_blocks]
        in_blocks = {position for block in self.blocks for position in block}
        transformed = equations(e.names)[: eform.equations] if eform else []
        self._is_exponentiated = [
            name.eq in transformed and position not in in_blocks and name.eq != "/"
            for position, name in enumerate(e.names)
        ]
        self.shown = [
            row.exponentiated() if flag else row
            for row, flag in zip(self.intervals, self._is_exponentiated, strict=True)
        ]

    # Pieces of headers

    def number(self, title: str, name: str) -> Statistic:
        return title, count(self.e.scalar(name))

    def likelihood_line(self) -> str:
        label = self.e.macro("crittype").capitalize() or "Log likelihood"
        return f"{label} = {general(self.e.scalar('ll'), 10)}"

    def model_test(self) -> list[tuple[str, str]]:
        e = self.e
        if "F" in e:
            tested, df = e.scalar("df_b" if "df_b" in e else "df_m"), e.scalar("df_r")
            name, p = f"F({general(tested)}, {general(df, 12)})", f_tail(tested, df, e.scalar("F"))
            return [(name, fixed(e.scalar("F"), 2)), ("Prob > F", fixed(p, 4))]
        name = f"{e.macro('chi2type')} chi2({general(e.scalar('df_m'))})"
        return [(name, fixed(e.scalar("chi2"), 2)), ("Prob > chi2", fixed(e.scalar("p"), 4))]

    def group_sizes(self) -> list[Statistic]:
        average = "avg", fixed(self.e.scalar("g_avg"), 1)
        return ["Obs per group:", self.number("min", "g_min"), average, self.number("max", "g_max")]

    # The table

    def show_instead_of_intervals(self, title: str, values: Floats) -> None:
        self.style = replace(self.style, intervals=True, last_column=title)
        self._last_column = np.where([n.name == "_cons" for n in self.e.names], np.nan, values)

    def hide_parameter_tests(self) -> None:
        """For free parameters, such as cuts, of which it means nothing that they are zero."""
        for position in (position for block in self.blocks for position in block):
            self.shown[position] = self.shown[position].without_test()

    def with_derived(self, rows: Mapping[str, Interval]) -> CoefficientTable:
        """The table, and below it functions of the parameters, such as sigma."""
        table = self.table()
        if not self.style.legend:
            table.rule()
            for name, row in rows.items():
                table.row(name, row.without_test())
        return table

    def empty_table(self) -> CoefficientTable:
        e = self.e
        depvar = e.macro("depvar")
        table = CoefficientTable(
            self.style,
            "" if " " in depvar else depvar,
            self.eform.title if self.eform else "Coefficient",
            e.macro("vcetype"),
            "t" if "df_r" in e else "z",
        )
        if e.macro("vce") == "bootstrap":
            table.supertitle, table.interval_title = "Observed", "Normal-based"
        return table

    def table(self, columns: int | None = None) -> CoefficientTable:
        """e(b), or its first columns: the equations, then the free parameters in their blocks."""
        table, names = self.empty_table(), self.e.names[:columns]
        bases = list(self.e.details.bases)
        runs = [list(run) for _, run in groupby(range(len(names)), self._section)]
        is_single = not bases and sum(isinstance(self._section(run[0]), str) for run in runs) == 1
        for run in runs:
            while bases and bases[0].position <= run[0]:
                table.equation(*bases.pop(0)[1:])
            if title := dict(self.e.details.sections).get(run[0]):
                table.section(title)
            if not isinstance(self._section(run[0]), str):
                self._add_parameters(table, run)
            elif all(base.equation != names[run[0]].eq for base in self.e.details.bases):
                self._add_equation(table, run, with_heading=not is_single)
        for _, eq, note in bases:
            table.equation(eq, note)
        return table

    def _section(self, position: int) -> str | int:
        """The equation that a coefficient is shown in, or the number of its block."""
        eq = self.e.names[position].eq
        in_block = (index for index, block in enumerate(self.blocks) if position in block)
        return next(in_block, -1 if eq == "/" else eq)

    def _add_equation(self, table: CoefficientTable, run: list[int], with_heading: bool) -> None:
        eq = self.e.names[run[0]].eq
        if eq and (with_heading or self.e.details.shows_equation):
            table.equation(eq)
        else:
            table.rule()
        names = [self.e.names[position].name for position in run]
        estimates, notes = [self.shown[p] for p in run], [self._note(p) for p in run]
        if self.style.last_column:
            estimates = [self.shown[p]._replace(upper=self._last_column[p]) for p in run]
        table.terms(names, estimates, notes, self.session.data.label_of)
        if offset := self.e.details.offsets.get(eq):
            table.row(offset, Interval.fixed(1), "(exposure)" if "(" in offset else "(offset)")

    def _add_parameters(self, table: CoefficientTable, run: list[int]) -> None:
        table.rule()
        group, first = self.e.names[run[0]]
        if group[1:] and (group.startswith("/") or "(" in first):  # as in /Normal:sd(x)
            table.equation(group)
            for position in run:
                table.row(self.e.names[position].name, self.shown[position], self._note(position))
            return
        for position in run:
            eq, name = self.e.names[position]
            name = name if eq in ("/", "") else eq
            stub = name if "(" in name or not eq else f"/{name}"
            table.row(stub, self.shown[position], self._note(position))

    def _note(self, position: int) -> str:
        eq, name = self.e.names[position]
        if self.style.legend:
            has_many = len({other.eq for other in self.e.names} - {"/"}) > 1
            if eq == "/":
                return f"_b[/{name}]"
            return f"_b[{eq}:{name}]" if has_many else f"_b[{name}]"
        if position in self.e.details.base_terms:
            return "(base)"
        if name in self.e.details.empty:
            return "(empty)"
        row = self.intervals[position]
        if "Cns" in self.e and row.se != row.se and self.e.matrix("Cns").values[:, position].any():
            return standing_note(name) or ("(constrained)" if row.b else "(omitted)")
        return standing_note(name)

    # Printing

    def print(
        self, header: Sequence[str], table: CoefficientTable, footer: Sequence[str] = ()
    ) -> None:
        out, options = self.session.out, self.options
        is_silent = "nocoef" in options or "nodisplay" in options
        if header and "noheader" not in options and not is_silent:
            out.lines(["", *header])
        if "notable" not in options and not is_silent:
            out.lines(([""] if header else []) + self._above(table))
            if "plus" in options:  # the user's program goes on with rows of its own
                table.rule()
                out.lines(table.lines(closed=False))
            else:
                out.lines([*table.lines(), *self._eform_notes(), *footer])
        self.session.r = {"level": self.style.level, "table": self._as_matrix()}

    def _above(self, table: CoefficientTable) -> list[str]:
        e, lines = self.e, []
        if "Cns" in e and "nocnsreport" not in self.options:
            for number, row in enumerate(e.matrix("Cns").values, 1):
                lines.append(f" ({number:2})  {Restriction(row[:-1], row[-1]).text(e.names)}")
        if "N_clust" in e and e.macro("clustvar"):
            is_resampled = e.macro("vce") in ("bootstrap", "jackknife")
            lead = "Replications based on" if is_resampled else "Std. err. adjusted for"
            note = f"({lead} {count(e.scalar('N_clust'))} clusters in {e.macro('clustvar')})"
            lines.append(note.rjust(table.width))
        return lines

    def _eform_notes(self) -> list[str]:
        if not self.eform:
            return []
        names = zip(self.e.names, self._is_exponentiated, strict=True)
        changed = [name for name, flag in names if flag]
        notes = []
        if len(changed) < len(self.e.names):
            number = len({name.eq for name in changed})
            where = "equation" if number == 1 else f"{number} equations"
            what = f" to {ratios}" if (ratios := _RATIOS.get(self.eform.title)) else ""
            notes.append(f"Note: Estimates are transformed only in the first {where}{what}.")
        if self.eform.baseline and any(name.name == "_cons" for name in changed):
            notes.append(f"Note: _cons estimates {self.eform.baseline}.")
        return notes

    def _as_matrix(self) -> Matrix:
        df = self.e.scalar("df_r")
        critical = critical_value(self.style.level, df)
        rows = [
            [*row, df, critical, flag]
            for row, flag in zip(self.shown, self._is_exponentiated, strict=True)
        ]
        names = ["b", "se", "z" if df != df else "t", "pvalue", "ll", "ul", "df", "crit", "eform"]
        return Matrix.of(np.reshape(rows, (-1, len(names))).T, names, self.e.names)


def display_table(session: Session, option_text: str) -> None:
    """The bare table of the current estimates, for `ereturn display` and posted results."""
    if "b" not in session.e:
        raise StataError(301, "last estimates not found")
    options = parse_options(option_text, f"{DISPLAY_OPTIONS} EForm()")
    eform = Eform("eform", options.text("eform")) if "eform" in options else None
    report = Report(session, session.e, options, eform)
    report.print([], report.table())
