"""The names that e(b) had under earlier versions, which community packages still read."""

from __future__ import annotations

from collections.abc import Sequence

from pystatml.data.matrix import Matrix, Name
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates

#: Before it, /cut1 and its like are equations of their own: cut1:_cons.
FIRST_VERSION_WITH_FREE_PARAMETERS = 15
_FIRST_VERSION_WITH_EQUATIONS = 9


def has_parameter_equations(request: Request) -> bool:
    return request.session.frame.version < FIRST_VERSION_WITH_FREE_PARAMETERS


def flatten_before_version_9(request: Request, e: Estimates, last_names: Sequence[str]) -> None:
    """ologit, oprobit and tobit then had no equations, and parameters such as _cut1 and _se."""
    if request.session.frame.version >= _FIRST_VERSION_WITH_EQUATIONS:
        return
    terms = [name.name for name in e.names[: -len(last_names)]]
    before, names = e.names, [Name("", name) for name in (*terms, *last_names)]
    for key, matrix in e.results.items():
        if isinstance(matrix, Matrix) and matrix.cols[: len(before)] == before:
            rows = names if matrix.rows == before else matrix.rows
            e.results[key] = Matrix.of(matrix.values, rows, [*names, *matrix.cols[len(names) :]])
    e.details.offsets = {"": e.macro("offset")} if "offset" in e else {}
    e.details.tested = None
    e.update(k_eq=1)
