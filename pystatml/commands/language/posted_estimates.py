"""ereturn post, repost and display: estimates that a user's program made."""

from __future__ import annotations

import re

import numpy as np

from pystatml.commands.matrices.arguments import require_complete, require_symmetric
from pystatml.data import terms
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, conformability_error, invalid_syntax
from pystatml.inference.details import Details
from pystatml.inference.estimates import Estimates
from pystatml.runtime import variables
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar, Parsed

_PARTS = "main fweight aweight pweight iweight"
_SHARED_OPTIONS = "Esample() PROPerties() buildfvinfo findomitted"
POST = Grammar(_PARTS, f"DEPname() Obs(integer:0..) Dof(real:0..) {_SHARED_OPTIONS}")
_REPOST = Grammar(_PARTS, f"REName resize {_SHARED_OPTIONS}")
_OF_SEVERAL_EQUATIONS = re.compile(r"\b(?:f(?:i|ir|irs|irst)?|neq|pl(?:us?)?)\b")
_REPOSTED = re.compile(r"\s*(b|V|Cns|C)\s*=\s*(\w+)")


def post(session: Session, text: str) -> None:
    parsed = POST.parse(text)
    names, options = parsed.main.split(), parsed.options
    if len(names) > 3:
        raise invalid_syntax("Write ereturn post b V.")
    sources = dict(zip(("b", "V", "Cns"), names, strict=False))
    estimates = Estimates()
    estimates.update(
        N=options.integer("obs", None),
        df_r=options.real("dof", None),
        properties=" ".join(role for role in sources if role != "Cns"),
        depvar=options.text("depname"),
    )
    _fill(session, estimates, _matrices(session, sources), parsed)
    _drop(session, sources)
    session.post(estimates)


def parse_repost(text: str) -> Parsed:
    # ADDCONS concerns what Stata notes for margins, which is worked out from the names here.
    return _REPOST.parse(re.sub(r"\bADDCONS\b", "", text))


def repost(session: Session, text: str) -> None:
    parsed = parse_repost(text)
    if _REPOSTED.sub("", parsed.main).strip():
        raise invalid_syntax("Write ereturn repost b = NAME V = NAME.")
    sources = {
        "Cns" if role == "C" else role: name for role, name in _REPOSTED.findall(parsed.main)
    }
    e, given = session.e, _matrices(session, sources)
    names = e.names
    if "resize" not in parsed.options and "b" in given and len(given["b"].cols) != len(names):
        raise conformability_error("b differs in size from e(b); add the option resize.")
    if "b" in given and ("rename" in parsed.options or "resize" in parsed.options):
        names = given["b"].cols
    matrices = {role: e.matrix(role) for role in ("b", "V") if role in e} | given
    for role in matrices.keys() & {"b", "V"}:
        matrices[role] = _renamed(matrices[role], role, names)
    is_reshaped = names != e.names
    _fill(session, e, matrices, parsed)
    if is_reshaped:  # what the estimator noted about its coefficients no longer holds
        e.details, e.records = Details(), {}
    _drop(session, sources)


def display(session: Session, text: str) -> None:
    from pystatml.estimation.reporting import display_table

    if text and not text.startswith(","):
        raise StataError(101, "varlist not allowed")
    if _OF_SEVERAL_EQUATIONS.search(scan.outline(text)) or "k_aux" in session.e:
        execute(session, f"_coef_table {text}")
    else:
        display_table(session, text[1:])


def _matrices(session: Session, sources: dict[str, str]) -> dict[str, Matrix]:
    matrices = {role: existing_matrix(session, name) for role, name in sources.items()}
    if "Cns" in matrices and matrices["Cns"].shape == (1, 1):  # a copy of an e(Cns) that was absent
        del matrices["Cns"]
    return matrices


def _drop(session: Session, sources: dict[str, str]) -> None:
    """Posted matrices are moved, not copied."""
    for name in sources.values():
        session.matrices.pop(name, None)


def _renamed(matrix: Matrix, role: str, names: tuple[Name, ...]) -> Matrix:
    rows = matrix.rows if role == "b" else names
    if matrix.shape != (len(rows), len(names)):
        raise conformability_error(f"{role} does not fit {len(names)} coefficients.")
    return Matrix(matrix.values, rows, names)


def _fill(session: Session, e: Estimates, matrices: dict[str, Matrix], parsed: Parsed) -> None:
    """Everything is checked before the first change."""
    if matrices:
        matrices = _checked(matrices, "findomitted" in parsed.options)
    if marker := parsed.options.text("esample"):
        marker = variables.varname(session, marker)
        e.sample_ids = session.data.row_ids[np.nan_to_num(session.data.numbers(marker)) != 0]
        session.data.drop([marker])
    e.update(**matrices)
    if properties := parsed.options.text("properties"):
        e.update(properties=properties)
    if parsed.weight:
        e.update(wtype=parsed.weight.kind, wexp=f"= {parsed.weight.expression}")


def _checked(matrices: dict[str, Matrix], marks_omitted: bool) -> dict[str, Matrix]:
    b, variance = matrices["b"], matrices.get("V")
    names = b.cols
    if len(b.rows) != 1 or (variance and variance.shape != (len(names), len(names))):
        raise conformability_error("b must be one row, and V square and as wide as b.")
    if "Cns" in matrices and len(matrices["Cns"].cols) != len(names) + 1:
        raise conformability_error("Cns must have one column more than b.")
    for matrix in matrices.values():
        require_complete(matrix)
    if variance:
        if not _identities(names) == _identities(variance.cols) == _identities(variance.rows):
            raise StataError(507, "name conflict", "The rows and columns of V must be named as b.")
        require_symmetric(variance)
        if marks_omitted:
            names = with_omitted_marked(b, variance)
        matrices = matrices | {"V": Matrix(variance.values, names, names)}
    return matrices | {"b": Matrix(b.values, (Name("", "y1"),), names)}


def _identities(names: tuple[Name, ...]) -> list[object]:
    return [(eq, terms.identity(name)) for eq, name in names]


def with_omitted_marked(b: Matrix, variance: Matrix) -> tuple[Name, ...]:
    is_omitted = (b.values[0] == 0) & (np.diag(variance.values) == 0)
    return tuple(
        Name(eq, terms.marked_omitted(name) if omitted else name)
        for (eq, name), omitted in zip(b.cols, is_omitted, strict=True)
    )
