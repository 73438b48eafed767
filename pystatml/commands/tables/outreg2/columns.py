"""The columns that one fit adds to outreg2's table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.fits import ACTIVE, Model
from pystatml.commands.tables.other_scales import betas, marginal_effects
from pystatml.commands.tables.outreg2.figures import Figures
from pystatml.commands.tables.outreg2.sheet import CONSTANT, Column
from pystatml.data import terms
from pystatml.data.dataset import Dataset
from pystatml.data.matrix import Name, equations
from pystatml.errors import StataError, invalid_option
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval, intervals
from pystatml.numerics.tails import f_tail
from pystatml.output.formats import count
from pystatml.runtime import variables
from pystatml.runtime.expressions import evaluate
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options

COLUMN_OPTIONS = (
    "KEEP() DROP() EQKEEP() EQDROP() NOCONstant NOOMITted NOBASElevels EForm "
    "Level(real:10..99.99) MFX Margin "
    "SIDEway ONEcol LONG WIDE CTitle() CTTop() NODEPvar NOOBs NOR2 ADJr2 NONI ADDStat() "
    "ADDText() e() [onecol|wide]"
)
_ESTIMATE = ("coef", "se", "tstat", "pval", "ci_low", "ci_high")


def comma_list(text: str) -> list[str]:
    return [scan.unquote(item) for item in scan.split(text, ",")] if text else []


def comma_pairs(options: Options, option: str) -> list[tuple[str, str]]:
    """Each label, and its value as typed."""
    items = scan.split(options.raw(option), ",") if option in options else []
    if len(items) % 2 or not all(map(scan.unquote, items[::2])):
        raise invalid_option(option, "It takes a label and a value for each row, with commas.")
    return list(zip(map(scan.unquote, items[::2]), items[1::2], strict=True))


def row_label(data: Dataset, name: str) -> str:
    """As in "Car origin = 1, Foreign". An interaction has none."""
    part, *others = terms.parts_of(name)
    if name == CONSTANT or others or part.variable not in data:
        return name if name == CONSTANT else ""
    label = data[part.variable].label or part.variable
    label = f"{label} = {part.shift}," if part.shift else label
    if part.level is not None:
        label = ", ".join(
            filter(None, [f"{label} = {part.level}", data.label_of(part.variable, part.level)])
        )
    return f"{label}, omitted" if part.mark == "o" else label


class Chooser:
    """Whether a name is in a list of coefficients, or of variables with their factor levels."""

    def __init__(self, session: Session, text: str, known: list[Name]) -> None:
        self.patterns: list[str] = []
        for word in scan.words(re.sub(r"\s*-\s*", "-", text.replace(",", " ")), brackets=True):
            names: list[str] = []
            is_known = any(self._matches(name, word) for name in known)
            with suppress(StataError):  # a range, an abbreviation, or a variable of another model
                names = [] if is_known else variables.varlist(session, re.sub(r"^i\.", "", word))
            if not (is_known or names or re.search("[*?#]|_cons", word)):
                raise StataError(111, f"variable {word} not found")
            is_factor = word.startswith("i.")
            self.patterns += [f"i.{name}" if is_factor else name for name in names] or [word]

    @staticmethod
    def _matches(name: Name, word: str) -> bool:
        plain = name._replace(name=terms.unmarked(name.name))
        word = re.sub(r"(^|#)ib\w*\.", r"\1i.", word)
        return any(alignment.is_listed(each, word) for each in (name, plain))

    def __contains__(self, name: Name) -> bool:
        return any(self._matches(name, word) for word in self.patterns)


class FitColumns:
    def __init__(self, session: Session, model: Model, figures: Figures, options: Options) -> None:
        self.session, self.figures, self.options = session, figures, options
        self.name, self.e = model

    def columns(self, varlist: str) -> list[Column]:
        """One for each equation; under `sideway`, one for each figure of each."""
        e, options = self.e, self.options
        estimates = self._estimates()
        is_single = len({self._place(name).eq for name in estimates}) < 2
        is_long = options.one_of("onecol wide") == "onecol" or "long" in options
        is_long = is_long and not is_single
        columns: dict[str, Column] = {}
        beta = _betas(self.session, e) if "beta" in self.figures.names else {}
        for place, name in enumerate(self._chosen(list(estimates), varlist)):
            eq, row = self._place(name)
            title = self._depvar() if is_single or is_long else eq
            column = columns.setdefault(title, Column([title]))
            if (key := Name(eq if is_long else "", row)) in column.blocks:
                raise StataError(198, f"two coefficients would share the row {row}")
            values = dict(zip(_ESTIMATE, estimates[name], strict=True))
            column.blocks[key] = self._lines(name, values | beta.get(name, {}), place)
        found = list(columns.values()) or [Column([self._depvar()])]
        foot = dict(self._foot())
        for column in found:
            column.foot = foot
        return [self._titled(part) for column in found for part in self._parts(column)]

    # Coefficients

    def _estimates(self) -> dict[Name, Interval]:
        e, options = self.e, self.options
        level = options.real("level", self.session.settings.level)
        if "mfx" in options or "margin" in options or e.command == "dprobit":
            options.refuse("eform", "Marginal effects are not exponentiated.")
            if not (effects := marginal_effects(e)):
                hint = "Run mfx first. After margins, add post to it and leave this option out."
                raise StataError(301, "marginal effects not found", hint)
            e = effects
        if len(set(e.names)) < len(e.names):
            raise StataError(198, "e(b) has repeated names", "A table matches its rows by name.")
        rows = intervals(e.b, e.standard_errors, level, e.scalar("df_r"))
        free = {p for block in e.details.parameter_blocks for p in range(*block)}
        return {
            name: row.exponentiated()
            if "eform" in options and p not in free and name.eq != "/"
            else row
            for p, (name, row) in enumerate(zip(e.names, rows, strict=True))
        }

    def _place(self, name: Name) -> Name:
        """The equation and row that a coefficient is shown in. Cutpoints stay with the slopes."""
        if name.eq == "/" and re.fullmatch(r"cut\d+", name.name):
            return Name(self.e.names[0].eq, f"/{name.name}")
        if name.name == "_cons":
            return Name(name.eq, CONSTANT)
        return Name(
            name.eq, terms.unmarked(name.name) if terms.is_estimated(name.name) else name.name
        )

    def _chosen(self, names: list[Name], varlist: str) -> list[Name]:
        """The constant stays whatever keep() says, until nocons drops it."""
        options, session = self.options, self.session
        shown = [name for name in names if not terms.is_base(name.name)]
        if kept := f"{varlist} {options.raw('keep')}".strip():
            chooser = Chooser(session, kept, names)
            shown = [name for name in shown if name in chooser or name.name == "_cons"]
        dropped = Chooser(session, options.raw("drop"), names)
        shown = [name for name in shown if name not in dropped]
        if "noconstant" in options:
            shown = [name for name in shown if terms.unmarked(name.name) != "_cons"]
        if "noomitted" in options:
            shown = [name for name in shown if terms.is_estimated(name.name)]
        wanted = chosen_equations(equations(names), options)
        return [name for name in shown if name.eq in wanted]

    def _lines(self, name: Name, values: dict[str, float], place: int) -> list[str]:
        if terms.is_estimated(name.name):
            return self.figures.lines(values, place)
        if terms.unmarked(name.name) == "_cons":
            return self.figures.lines(values | {"se": 0.0}, place)
        return ["-", *[""] * (len(self.figures.names) - 1)]

    # Head and foot

    def _depvar(self) -> str:
        name, data = self.e.macro("depvar").partition(" ")[0], self.session.data
        return ("label" in self.options and name in data and data[name].label) or name

    def _parts(self, column: Column) -> Iterator[Column]:
        if "sideway" not in self.options:
            yield column
            return
        for line, figure in enumerate(self.figures.names):
            blocks = {name: [lines[line]] for name, lines in column.blocks.items()}
            yield (
                Column(["", figure], blocks)
                if line
                else Column([*column.heads, figure], blocks, column.foot)
            )

    def _titled(self, column: Column) -> Column:
        """ctitle() takes the place of our titles, from the top."""
        options, heads = self.options, column.heads
        if "nodepvar" in options:
            heads = ["", *heads[1:]]
        if column.heads[0] or "sideway" not in options:
            given = comma_list(options.raw("ctitle"))
            stored = [] if self.name == ACTIVE else [self.name]
            heads = [*comma_list(options.raw("cttop")), *stored, *given, *heads[len(given) :]]
        return Column(heads, column.blocks, column.foot)

    def _foot(self) -> Iterator[tuple[str, str]]:
        e, options = self.e, self.options
        if "N" in e and "noobs" not in options:
            yield "Observations", count(e.scalar("N"))
        if "adjr2" in options and "r2_a" not in e:
            raise StataError(198, "option adjr2 not allowed", "This model has no e(r2_a).")
        name, label = ("r2_a", "Adjusted R-squared") if "adjr2" in options else ("r2", "R-squared")
        if name in e and ("nor2" not in options or "adjr2" in options):
            yield label, self.figures.number(e.scalar(name), "r")
        if "N_g" in e and "ivar" in e and "noni" not in options:
            yield f"Number of {e.macro('ivar')}", count(e.scalar("N_g"))
        yield from ((label, scan.unquote(text)) for label, text in comma_pairs(options, "addtext"))
        for place, (label, value) in enumerate(self._added()):
            yield label, value if isinstance(value, str) else self.figures.number(value, "a", place)

    def _added(self) -> list[tuple[str, float | str]]:
        e = self.e.copy()
        if "p" not in e and "F" in e:
            e.update(p=f_tail(e.scalar("df_m"), e.scalar("df_r"), e.scalar("F")))
        active, self.session.e = self.session.e, e
        try:
            pairs = comma_pairs(self.options, "addstat")
            added = [(label, evaluate(self.session, text)) for label, text in pairs]
        finally:
            self.session.e = active
        names = self.options.raw("e").replace(",", " ").split()
        if names == ["all"]:
            names = [name for name, value in self.e.results.items() if isinstance(value, float)]
        values = ((name, alignment.statistic(e, name)) for name in names)
        return [*added, *((name, np.nan if value == "" else value) for name, value in values)]


def chosen_equations(known: list[str], options: Options) -> list[str]:
    kept, dropped = (
        scan.list_items(options.raw(o).replace(",", " ")) for o in ("eqkeep", "eqdrop")
    )
    for eq in (*kept, *dropped):
        if eq not in known:
            raise StataError(303, f"equation {eq} not found", f"There are: {', '.join(known)}.")
    return [eq for eq in kept or known if eq not in dropped]


def _betas(session: Session, e: Estimates) -> dict[Name, dict[str, float]]:
    matrix = betas(session, e)
    return {name: {"beta": x} for name, x in zip(matrix.cols, matrix.values[0], strict=True)}
