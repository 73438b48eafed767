"""Commands that are passed over, since no later number depends on them."""

from __future__ import annotations

from pystatml.errors import unsupported
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, declares


@declares(FREE_TEXT)
def browse(session: Session, call: Call) -> None:
    """The data editor is skipped with a note; list shows the data.

    Syntax:
        browse [varlist] [if] [in]
    Example:
        browse
    """
    note_skipped(session, call, "has no data editor")


def _refuse_running(text: str) -> None:
    if text.startswith("do "):
        raise unsupported("sjlog do", "Run the file with do.")


@declares(ParsedBy(_refuse_running))
def housekeeping(session: Session, call: Call) -> None:
    """Reports on Stata itself, and other forms of a log, are skipped with a note.

    Syntax:
        about | memory | cmdlog ... | translate ... | log2html ...
        sjlog {using|close|type|clean} ... | view ... | doedit | db ... | search ... | update ...
    Example:
        about
    """
    _refuse_running(call.text)
    if call.word in ("search", "findit"):
        note_skipped(session, call, "has no search; help lists its commands and topics")
    else:
        note_skipped(session, call, "has no windows, and writes plain-text logs only")


@declares(FREE_TEXT)
def screen(session: Session, call: Call) -> None:
    """Commands for Stata's window do nothing: output never waits for a key.

    Syntax:
        more | pause ... | cls | beep | window ...
    Example:
        more
    """


def note_skipped(session: Session, call: Call, reason: str) -> None:
    session.out.line(f"note: {call.word} skipped; pystata-ml {reason}")
