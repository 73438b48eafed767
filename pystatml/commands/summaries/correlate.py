"""correlate and pwcorr."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pystatml.commands.summaries.observed import Observed, Selection, column_names, numbers_named
from pystatml.data.matrix import Matrix
from pystatml.errors import no_observations
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import two_sided_p
from pystatml.output.formats import abbreviated, count, fixed, general
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

# The means are never in the variables' own formats, which is all that noformat asks.
_CORRELATE = Grammar("main if in aweight fweight", "Means Covariance Wrap NOFormat")
_PWCORR = Grammar(
    "main if in aweight fweight",
    "Obs sig LISTwise CASEwise Print(real:0..100) STar(real:0..100) Bonferroni SIDak "
    "[bonferroni|sidak]",
)


@declares(_CORRELATE)
def correlate(session: Session, call: Call) -> None:
    """Show correlations or covariances, over the rows where no variable is missing.

    Syntax:
        correlate [varlist] [if] [in] [weight] [, covariance means wrap]
    Example:
        correlate lwage hours exper
    """
    parsed = _CORRELATE.parse(call.text)
    options, selection = parsed.options, Selection(session, parsed, call.by)
    names, columns = _variables(session, parsed.main, selection)
    selection = selection.without_missing(columns)
    samples = [selection.observed(column) for column in columns]
    if not samples[0].count:
        raise no_observations()
    covariances, is_scaled = _covariances(samples), "covariance" not in options
    values = _correlations(covariances) if is_scaled else covariances
    if selection.kind == "aweight":
        session.out.line(f"(sum of wgt is {count(samples[0].weight)})")
    session.out.line(f"(obs={count(samples[0].count)})")
    if "means" in options:
        session.out.lines(_means(names, samples))

    def cell(i: int, j: int) -> list[str]:
        return [(fixed(values[i, j], 4) if is_scaled else general(values[i, j], 8)).rjust(8)]

    each = len(names) if "wrap" in options else (session.out.linesize - 15) // 9
    session.out.lines([*triangle(names, cell, each), ""])
    session.r = {"N": samples[0].count}
    other = min(1, len(names) - 1)
    if is_scaled:
        session.r["rho"] = values[other, 0]
    else:
        session.r.update(cov_12=values[other, 0], Var_1=values[0, 0], Var_2=values[other, other])
    session.r["C"] = Matrix.of(values, names, names)


def _variables(session: Session, text: str, selection: Selection) -> tuple[list[str], list[Floats]]:
    data, names = session.data, []
    for name in column_names(session, text, selection.rows):
        if name in data and data[name].is_string:
            session.out.line(f"({name} ignored because string variable)")
        else:
            names.append(name)
    if not names:
        raise no_observations("There are no numeric variables.")
    return names, [numbers_named(data, name) for name in names]


def _covariances(samples: list[Observed]) -> Floats:
    """The samples share their rows and weights."""
    first = samples[0]
    centered = np.array([sample.values - sample.mean for sample in samples])
    if first.weights is not None:
        centered *= np.sqrt(first.weights)
    return centered @ centered.T / first.divisor


def _correlations(covariances: Floats) -> Floats:
    variances = np.diag(covariances)
    return np.clip(covariances / np.sqrt(np.outer(variances, variances)), -1, 1)


def _means(names: list[str], samples: list[Observed]) -> Iterator[str]:
    yield from ("", "    Variable |         Mean    Std. dev.          Min          Max")
    yield f"{'-' * 13}+{'-' * 52}"
    for name, sample in zip(names, samples, strict=True):
        figures = (sample.mean, sample.sd, sample.min, sample.max)
        yield f"{abbreviated(name, 12):>12} |" + "".join(general(x).rjust(13) for x in figures)
    yield ""


def triangle(names: list[str], cell: Callable[[int, int], list[str]], each: int) -> Iterator[str]:
    """The lower triangle in panels of `each` columns. A cell has lines of 8 and perhaps a star."""
    for first in range(0, len(names), each):
        shown = names[first : first + each]
        yield from ("", f"{'':12} |" + "".join(abbreviated(name, 8).rjust(9) for name in shown))
        yield f"{'-' * 13}+{'-' * 9 * len(shown)}"
        for row in range(first, len(names)):
            cells = [cell(row, column) for column in range(first, min(first + each, row + 1))]
            for place, texts in enumerate(zip(*cells, strict=True)):
                stub = "" if place else abbreviated(names[row], 12)
                yield f"{stub:>12} | {''.join(text.ljust(9) for text in texts)}".rstrip()


@declares(_PWCORR)
def pwcorr(session: Session, call: Call) -> None:
    """Show correlations, each over the rows where both its variables are known.

    Syntax:
        pwcorr [varlist] [if] [in] [weight] [, obs sig star(#) print(#) listwise bonferroni sidak]
    Options:
        obs; sig -- Add the number of rows and the p-value of each correlation.
        star(#); print(#) -- Mark, or show only, those that are significant at this level.
        listwise -- Use only the rows in which all the variables are known.
        bonferroni; sidak -- Adjust the p-values for the number of correlations.
    Example:
        pwcorr lwage hours exper, sig star(.05)
    """
    parsed = _PWCORR.parse(call.text)
    options, selection = parsed.options, Selection(session, parsed, call.by)
    names, columns = _variables(session, parsed.main, selection)
    if "listwise" in options or "casewise" in options:
        selection = selection.without_missing(columns)
    values, sizes = pairwise(columns, selection)
    p = significance(values, sizes, options)
    starred, printed = (marking_level(options, name) for name in ("star", "print"))

    def cell(i: int, j: int) -> list[str]:
        lines = [fixed(values[i, j], 4).rjust(8) + ("*" if i != j and p[i, j] <= starred else "")]
        lines += [(fixed(p[i, j], 4) if i != j else "").rjust(8)] if "sig" in options else []
        if "obs" in options:
            lines.append(f"{sizes[i, j]:8.0f}")
        if len(lines) > 1:
            lines.append("")
        return [""] * len(lines) if i != j and p[i, j] > printed else lines

    session.out.lines(triangle(names, cell, (session.out.linesize - 15) // 9))
    session.r = {"N": sizes[:2, 0][-1], "rho": values[:2, 0][-1]}
    for name, matrix in {"C": values, "sig": p, "Nobs": sizes}.items():
        session.r[name] = Matrix.of(matrix, names, names)


def marking_level(options: Options, name: str) -> float:
    """A share or a percentage; missing, which no p-value passes or fails, if not given."""
    level = options.real(name, np.nan)
    return level / 100 if level >= 1 else level


def pairwise(columns: list[Floats], selection: Selection) -> tuple[Floats, Floats]:
    values, sizes = np.empty((2, len(columns), len(columns)))
    for i, j in zip(*np.tril_indices(len(columns)), strict=True):
        both = selection.without_missing([columns[i], columns[j]])
        samples = [both.observed(columns[i]), both.observed(columns[j])]
        values[i, j] = values[j, i] = _correlations(_covariances(samples))[0, 1]
        sizes[i, j] = sizes[j, i] = samples[0].count
    return values, sizes


def significance(values: Floats, sizes: Floats, options: Options) -> Floats:
    statistics = values * np.sqrt((sizes - 2) / (1 - values**2))
    p = np.vectorize(two_sided_p, otypes=[float])(statistics, sizes - 2)
    np.fill_diagonal(p, np.nan)
    pairs = len(p) * (len(p) - 1) / 2
    adjusted = {"bonferroni": np.minimum(pairs * p, 1), "sidak": 1 - (1 - p) ** pairs, "": p}
    return adjusted[options.one_of("bonferroni sidak")]
