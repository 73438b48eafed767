"""Between matrices and variables: mkmat, svmat, matrix score and matrix accum."""

from __future__ import annotations

import re

import numpy as np

from pystatml.commands.matrices.arguments import sides
from pystatml.data import storage, terms
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix, Name
from pystatml.data.variable import Variable
from pystatml.errors import StataError, conformability_error, invalid_syntax, no_observations
from pystatml.inference.estimates import equation_named
from pystatml.inference.variance import totals_by
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count, general
from pystatml.runtime import design, variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_MKMAT = Grammar(
    "main if in",
    "MATrix() NOMISsing ROWNames() ROWEq() ROWPREfix() obs NCHar(integer:1..32) [rownames|obs]",
)
_SVMAT = Grammar("main", "Names()")
SCORE = Grammar("main = if in", "EQuation() Missval(real) replace forcezero")
_WEIGHTED = "main if in aweight fweight iweight pweight"
ACCUM = Grammar(_WEIGHTED, "noConstant Deviations Means()")
_VECACCUM = Grammar(_WEIGHTED, "noConstant")
_OPACCUM = Grammar("main if in", "noConstant GRoup() OPvar() !group !opvar")


@declares(_MKMAT)
def mkmat(session: Session, call: Call) -> None:
    """Copy variables into one matrix, or each into a column vector of its name.

    Syntax:
        mkmat varlist [if] [in] [, matrix(name) nomissing rownames(varname) roweq(varname)
            rowprefix(text) obs nchar(#)]
    Example:
        mkmat educ exper in 1/5, matrix(X)
    """
    parsed = _MKMAT.parse(call.text)
    names = variables.numeric_varlist(session, parsed.main)
    rows = selected_rows(session, parsed)
    values = np.column_stack(session.data.columns(names))
    if "nomissing" in parsed.options:
        rows &= ~np.isnan(values).any(axis=1)
    if not rows.any():
        raise no_observations()
    matrix = Matrix.of(values[rows], _row_names(session, parsed.options, rows), names)
    if "matrix" in parsed.options:
        session.set_matrix(parsed.options.required("matrix"), matrix)
        return
    for column, name in enumerate(names):
        session.set_matrix(name, matrix.select(range(len(matrix.rows)), [column]))


def _row_names(session: Session, options: Options, rows: Mask) -> list[Name]:
    longest = options.integer("nchar", 32)

    def texts(option: str) -> list[str]:
        values = session.data[variables.varname(session, options.text(option))].values[rows]
        shown = (value if isinstance(value, str) else general(value) for value in values.tolist())
        return [re.sub(r"[\s.:]", "_", text)[:longest] for text in shown]

    source = options.one_of("rownames obs")
    numbers = np.flatnonzero(rows) if source == "obs" else np.arange(rows.sum())
    names = texts("rownames") if source == "rownames" else [str(number + 1) for number in numbers]
    equations = texts("roweq") if "roweq" in options else [""] * len(names)
    prefix = options.text("rowprefix", "" if source else "r")
    return [Name(eq, prefix + name) for eq, name in zip(equations, names, strict=True)]


@declares(_SVMAT)
def svmat(session: Session, call: Call) -> None:
    """Copy the columns of a matrix into new variables.

    Syntax:
        svmat [type] A [, names(col|eqcol|matcol|stub)]
    Example:
        matrix b = (1, 2, 3)'
        svmat double b, names(coefficient)
    """
    parsed, data = _SVMAT.parse(call.text), session.data
    kind, name = _typed_name(session, parsed.main)
    matrix = existing_matrix(session, name)
    height = len(matrix.rows)
    if height > data.rows:
        session.out.line(f"number of observations will be reset to {height}")
        session.out.line(f"Number of observations (_N) was {data.rows:,}, now {height:,}.")
        data.extend(height)
    style = parsed.options.text("names", name)
    for place, (eq, column) in enumerate(matrix.cols):
        styles = {"col": column, "eqcol": (eq or "_") + column, "matcol": name + column}
        values = np.concatenate([matrix.values[:, place], np.full(data.rows - height, np.nan)])
        data.add(styles.get(style, f"{style}{place + 1}"), Variable.of(values, kind))


def _typed_name(session: Session, text: str) -> tuple[str, str]:
    *kinds, name = text.split() or [""]
    if not name or len(kinds) > 1 or not set(kinds) <= set(storage.NUMERIC_TYPES):
        raise invalid_syntax("One name must follow, after a numeric type if one is wanted.")
    return kinds[0] if kinds else session.settings.type, name


@declares(SCORE)
def score(session: Session, text: str) -> None:
    parsed, data = SCORE.parse(text), session.data
    kind, name = _typed_name(session, parsed.main)
    if not parsed.expression:
        raise invalid_syntax("Write matrix score NEWVAR = b.")
    rows = selected_rows(session, parsed)
    b = existing_matrix(session, parsed.expression)
    places, columns = scored_columns(session, b, parsed.options)
    index = columns @ b.values[0, places]
    if "replace" not in parsed.options:
        data.add(name, Variable.of(np.where(rows, index, np.nan), kind))
        return
    name = variables.varname(session, name)
    values = np.where(rows, index, data.numbers(name))
    kind = storage.promoted_type(data[name].kind, values)
    data.put(name, data[name].with_values(storage.stored_as(kind, values), kind))


def scored_columns(session: Session, b: Matrix, options: Options) -> tuple[list[int], Floats]:
    """The places in `b` of the chosen equation, and its covariates."""
    if len(b.rows) != 1:
        raise conformability_error("The coefficients must be one row.")
    eq = equation_named(b.cols, options.text("equation", "#1"))
    places = [place for place, name in enumerate(b.cols) if name.eq == eq]
    if "forcezero" in options:
        places = [place for place in places if _has_variables(session, b.cols[place].name)]
    columns = design.columns_named(session.data, [b.cols[place].name for place in places])
    if "missval" in options:
        columns = np.nan_to_num(columns, nan=options.real("missval", 0.0))
    return places, columns


def _has_variables(session: Session, name: str) -> bool:
    return name == "_cons" or all(part.variable in session.data for part in terms.parts_of(name))


@declares(ACCUM)
def accum(session: Session, text: str) -> None:
    (name,), rest = sides(text, "accum A = VARLIST")
    parsed = ACCUM.parse(rest)
    names, columns, weights = _weighted_columns(session, parsed)
    session.out.line(f"(obs={count(weights.sum())})")
    means = weights @ columns / weights.sum()
    if "deviations" in parsed.options:
        columns = columns - means * [column != "_cons" for column in names]
    products = columns.T @ (columns * weights[:, None])
    session.set_matrix(name, Matrix.of((products + products.T) / 2, names, names))
    if "means" in parsed.options:
        session.set_matrix(parsed.options.required("means"), Matrix.of(means, ["_cons"], names))


@declares(_VECACCUM)
def vecaccum(session: Session, text: str) -> None:
    (name,), rest = sides(text, "vecaccum a = VARLIST")
    names, columns, weights = _weighted_columns(session, _VECACCUM.parse(rest))
    if len(names) < 2:
        raise StataError(102, "too few variables specified")
    products = (columns[:, 0] * weights) @ columns[:, 1:]
    session.set_matrix(name, Matrix.of(products, names[:1], names[1:]))


@declares(_OPACCUM)
def opaccum(session: Session, text: str) -> None:
    """The sum over groups of X'e e'X."""
    (name,), rest = sides(text, "opaccum A = VARLIST, group(VARNAME) opvar(VARNAME)")
    parsed, data = _OPACCUM.parse(rest), session.data
    group, factor = (
        data.numbers(variables.varname(session, parsed.options.required(option)))
        for option in ("group", "opvar")
    )
    rows = _complete_rows(session, parsed) & ~np.isnan(group + factor)
    names, columns, _ = _weighted_columns(session, parsed, rows)
    levels, codes = level_codes(group[rows])
    totals = totals_by(codes, columns * factor[rows, None], len(levels))
    session.set_matrix(name, Matrix.of(totals.T @ totals, names, names))


def _complete_rows(session: Session, parsed: Parsed) -> Mask:
    if not (listed := variables.terms(session, parsed.main)):
        raise StataError(100, "varlist required")
    return selected_rows(session, parsed) & design.complete_rows(session.data, listed)


def _weighted_columns(
    session: Session, parsed: Parsed, rows: Mask | None = None
) -> tuple[list[str], Floats, Floats]:
    """The complete rows, with analytic and sampling weights scaled to sum to their number."""
    data, listed = session.data, variables.terms(session, parsed.main)
    rows = _complete_rows(session, parsed) if rows is None else rows
    weights = weights_of(session, parsed.weight, rows)[rows]
    if not rows.any():
        raise no_observations()
    if parsed.weight and parsed.weight.kind in ("aweight", "pweight"):
        weights = weights / weights.mean()
    names = design.expanded_names(data, listed, rows)
    names += [] if "noconstant" in parsed.options else ["_cons"]
    session.r = {"N": float(round(weights.sum(), 6))}
    return names, design.columns_named(data, names, np.flatnonzero(rows)), weights
