"""Robust variances and constraints, for a program that does its own estimation."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from pystatml.commands.postestimation.fits import current
from pystatml.data import missing, terms
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, conformability_error, invalid_syntax, no_observations
from pystatml.estimation.constraints import constraint_numbers, constraint_rows
from pystatml.inference import wald
from pystatml.inference.constraints import Constraints
from pystatml.inference.variance import Vce, sandwich
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime import design, variables
from pystatml.runtime.call import Call
from pystatml.runtime.hypotheses import Restriction
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_ROBUST = Grammar(
    "main if in pweight aweight fweight iweight", "Variance() minus(integer:0..) CLuster()"
)
_RANK = Grammar("", "CHECKsize")
_MAKECNS = Grammar("main", "DISPlaycns NOCNSNOTEs")
_NAMES = Grammar("main")


@declares(_ROBUST)
def robust(session: Session, call: Call) -> None:
    """Turn e(V), or a matrix, into the sandwich variance, given a score variable for each equation.

    Syntax:
        _robust scores [if] [in] [weight] [, variance(matname) cluster(varname) minus(#)]
    Example:
        regress lwage educ
        matrix V = e(V) / e(rmse)^2
        predict double u, residuals
        _robust u, variance(V) minus(2) cluster(nr)
    """
    parsed, data = _ROBUST.parse(call.text), session.data
    options, kind = parsed.options, parsed.weight.kind if parsed.weight else ""
    bread = existing_matrix(session, options.text("variance", "e(V)"))
    scores = _by_coefficient(session, variables.numeric_varlist(session, parsed.main), bread.cols)
    rows = selected_rows(session, parsed) & ~np.isnan(scores).any(axis=1)
    cluster = options.text("cluster") and variables.varname(session, options.text("cluster"))
    if cluster:
        rows &= ~missing.is_missing(data[cluster].values)
    weights = weights_of(session, parsed.weight, rows)[rows]
    if not rows.any():
        raise no_observations()
    weights = weights / weights.mean() if kind == "aweight" else weights
    codes: Integers | None = level_codes(data[cluster].values[rows])[1] if cluster else None
    vce = Vce("cluster" if cluster else "robust", codes, kind == "fweight")
    count = float(weights.sum() if kind == "fweight" else len(weights))
    groups, minus = vce.cluster_count(weights), options.integer("minus", 1)
    factor = (count - 1) / (count - minus) if minus else (groups - 1) / groups
    variance = bread.with_values(factor * sandwich(bread.values, scores[rows], weights, vce))
    if "variance" in options:
        session.set_matrix(options.text("variance"), variance)
    else:
        session.e.update(V=variance, V_modelbased=bread, vcetype="Robust", clustvar=cluster)
        session.e.update(N_clust=groups if cluster else None)
    session.r = {"N": count, "N_clust": groups, "df_r": groups - 1, "sum_w": float(weights.sum())}


def _by_coefficient(session: Session, names: list[str], stripe: tuple[Name, ...]) -> Floats:
    """Rows x coefficients: each equation's score times its covariates."""
    runs = [list(run) for _, run in groupby(stripe, lambda n: n if n.eq == "/" else n.eq)]
    if len(runs) != len(names):
        raise conformability_error(f"There are {len(names)} scores for {len(runs)} equations.")
    blocks = [
        session.data.numbers(score)[:, None]
        * design.columns_named(session.data, ["_cons" if n.eq == "/" else n.name for n in run])
        for score, run in zip(names, runs, strict=True)
    ]
    return np.hstack(blocks)


@declares(_RANK)
def post_rank(session: Session, call: Call) -> None:
    """Store the rank of e(V) in e(rank).

    Syntax:
        _post_vce_rank [, checksize]
    Example:
        regress lwage educ
        _post_vce_rank
    """
    if "checksize" not in _RANK.parse(call.text).options or "V" in session.e:
        session.e.update(rank=wald.rank(current(session, "V").V))


@declares(_MAKECNS)
def makecns(session: Session, call: Call) -> None:
    """Make e(Cns) for the posted coefficients: the numbered constraints, and the omitted terms.

    Syntax:
        makecns [numlist | matname] [, displaycns nocnsnotes]
    Example:
        regress lwage educ exper
        constraint 1 educ = exper
        makecns 1, displaycns
    """
    parsed, e = _MAKECNS.parse(call.text), current(session, "b")
    text, names = parsed.main, e.names
    omitted = [not terms.is_estimated(name.name) for name in names]
    rows = [Restriction(row) for row in np.eye(len(names))[omitted]]
    if text:
        rows += constraint_rows(session, text, names, e.details.equation_aliases)
    if rows:
        table = np.array([[*row.weights, row.value] for row in rows])
        table = np.delete(table, Constraints(table[:, :-1], table[:, -1]).redundant, axis=0)
        e.update(Cns=Matrix.of(table, None, [*names, Name("_Cns", "_r")]))
    session.r = {"k_autoCns": float(sum(omitted)), "k": float(len(table) if rows else 0)}
    if text and text not in session.matrices:
        session.r["clist"] = " ".join(map(str, constraint_numbers(text)))
    if "displaycns" in parsed.options and "Cns" in e:
        for number, row in enumerate(e.matrix("Cns").values, 1):
            session.out.line(f" ({number:2})  {Restriction(row[:-1], row[-1]).text(names)}")


@declares(_NAMES)
def matcproc(session: Session, call: Call) -> None:
    """From e(Cns), make T and a such that b = c*T' + a meets the constraints for any c.

    Syntax:
        matcproc T a C
    Example:
        regress lwage educ exper
        constraint 1 educ = exper
        makecns 1
        matcproc T a C
    """
    if len(names := _NAMES.parse(call.text).main.split()) != 3:
        raise invalid_syntax("Write matcproc T a C.")
    if "Cns" not in session.e:
        raise StataError(111, "matrix e(Cns) not found", "makecns makes it.")
    table, stripe = session.e.matrix("Cns"), session.e.names
    constraints = Constraints(table.values[:, :-1], table.values[:, -1])
    basis = np.linalg.qr(constraints.basis)[0]
    origin = constraints.origin - basis @ (basis.T @ constraints.origin)
    matrices = Matrix.of(basis, stripe), Matrix.of(origin, None, stripe), table
    for name, matrix in zip(names, matrices, strict=True):
        session.set_matrix(name, matrix)
