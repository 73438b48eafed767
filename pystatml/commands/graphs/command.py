"""The graph commands."""

from __future__ import annotations

import re

from pystatml.commands.graphs.memory import Graphs
from pystatml.commands.language.skipped import note_skipped
from pystatml.errors import unsupported
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan

_MAKES_VARIABLES = re.compile(r",.*\b(g|ge|gen\w*)\s*\(", re.DOTALL)
_SMOOTHERS = ("kdensity", "lowess", "lpoly")


def graph(session: Session, call: Call) -> None:
    """Write a marginsplot to a file. Other graphs are skipped with a note.

    Syntax:
        graph export filename [, replace as(png|svg|pdf) width(#) height(#) name(name)]
    Example:
        graph export margins.png, replace
    """
    if call.word in _SMOOTHERS and _MAKES_VARIABLES.search(scan.outline(call.text)):
        raise unsupported(f"{call.word} with generate()")
    if not session.state(Graphs).takes(session, call):
        note_skipped(session, call, "draws no graphs but marginsplot")
