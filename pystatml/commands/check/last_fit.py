"""Which estimator made the fit that predict and estat would meet."""

from __future__ import annotations

import re

from pystatml.estimation.estimator import Estimator
from pystatml.runtime.table import Command, Heading

_LEAVE_IT = {
    Heading.DATA, Heading.FILES, Heading.GRAPHS, Heading.LANGUAGE, Heading.MATRICES,
    Heading.PREDICTION, Heading.SUMMARIES,
}  # fmt: skip
_ALSO_LEAVE_IT = {
    "test", "testparm", "testnl", "lincom", "nlcom", "lrtest", "hausman", "estat", "eststo",
    "esttab", "estout", "constraint", "svy", "vce", "lstat", "lfit", "linktest", "hettest",
    "ovtest", "imtest", "vif", "dfbeta", "lroc", "lsens", "xttest0", "poisgof",
}  # fmt: skip
_CHANGE_IT = {"ereturn", "_estimates", "mata"}


def fit_after(command: Command, text: str, before: Estimator | None) -> Estimator | None:
    """None where it is not certain."""
    if isinstance(command.handler, Estimator):
        return command.handler
    if command.name == "estimates":
        return before if re.match(r"(sto|sta|t)\w*\b", text) else None
    leaves_it = command.heading in _LEAVE_IT or command.name in _ALSO_LEAVE_IT
    posts = command.name in _CHANGE_IT or re.search(r"\bpost\b", text)
    return before if leaves_it and not posts else None
