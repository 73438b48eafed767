"""Wald tests of each contrast, and of each term's contrasts together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.margins.comparisons import families
from pystatml.commands.margins.legend import Legend
from pystatml.commands.margins.tables import method_title, ruled_table
from pystatml.data.matrix import Matrix
from pystatml.estimation.margins.cells import Cell, is_lost, runs_of
from pystatml.inference.estimates import Estimates
from pystatml.inference.wald import wald_test
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.formats import fixed, general
from pystatml.output.term_rows import Stub


def store_tests(e: Estimates, is_adjusted: bool) -> None:
    """`is_adjusted` is for a survey's degrees of freedom."""
    columns = np.array([_test(e, places, is_adjusted) for _, places in _rows(e) if places]).T
    e.update(**dict(zip(_result_names(e), map(Matrix.of, columns), strict=True)))


def tests_table(e: Estimates) -> list[str]:
    names, by_place = _result_names(e), families(e)
    texts = map(_as_text, *(e.matrix(name).values[0] for name in names))
    body = []
    for stub, places in _rows(e):
        text = next(texts) if places else ""
        if len(places) == 1 and (family := by_place[places[0]]) and not is_lost(e, places[0]):
            text += f"{fixed(family.p(e.b[places[0]] / e.standard_errors[places[0]]), 4):>13}"
        body.append((stub, text))
    if "df_r" in e:
        body += [(Stub(""), ""), (Stub("Denominator"), f"{general(e.scalar('df_r')):>11}")]
    title = f"{'df':>11}{names[1]:>12}{f'P>{names[1]}':>11}"
    if not any(by_place):
        return ruled_table([title], body)
    return [
        *ruled_table([f"{method_title(e):>47}", f"{title}{f'P>{names[1]}':>13}"], body),
        f"Note: {method_title(e)}-adjusted p-values are reported for tests on",
        "      individual contrasts only.",
    ]


def _result_names(e: Estimates) -> tuple[str, str, str]:
    return "df", "F" if "df_r" in e else "chi2", "p"


def _rows(e: Estimates) -> list[tuple[Stub, list[int]]]:
    """Each line of the table, with the places of the contrasts that it tests."""
    legend = e.record(Legend)
    rows: list[tuple[Stub, list[int]]] = []
    for first, places in runs_of(legend.cells):
        if first.is_base:
            continue
        if rows:
            rows.append((Stub(""), []))
        lines = _lines(legend.cells, places)
        if len(lines) == 1:
            rows.append((Stub(first.title), places))
        else:
            rows.append((Stub(first.title), []))
            rows += [(Stub(text, None, True), tested) for text, tested in lines]
            rows.append((Stub("Joint", None, True), places))
    if "overall" in legend.contrast_options:
        rows += [(Stub(""), []), (Stub("Overall"), list(range(len(legend.cells))))]
    return rows


def _lines(cells: Sequence[Cell], places: list[int]) -> list[tuple[str, list[int]]]:
    """The contrasts of a factor without an operator are tested together."""
    lines: dict[object, tuple[str, list[int]]] = {}
    for place in places:
        cell = cells[place]
        kept = tuple(level for level in cell.levels if not level.is_joint)
        levels = kept
        if any(level.operator for level in kept):
            levels = tuple(
                n._replace(comparison="(joint)") if n.is_joint else n for n in cell.levels
            )
        lines.setdefault(kept, (cell._replace(levels=levels).text, []))[1].append(place)
    return list(lines.values())


def _test(e: Estimates, places: list[int], is_adjusted: bool) -> tuple[float, float, float]:
    """The degrees of freedom, the statistic and its p-value."""
    test = wald_test(e.b[places], e.V[np.ix_(places, places)])
    if not test.df or any(is_lost(e, place) for place in places):
        return np.nan, np.nan, np.nan
    if "df_r" not in e:
        return test.df, test.chi2, chi2_tail(test.df, test.chi2)
    df = e.scalar("df_r") - (test.df - 1 if is_adjusted else 0)
    statistic = test.chi2 / test.df * df / e.scalar("df_r") if df > 0 else np.nan
    return test.df, statistic, f_tail(test.df, df, statistic)


def _as_text(df: float, statistic: float, p: float) -> str:
    if np.isnan(df):
        return "  (not testable)"
    return f"{general(df):>11}{fixed(statistic, 2):>12}{fixed(p, 4):>11}"
