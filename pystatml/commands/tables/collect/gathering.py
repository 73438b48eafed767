"""Turns what a command left in e() or r() into items."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pystatml.commands.postestimation.fits import current
from pystatml.commands.tables.collect.labels import label_result, name_tags, variable_label
from pystatml.commands.tables.collect.parsing import tight_words
from pystatml.data import terms
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.estimator import estimator_of
from pystatml.estimation.reporting import Report
from pystatml.inference.estimates import Estimates, Result, Results
from pystatml.inference.intervals import Interval
from pystatml.output.collections.collection import Collection, Item, Value
from pystatml.output.collections.tags import Tags
from pystatml.output.formats import general
from pystatml.runtime.expressions import evaluate, evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import parse_options

COEFFICIENT_RESULTS = "_r_b _r_se _r_z _r_z_abs _r_p _r_lb _r_ub _r_ci _r_df"
_STORED = re.compile(r"([er])\((\w*)\)")
# They are large, or their figures are collected as _r_b and the like.
_MACHINERY = ("table", "b", "V", "Jacobian", "error", "at")


class Coefficients(NamedTuple):
    """As a command's table shows them."""

    names: Sequence[Name]
    rows: Sequence[Interval]
    level: float
    df: float
    title: str = "Coefficient"
    empty: Sequence[str] = ()


class Wanted(NamedTuple):
    """A list of results, such as _r_b e(N) ratio=(r(a)/r(b))."""

    names: list[str]
    expressions: dict[str, str]
    #: "e" or "r" where the list says which; "" where it does not.
    source: str

    @staticmethod
    def parse(text: str) -> Wanted:
        names, expressions, sources = [], {}, []
        for word in tight_words(text, "="):
            name, expression = scan.partition(word, "=")
            if stored := _STORED.fullmatch(word):
                sources.append(stored[1])
                name, expression = stored[2], word if stored[2] else None
            elif not name.isidentifier():
                raise invalid_syntax(f"{word} is no result. Name an expression, as in x=({word}).")
            if name:
                names.append(name)
            if expression:
                expressions[name] = expression
        return Wanted(names, expressions, sources[0] if sources else "")


def _shown_flags(session: Session, e: Estimates) -> list[bool] | None:
    """Which coefficients the last table exponentiated, if that table showed this fit."""
    table = session.r.get("table")
    if not isinstance(table, Matrix) or "b" in session.r or "b" not in e or table.cols != e.names:
        return None
    flags = table.values[-1] == 1
    is_same = np.allclose(table.values[0], np.where(flags, np.exp(e.b), e.b), equal_nan=True)
    return flags.tolist() if is_same else None


def shows_fit(session: Session) -> bool:
    """Whether the last command with results fitted or replayed the current model."""
    return _shown_flags(session, session.e) is not None


def _level(session: Session) -> float:
    level = session.r.get("level")
    return level if isinstance(level, float) else session.settings.level


def _of_fit(session: Session, e: Estimates) -> Coefficients:
    """As its command has just shown it, or else as a replay would."""
    estimator, flags = (
        estimator_of(session, e),
        _shown_flags(session, e) if e is session.e else None,
    )
    level = session.settings.level if flags is None else _level(session)
    options = parse_options(f"level({level})", "level()")
    eform = estimator.eform_for(e, options) if estimator and flags is None else None
    report = Report(session, e, options, eform)
    derived = _derived(e, estimator.table(report).parameters) if estimator else {}
    rows, title = list(report.shown), eform.title if eform else "Coefficient"
    if flags and any(flags):
        rows = [row.exponentiated() if f else row for row, f in zip(rows, flags, strict=True)]
        title = estimator.eform.title if estimator and estimator.eform else "exp(b)"
    depvar = e.macro("depvar").partition(" ")[0]
    names = [*(Name(eq or depvar, name) for eq, name in e.names), *derived]
    rows += derived.values()
    return Coefficients(names, rows, level, e.scalar("df_r"), title, e.details.empty)


def _derived(e: Estimates, parameters: dict[str, Interval]) -> dict[Name, Interval]:
    """The rows below the table that e(b) lacks, such as alpha beside lnalpha."""
    known = {word.lstrip("/") for name in e.names for word in name}
    return {
        Name("/", name): row for name, row in parameters.items() if name.lstrip("/") not in known
    }


def _of_table(session: Session) -> Coefficients | None:
    """That of margins and its like."""
    table = session.r.get("table")
    if not isinstance(table, Matrix) or [row.name for row in table.rows[:2]] != ["b", "se"]:
        return None
    rows = [Interval(*column[:6]) for column in table.values.T.tolist()]
    return Coefficients(table.cols, rows, _level(session), float(table.values[6, 0]))


def shown_coefficients(session: Session) -> Coefficients:
    """Those of margins and its like if it ran last, and else those of the current fit."""
    table = None if shows_fit(session) else _of_table(session)
    return table or _of_fit(session, current(session, "b"))


class Gatherer:
    """Makes items under the same tags, and gives their labels to the collection."""

    def __init__(self, session: Session, collection: Collection, tags: Tags) -> None:
        self.session, self.labels, self.tags = session, collection.labels, tags

    def fit(self, e: Estimates, more: Results, names: Sequence[str] = ()) -> list[Item]:
        """Of the matrices of e(), only those that are named."""
        results = {
            name: value
            for name, value in e.results.items()
            if name in names or not isinstance(value, Matrix)
        }
        items = self.results(results | more)
        return [*self._coefficients(_of_fit(self.session, e)), *items] if "b" in e else items

    def returned(self, more: Results) -> list[Item]:
        shown, results = _of_table(self.session), self.session.r
        if shown:
            results = {name: value for name, value in results.items() if name not in _MACHINERY}
        return [*(self._coefficients(shown) if shown else ()), *self.results(results | more)]

    def results(self, results: Results) -> list[Item]:
        items: list[Item] = []
        for name, value in results.items():
            label_result(self.labels, name)
            if isinstance(value, Matrix):
                items += self._elements(name, value)
            else:
                items.append(Item({"result": name, **self.tags}, value))
        return items

    def _elements(self, result: str, matrix: Matrix) -> Iterator[Item]:
        columns = [self._name_tags("col", name) for name in matrix.cols]
        for name, values in zip(matrix.rows, matrix.values.tolist(), strict=True):
            row = self._name_tags("row", name)
            for column, value in zip(columns, values, strict=True):
                yield Item({"result": result, **row, **column, **self.tags}, value)

    def _name_tags(self, side: str, name: Name) -> dict[str, str]:
        data = self.session.data
        tags = name_tags(self.labels, data, f"{side}name", name.name)
        self.labels.suggest(f"{side}eq", name.eq, variable_label(data, name.eq))
        return {f"{side}eq": name.eq, **tags} if name.eq else tags

    def _coefficients(self, shown: Coefficients) -> Iterator[Item]:
        self._label_coefficients(shown)
        for name, row in zip(shown.names, shown.rows, strict=True):
            tags = {**self._name_tags("col", name), **self.tags}
            standing = _standing(name.name, shown.empty)
            for result, value in _figures(row, shown.df, bool(standing)).items():
                yield Item({"result": result, **tags}, value, standing)

    def _label_coefficients(self, shown: Coefficients) -> None:
        letter, level = "t" if shown.df == shown.df else "z", general(shown.level)
        own = {
            "_r_b": shown.title, "_r_z": letter, "_r_z_abs": f"|{letter}|", "_r_ci": f"{level}% CI",
            "_r_lb": f"{level}% lower bound", "_r_ub": f"{level}% upper bound",
        }  # fmt: skip
        for result in COEFFICIENT_RESULTS.split():
            self.labels.suggest("result", result, own.get(result))
            label_result(self.labels, result)


def _standing(name: str, empty: Sequence[str]) -> str:
    if terms.is_estimated(name):
        return ""
    if name in empty:
        return "empty"
    if terms.is_base(name):
        return "interaction base" if "#" in name else "base"
    return "omitted"


def _figures(row: Interval, df: float, is_fixed: bool) -> dict[str, Value]:
    if is_fixed:
        return {"_r_b": row.b, "_r_se": 0.0}
    figures: dict[str, Value] = {"_r_b": row.b, "_r_se": row.se}
    if row.z == row.z:
        figures |= {"_r_z": row.z, "_r_z_abs": abs(row.z), "_r_p": row.p}
    if row.lower == row.lower:
        figures |= {"_r_lb": row.lower, "_r_ub": row.upper, "_r_ci": (row.lower, row.upper)}
    return figures | {"_r_df": df} if df == df else figures


def evaluated(session: Session, expressions: dict[str, str]) -> Results:
    return {name: _value(session, text) for name, text in expressions.items()}


def _value(session: Session, text: str) -> Result:
    if stored := _STORED.fullmatch(text):
        return (session.r if stored[1] == "r" else session.e.results).get(stored[2], np.nan)
    try:
        return evaluate(session, text)
    except StataError as error:
        try:
            return evaluate_matrix(session, text)
        except StataError:
            raise error from None


def gathered(
    session: Session, collection: Collection, wanted: Wanted, tags: Tags, source: str
) -> list[Item]:
    """All that e() or r() holds, or with no source only the expressions."""
    gatherer, more = Gatherer(session, collection, tags), evaluated(session, wanted.expressions)
    if source == "e":
        return gatherer.fit(session.e, more, wanted.names)
    return gatherer.returned(more) if source == "r" else gatherer.results(more)
