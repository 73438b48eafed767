"""The variable _est_NAME, in which Stata keeps the e(sample) of a stored fit.

Here the fit keeps its own rows. The variable is made when a command first names it, so that it
is in the way of no reshape or export in a script that never asks for it.
"""

from __future__ import annotations

import re
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from pystatml.data.variable import Variable

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

PREFIX = "_est_"

_NAMED = re.compile(rf"(?<!\w){PREFIX}[\w*?]*")


def make_named_markers(session: Session, text: str) -> None:
    data, patterns = session.data, _NAMED.findall(text)
    for name, e in session.stored.items():
        marker = PREFIX + name
        is_due = marker not in data and marker not in data.made_markers
        if is_due and any(fnmatchcase(marker, pattern) for pattern in patterns):
            rows = e.in_sample(data)
            if rows.any():
                label = "esample() from estimates store"
                data.variables[marker] = Variable.of(rows, "byte", label)
                data.made_markers |= {marker}


def forget_marker(session: Session, name: str) -> None:
    """For a stored fit that is dropped, or replaced by another."""
    data, marker = session.data, PREFIX + name
    if marker in data.made_markers:
        data.variables.pop(marker, None)
        data.made_markers -= {marker}
