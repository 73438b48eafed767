"""The stored results, as expressions and macros name them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.inference.estimates import Result

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

STORED_RESULT = re.compile(r"(e|r|s|c|return)\(\s*(\w+)\s*\)")


def stored_result(session: Session, kind: str, name: str) -> Result | None:
    """e(name), r(name), s(name), c(name) or return(name); None where there is none."""
    if kind == "c":
        from pystatml.runtime.system_values import system_value

        return system_value(session, name)
    holders = {"e": session.e.results, "r": session.r, "s": session.s}
    value = holders.get(kind, session.frame.returns).get(name)
    return float(value) if isinstance(value, int | np.number) else value


def existing_matrix(session: Session, name: str) -> Matrix:
    """A matrix by its name, which may be e(name) or r(name)."""
    name = name.strip()
    stored = STORED_RESULT.fullmatch(name)
    value = stored_result(session, stored[1], stored[2]) if stored else session.matrices.get(name)
    if not isinstance(value, Matrix):
        raise StataError(111, f"matrix {name} not found")
    return value
