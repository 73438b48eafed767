"""Wald tests of each contrast, and of each term's contrasts together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.data.terms import unmarked
from pystatml.estimation.margins.cells import Cell, is_lost, runs_of
from pystatml.inference.estimates import Estimates
from pystatml.inference.wald import wald_test
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.coefficient_table import NARROWEST_STUB
from pystatml.output.formats import fixed, general
from pystatml.output.ruled import stub_cell
from pystatml.output.term_rows import Stub

_BODY_WIDTH = 34


def store_tests(e: Estimates, cells: Sequence[Cell], fit: Estimates) -> None:
    is_adjusted = fit.macro("prefix") == "svy" and fit.macro("adjust") != "noadjust"
    columns = np.array([_test(e, places, is_adjusted) for _, places in _rows(cells) if places]).T
    e.update(**dict(zip(_result_names(e), map(Matrix.of, columns), strict=True)))


def tests_table(e: Estimates, cells: Sequence[Cell]) -> list[str]:
    names = _result_names(e)
    texts = map(_as_text, *(e.matrix(name).values[0] for name in names))
    body = [(stub, next(texts) if places else "") for stub, places in _rows(cells)]
    if "df_r" in e:
        body += [(Stub(""), ""), (Stub("Denominator"), f"{general(e.scalar('df_r')):>11}")]
    width = max(NARROWEST_STUB, *(len(stub.text) + stub.is_level for stub, _ in body))
    outer = "-" * (width + 2 + _BODY_WIDTH)
    return [
        outer,
        f"{'':{width}} |{'df':>11}{names[1]:>12}{f'P>{names[1]}':>11}",
        f"{'-' * (width + 1)}+{'-' * _BODY_WIDTH}",
        *(f"{stub_cell(stub, width)} |{text}" for stub, text in body),
        outer,
    ]


def _result_names(e: Estimates) -> tuple[str, str, str]:
    return "df", "F" if "df_r" in e else "chi2", "p"


def _rows(cells: Sequence[Cell]) -> list[tuple[Stub, list[int]]]:
    """Each line of the table, with the places of the contrasts that it tests."""
    rows: list[tuple[Stub, list[int]]] = []
    for first, places in runs_of(cells):
        if first.is_base:
            continue
        title = f"{unmarked(first.effect)}: {first.term}" if first.effect else first.term
        if rows:
            rows.append((Stub(""), []))
        if len(places) == 1:
            rows.append((Stub(title), places))
        else:
            rows += [(Stub(title), []), *((Stub(cells[p].text, p, True), [p]) for p in places)]
            rows.append((Stub("Joint", None, True), places))
    return rows


def _test(e: Estimates, places: list[int], is_adjusted: bool) -> tuple[float, float, float]:
    """The degrees of freedom, the statistic and its p-value."""
    test = wald_test(e.b[places], e.V[np.ix_(places, places)])
    if not test.df or any(is_lost(e, place) for place in places):
        return np.nan, np.nan, np.nan
    if "df_r" not in e:
        return test.df, test.chi2, chi2_tail(test.df, test.chi2)
    df = e.scalar("df_r") - (test.df - 1) * is_adjusted
    statistic = test.chi2 / test.df * df / e.scalar("df_r") if df > 0 else np.nan
    return test.df, statistic, f_tail(test.df, df, statistic)


def _as_text(df: float, statistic: float, p: float) -> str:
    if np.isnan(df):
        return "  (not testable)"
    return f"{general(df):>11}{fixed(statistic, 2):>12}{fixed(p, 4):>11}"
