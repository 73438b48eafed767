"""ranksum, signrank, kwallis and spearman."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pystatml.commands.summaries.categories import Categories
from pystatml.commands.summaries.correlate import marking_level, significance, triangle
from pystatml.commands.summaries.observed import Selection
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, invalid_syntax, no_observations
from pystatml.inference.ranks import midranks, rank_sum_tails, signed_rank_tails
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, two_sided_p
from pystatml.output.formats import abbreviated, count, fixed, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

#: Up to the first size an exact p-value is given, and up to the second with the option exact.
_EXACT_BY_DEFAULT, _EXACT_AT_MOST = 200, 500


def _shown_statistics(parsed: Parsed) -> list[str]:
    words = parsed.options.text("stats", "rho").split()
    return [abbreviations.choose(word, "rho obs p", "option stats():") for word in words]


_RANKSUM = Grammar("main if in", "by(varname) exact porder !by")
_SIGNRANK = Grammar("main = if in", "exact")
_KWALLIS = Grammar("main if in", "by(varname) !by")
_SPEARMAN = Grammar(
    "main if in",
    "STATs(list) Print(real:0..100) STar(real:0..100) Bonferroni SIDak pw MATrix "
    "[bonferroni|sidak]",
    _shown_statistics,
)


def _ranked(session: Session, parsed: Parsed, call: Call) -> tuple[str, Floats, Categories]:
    name, group = (variables.varname(session, x) for x in (parsed.main, parsed.options.text("by")))
    values, selection = session.data.numbers(name), Selection(session, parsed, call.by)
    rows = selection.without_missing([values, session.data[group].values]).rows
    if not rows.any():
        raise no_observations()
    return name, midranks(values[rows]), Categories.of(session.data, group, rows)


def _rank_table(
    corner: str, rows: Sequence[tuple[str, float, float, float]], total: str
) -> list[str]:
    def line(title: str, *figures: float) -> str:
        size, observed, expected = (general(figure, 10) for figure in figures)
        return f"{title[:12]:>12} |{size:>9}{observed:>12}{expected:>12}"

    rule, sums = f"{'-' * 13}+{'-' * 33}", np.sum([row[1:] for row in rows], axis=0)
    head = f"{abbreviated(corner, 12):>12} |      Obs    Rank sum    Expected"
    return ["", head, rule, *(line(*row) for row in rows), rule, line(total, *sums)]


def _variance_lines(plain: float, adjustments: dict[str, float]) -> list[str]:
    entries = {"Unadjusted variance": plain, **adjustments}
    lines = [f"{title:<21}{fixed(value + 0.0, 2):>10}" for title, value in entries.items()]
    adjusted = f"{'Adjusted variance':<21}{fixed(sum(entries.values()), 2):>10}"
    return ["", *lines, f"{'-' * 10:>31}", adjusted]


def _conclude(
    session: Session, parsed: Parsed, z: float, size: int, tails: Callable[[], tuple[float, float]]
) -> None:
    p = float(two_sided_p(np.array(z)))
    session.out.lines([f"         z = {fixed(z, 3):>6}", f"Prob > |z| = {fixed(p, 4)}"])
    session.r |= {"N": float(size), "z": z, "p": p}
    if size <= (_EXACT_AT_MOST if "exact" in parsed.options else _EXACT_BY_DEFAULT):
        lower, upper = tails()
        exact = min(2 * lower, 2 * upper, 1.0)
        session.out.line(f"Exact prob = {fixed(exact, 4)}")
        session.r |= {"p_exact": exact, "p_l_exact": lower, "p_u_exact": upper}
    elif "exact" in parsed.options:
        raise StataError(
            198, "option exact not allowed", f"It takes at most {_EXACT_AT_MOST} rows."
        )


@declares(_RANKSUM)
def ranksum(session: Session, call: Call) -> None:
    """Wilcoxon's rank-sum test, or Mann and Whitney's, that two groups have one distribution.

    Syntax:
        ranksum varname [if] [in], by(varname) [exact porder]
    Example:
        ranksum lwage, by(union)
    """
    parsed = _RANKSUM.parse(call.text)
    name, ranks, groups = _ranked(session, parsed, call)
    if len(groups.values) != 2:
        raise StataError(499, f"{groups.name} must have 2 groups, and has {len(groups.values)}")
    size, sizes, sums = len(ranks), groups.totals(np.ones(len(ranks))), groups.totals(ranks)
    expected, plain = sizes * (size + 1) / 2, sizes.prod() * (size + 1) / 12
    variance = float(sizes.prod() * ranks.var(ddof=1) / size)
    first, second = (f"{name}({groups.name}=={text})" for text in groups.texts)
    rows = list(zip(groups.texts, sizes, sums, expected, strict=True))
    session.out.lines([
        "", "Two-sample Wilcoxon rank-sum (Mann–Whitney) test",
        *_rank_table(groups.name, rows, "Combined"),
        *_variance_lines(plain, {"Adjustment for ties": variance - plain}),
        "", f"H0: {first} = {second}",
    ])  # fmt: skip
    session.r = {
        "N_1": sizes[0], "N_2": sizes[1], "sum_obs": sums[0], "sum_exp": expected[0],
        "Var_a": variance,
    }  # fmt: skip
    z = float((sums[0] - expected[0]) / np.sqrt(variance))
    _conclude(session, parsed, z, size, lambda: rank_sum_tails(ranks, int(sizes[0]), sums[0]))
    if "porder" in parsed.options:
        session.r["porder"] = share = float(0.5 + (sums[0] - expected[0]) / sizes.prod())
        session.out.lines(["", f"P{{{first} > {second}}} = {fixed(share, 3)}"])


@declares(_SIGNRANK)
def signrank(session: Session, call: Call) -> None:
    """Wilcoxon's signed-rank test, that paired values have one distribution.

    Syntax:
        signrank varname = exp [if] [in] [, exact]
    Example:
        signrank educ = 12
    """
    parsed = _SIGNRANK.parse(call.text)
    if not parsed.expression:
        raise invalid_syntax("Write signrank x = y.")
    name = variables.varname(session, parsed.main)
    gaps = session.data.numbers(name) - compiled(f"({parsed.expression})+0").column(Scope(session))
    gaps = gaps[Selection(session, parsed, call.by).without_missing([gaps]).rows]
    if not (size := len(gaps)):
        raise no_observations()
    ranks, zeros = midranks(np.abs(gaps)), int(np.sum(gaps == 0))
    signed, positive = ranks[gaps != 0], float(ranks[gaps > 0].sum())
    expected, variance = signed.sum() / 2, float(signed @ signed / 4)
    plain, for_zeros = (n * (n + 1) * (2 * n + 1) / 24 for n in (size, zeros))
    rows = [
        ("Positive", float(np.sum(gaps > 0)), positive, expected),
        ("Negative", float(np.sum(gaps < 0)), 2 * expected - positive, expected),
        ("Zero", zeros, zeros * (zeros + 1) / 2, zeros * (zeros + 1) / 2),
    ]
    adjustments = {
        "Adjustment for ties": variance + for_zeros - plain, "Adjustment for zeros": -for_zeros
    }  # fmt: skip
    session.out.lines([
        "", "Wilcoxon signed-rank test", *_rank_table("Sign", rows, "All"),
        *_variance_lines(plain, adjustments), "", f"H0: {name} = {parsed.expression}",
    ])  # fmt: skip
    session.r = {
        "N_pos": rows[0][1], "N_neg": rows[1][1], "N_tie": float(zeros), "sum_pos": positive,
        "sum_neg": rows[1][2], "Var_a": variance,
    }  # fmt: skip
    z = float((positive - expected) / np.sqrt(variance))
    _conclude(session, parsed, z, size, lambda: signed_rank_tails(signed, positive))


@declares(_KWALLIS)
def kwallis(session: Session, call: Call) -> None:
    """Kruskal and Wallis's rank test, that several groups have one distribution.

    Syntax:
        kwallis varname [if] [in], by(varname)
    Example:
        kwallis lwage, by(occupation)
    """
    _, ranks, groups = _ranked(session, _KWALLIS.parse(call.text), call)
    size, sizes, sums = len(ranks), groups.totals(np.ones(len(ranks))), groups.totals(ranks)
    between, df = float(sizes @ (sums / sizes - ranks.mean()) ** 2), len(sizes) - 1
    plain, adjusted = between * 12 / (size * (size + 1)), float(between / ranks.var(ddof=1))
    rows = zip(groups.texts, map(count, sizes), (fixed(x, 2) for x in sums), strict=True)
    cells = [(groups.name, "Obs", "Rank sum"), *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    head, *body = (f"  | {' | '.join(map(str.rjust, row, widths))} |" for row in cells)
    rule = f"  |{'+'.join('-' * (width + 2) for width in widths)}|"
    edge = f"  +{'-' * (len(rule) - 4)}+"
    session.out.lines(["", "Kruskal–Wallis equality-of-populations rank test", ""])
    session.out.lines([edge, head, rule, *body, edge])
    for title, chi2 in ((f"chi2({df})", plain), (f"chi2({df}) with ties", adjusted)):
        p = fixed(chi2_tail(df, chi2), 4)
        session.out.lines(
            ["", f"  {title} = {fixed(chi2, 3):>6}", f"  {'Prob':>{len(title)}} = {p}"]
        )
    session.r = {"df": float(df), "chi2": plain, "chi2_adj": adjusted}


@declares(_SPEARMAN)
def spearman(session: Session, call: Call) -> None:
    """Spearman's rank correlations, with p-values from Student's t.

    Syntax:
        spearman [varlist] [if] [in] [, stats(rho obs p) star(#) print(#) bonferroni sidak pw
            matrix]
    Options:
        stats(rho obs p) -- What the table shows: the correlation, the number of rows, the p-value.
        star(#); print(#) -- Mark, or show only, those that are significant at this level.
        bonferroni; sidak -- Adjust the p-values for the number of correlations.
        pw -- Use the rows in which both of a pair are known. By default all the variables must be.
    Example:
        spearman lwage educ exper, stats(rho p)
    """
    parsed = _SPEARMAN.parse(call.text)
    options, names = parsed.options, variables.numeric_varlist(session, parsed.main or "_all")
    if len(names) < 2:
        raise StataError(102, "too few variables specified")
    columns, selection = session.data.columns(names), Selection(session, parsed, call.by)
    selection = selection if "pw" in options else selection.without_missing(columns)
    if not selection.rows.any():
        raise no_observations()
    rho, sizes = np.empty((2, len(names), len(names)))
    for i, j in zip(*np.tril_indices(len(names)), strict=True):
        rows = selection.without_missing([columns[i], columns[j]]).rows
        ranks = [midranks(columns[k][rows]) - (rows.sum() + 1) / 2 for k in (i, j)]
        scale = np.sqrt((ranks[0] @ ranks[0]) * (ranks[1] @ ranks[1]))
        rho[i, j] = rho[j, i] = ranks[0] @ ranks[1] / scale
        sizes[i, j] = sizes[j, i] = rows.sum()
    p = significance(rho, sizes, options)
    if len(names) == 2 and "matrix" not in options:
        session.out.lines([
            "", f" Number of obs = {count(sizes[1, 0]):>7}",
            f"Spearman's rho = {fixed(rho[1, 0], 4):>12}", "",
            f"Test of H0: {names[0]} and {names[1]} are independent",
            f"    Prob > |t| = {fixed(p[1, 0], 4):>12}",
        ])  # fmt: skip
    else:
        _show_matrix(session, parsed, names, {"rho": rho, "obs": sizes, "p": p})
    session.r = {"N": sizes[-1, -2], "rho": rho[-1, -2], "p": p[-1, -2]}
    for name, matrix in {"Rho": rho, "P": p, "Nobs": sizes}.items():
        session.r[name] = Matrix.of(matrix, names, names)


def _show_matrix(
    session: Session, parsed: Parsed, names: list[str], figures: dict[str, Floats]
) -> None:
    shown, p = _shown_statistics(parsed), figures["p"]
    starred, printed = (marking_level(parsed.options, name) for name in ("star", "print"))

    def cell(i: int, j: int) -> list[str]:
        texts = {
            "rho": fixed(figures["rho"][i, j], 4).rjust(8) + ("*" if p[i, j] <= starred else ""),
            "obs": f"{figures['obs'][i, j]:8.0f}",
            "p": "" if i == j else fixed(p[i, j], 4).rjust(8),
        }
        lines = ["" if p[i, j] > printed else texts[name] for name in shown]
        return [*lines, ""] if len(lines) > 1 else lines

    if "pw" not in parsed.options:
        session.out.line(f"(obs={count(figures['obs'][0, 0])})")
    session.out.lines(triangle(names, cell, (session.out.linesize - 15) // 9))
