"""The parts of an estimation command's output."""

from __future__ import annotations

from pystatml.commands.ml import display
from pystatml.errors import invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_TABLE = Grammar("", f"{display.OPTIONS} NOTEST COEFTitle()")
_HEADER = Grammar("", "TItle() NOMODELtest NOHEADer")
_NOTHING = Grammar()
_DOTS = Grammar("main", "title() reps() NODOTS")
_MATRIX = Grammar("main", "FORmats() TItle()")
_DOTS_IN_LINE = 50
_MARKS = {"-1": "s", "0": ".", "1": "x", "2": "e", "3": "n"}


@declares(_TABLE)
def coefficient_table(session: Session, call: Call) -> None:
    """Show the table of the current fit, with any rows that e(k_aux) and e(diparm#) ask for.

    Syntax:
        _coef_table [, coeftitle(text) notest ml_display_options]
    Example:
        probit union educ
        _coef_table, level(90)
    """
    display.show_table(session, _TABLE.parse(call.text).options)


@declares(_HEADER)
def table_header(session: Session, call: Call) -> None:
    """Show the title, the number of observations and the model test of the current fit.

    Syntax:
        _coef_table_header [, title(text) nomodeltest noheader]
    Example:
        probit union educ
        _coef_table_header, title(Union membership)
    """
    options = _HEADER.parse(call.text).options
    if "noheader" not in options:
        session.out.lines(["", *display.header_lines(session, options)])


@declares(_NOTHING)
def footnote(session: Session, call: Call) -> None:
    """Warn below a table if the fit did not converge.

    Syntax:
        _prefix_footnote
    Example:
        _prefix_footnote
    """
    _NOTHING.parse(call.text)
    display.footnote(session)


@declares(_MATRIX)
def matrix_table(session: Session, call: Call) -> None:
    """Show a matrix as a ruled table, in the first of the formats.

    Syntax:
        _matrix_table matrix [, formats(%fmt ...) title(text)]
    Example:
        _matrix_table I(2), formats(%6.2f %6.2f)
    """
    parsed = _MATRIX.parse(call.text)
    format = (parsed.options.text("formats").split() or ["%9.0g"])[0]
    title = f"title({parsed.options.raw('title')})" if "title" in parsed.options else ""
    execute(session, f"matlist {parsed.main}, border(rows) nohalf format({format}) {title}")


@declares(_DOTS)
def dots(session: Session, call: Call) -> None:
    """Show progress: a ruler for turn 0, then a dot for each turn, or an x if its code is 1.

    Syntax:
        _dots 0 [, title(text) reps(#) nodots]
        _dots turn code [, nodots]
    Example:
        _dots 0, title(Draws) reps(2)
        _dots 1 0
        _dots 2 0
    """
    parsed, out = _DOTS.parse(call.text), session.out
    options, (turn, code) = parsed.options, [*parsed.main.split(), "0", "0"][:2]
    if not turn.isdecimal():
        raise invalid_syntax("Write _dots TURN CODE.")
    if "nodots" in options:
        return
    if not int(turn):
        count = f" ({options.text('reps')})" if "reps" in options else ""
        out.lines([options.text("title") + count] if "title" in options else [])
        out.line("-" + "".join(f"---+--- {tens} " for tens in range(1, 6)))
        return
    out.write(_MARKS.get(code, "?"))
    if int(turn) % _DOTS_IN_LINE == 0:
        out.line(f" {turn:>5}")
