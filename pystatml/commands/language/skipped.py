"""Commands that are passed over, since no later number depends on them."""

from __future__ import annotations

import re

from pystatml.commands.prediction.graphs import Graphs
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
        _note(session, call, "draws no graphs but marginsplot")


def install(session: Session, call: Call) -> None:
    """Installing packages is skipped with a note. Your own ado-files go on the adopath.

    Syntax:
        ssc install name
        net install name
    Example:
        ssc install mvprobit
    """
    _note(session, call, "installs no packages")


def browse(session: Session, call: Call) -> None:
    """The data editor is skipped with a note; list shows the data.

    Syntax:
        browse [varlist] [if] [in]
    Example:
        browse
    """
    _note(session, call, "has no data editor")


def housekeeping(session: Session, call: Call) -> None:
    """Reports on Stata itself, and other forms of a log, are skipped with a note.

    Syntax:
        about | query ... | memory | cmdlog ... | translate ... | log2html ...
    Example:
        about
    """
    _note(session, call, "has plain-text logs only, and creturn list for its settings")


def screen(session: Session, call: Call) -> None:
    """Commands for Stata's window do nothing: output never waits for a key.

    Syntax:
        more | pause ... | cls | beep | window ...
    Example:
        more
    """


def _note(session: Session, call: Call, reason: str) -> None:
    session.out.line(f"note: {call.word} skipped; pystata-ml {reason}")
