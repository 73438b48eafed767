"""The graph commands."""

from __future__ import annotations

import re

from pystatml.commands.graphs.memory import Graphs
from pystatml.commands.language.skipped import note_skipped
from pystatml.commands.summaries.density import KDENSITY, estimated_density, store_density
from pystatml.errors import unsupported
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, declares

_MAKES_VARIABLES = re.compile(r",.*\b(g|ge|gen\w*)\s*\(", re.DOTALL)


@declares(FREE_TEXT)
def graph(session: Session, call: Call) -> None:
    """Write a marginsplot to a file. Other graphs are skipped with a note.

    Syntax:
        graph export filename [, replace as(png|svg|pdf) width(#) height(#) name(name)]
    Example:
        graph export margins.png, replace
    """
    if not session.state(Graphs).takes(session, call):
        note_skipped(session, call, "draws no graphs but marginsplot")


def _refuse_generate(text: str) -> None:
    if _MAKES_VARIABLES.search(scan.outline(text)):
        raise unsupported("a smoother with generate()")


@declares(ParsedBy(_refuse_generate))
def smoother(session: Session, call: Call) -> None:
    """The graphs of smoothers are skipped with a note, and their option generate() is refused.

    Syntax:
        {lowess|lpoly} ...
    Example:
        lowess lwage educ
    """
    _refuse_generate(call.text)
    graph(session, call)


@declares(KDENSITY)
def kdensity(session: Session, call: Call) -> None:
    """A kernel density estimate, which generate() stores. The graph is skipped with a note.

    Syntax:
        kdensity varname [if] [in] [weight] [, kernel(kernel) bwidth(#) n(#) at(varname)
            generate(newvar_x newvar_d) nograph]
    Example:
        kdensity lwage, generate(x density) nograph
    """
    parsed = KDENSITY.parse(call.text)
    if "generate" in parsed.options or "nograph" in parsed.options:
        store_density(session, estimated_density(session, parsed, call.by), parsed.options)
    if "nograph" not in parsed.options:
        graph(session, call)
