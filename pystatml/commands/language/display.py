"""The display command."""

from __future__ import annotations

from pystatml.runtime.call import Call
from pystatml.runtime.directives import check_directives, displayed
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, declares


@declares(ParsedBy(check_directives))
def display(session: Session, call: Call) -> None:
    """Print strings and the values of expressions.

    Syntax:
        display [as {text|result|error}] ["text"] [[%fmt] exp]
            [_newline(#)] [_column(#)] [_skip(#)] [_dup(#)] [_char(#)] [_continue] ...
    Example:
        summarize lwage
        display "mean log wage: " %6.3f r(mean)
    """
    out = session.out
    shown = displayed(session, call.text, out.column)
    if shown.is_error:
        out.warn(shown.text, end=shown.end)
    else:
        out.write(shown.text + shown.end)
