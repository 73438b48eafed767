"""Prefixes that change how another command, or a block, runs."""

from __future__ import annotations

import re
from functools import lru_cache

from pystatml.errors import INTERNAL_ERROR, StataError, as_stata_error, invalid_syntax
from pystatml.output.formats import general
from pystatml.runtime import variables
from pystatml.runtime.call import By, Call, Prefixes
from pystatml.runtime.interpreter import execute
from pystatml.runtime.old_language import FIRST_VERSION_WITH_LONG_NAMES
from pystatml.runtime.scratch import Scratch
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.options import parse_options

NEWEST_VERSION = 19.5

_BY_VARIABLES = re.compile(r"([^()]*)(?:\(([^()]*)\))?\s*")
#: Only parentheses that follow the groups' variables mean "sorted by".
_FIRST_ENCLOSED = re.compile(r"^\(([^()]*)\)")
_VERSION = re.compile(r"(\d+(?:\.\d*)?)\s*(?:,([^:]*))?(?::(.*))?", re.DOTALL)


_BARE = Leads(lambda text: text.removeprefix(":"))


@declares(_BARE)
def quietly(session: Session, call: Call) -> None:
    """Run without printing anything but errors.

    Syntax:
        quietly [:] command
        quietly { commands }
    Example:
        quietly summarize exper
    """
    _run_with_output(session, call, quiet=True, captured=session.out.captured)


@declares(_BARE)
def noisily(session: Session, call: Call) -> None:
    """Show the output of a command that stands within `quietly` or `capture`.

    In a program that was itself called quietly, it shows nothing.

    Syntax:
        noisily [:] command
        noisily { commands }
    Example:
        quietly {
            summarize lwage
            noisily display r(mean)
        }
    """
    _run_with_output(session, call, *session.frame.silence)


@declares(_BARE)
def capture(session: Session, call: Call) -> None:
    """Run silently, and put the return code in _rc instead of stopping.

    Syntax:
        capture [noisily] [:] command
        capture [noisily] { commands }
    Example:
        capture confirm variable wage
        if _rc display "there is no variable wage"
    """
    frame, earlier = session.frame, session.frame.deferred.copy()
    try:
        _run_with_output(session, call, quiet=True, captured=True)
        if deferred := [error for error in frame.deferred if error not in earlier]:
            raise deferred[0]
    except StataError as error:
        if error.rc == INTERNAL_ERROR:
            raise
        session.rc = error.rc
        frame.deferred = [each for each in frame.deferred if each in earlier]
        if error.was_audible and error.explanation():
            session.out.shout("\n".join(error.explanation()))
        elif "not supported by pystata-ml" in error.message:
            _note_unsupported(session, error.message)
    else:
        session.rc = 0


class _Noted(set[str], Scratch):
    """The refusals that `capture` has already pointed out."""


def _note_unsupported(session: Session, message: str) -> None:
    """Stata would have run the command, so hiding this could change results unnoticed."""
    noted = session.state(_Noted)
    if message not in noted:
        noted.add(message)
        session.out.shout(f"note: {message}; capture went on without it")


def _run_with_output(session: Session, call: Call, quiet: bool, captured: bool) -> None:
    out = session.out
    before = out.quiet, out.captured
    out.quiet, out.captured = quiet, captured
    try:
        try:
            execute(session, call.text.removeprefix(":"), call.statement, call.prefixes)
        except BrokenPipeError:
            raise
        except (OSError, MemoryError, RecursionError) as failure:
            raise as_stata_error(failure) from failure
    except StataError as error:
        # The innermost prefix decides whether an enclosing capture shows the message.
        if error.was_audible is None:
            error.was_audible = not captured
        raise
    finally:
        out.quiet, out.captured = before


@declares(_BARE)
def nobreak(session: Session, call: Call) -> None:
    """Run a command or block. Unlike in Stata, Ctrl-C can still stop it.

    Syntax:
        nobreak command
        break command
    Example:
        nobreak display "done"
    """
    execute(session, call.text.removeprefix(":"), call.statement, call.prefixes)


@lru_cache(maxsize=1024)
def _parse_by(text: str) -> tuple[tuple[str, ...], tuple[str, ...], bool, bool, str]:
    head, command = scan.partition(text, ":")
    names, option_text = scan.partition(head, ",")
    found = _BY_VARIABLES.fullmatch(_FIRST_ENCLOSED.sub(r"\1 ", names))
    if not command or not found:
        raise invalid_syntax("Write by VARLIST: COMMAND.")
    if not found[1].strip():
        raise StataError(100, "varlist required")
    options = parse_options(option_text or "", "Sort rc0")
    within = tuple((found[2] or "").split())
    return tuple(found[1].split()), within, "sort" in options, "rc0" in options, command


@declares(Leads(lambda text: _parse_by(text)[-1]))
def by(session: Session, call: Call) -> None:
    """Run a command for each group of rows; _n and _N count within the group.

    The data must be sorted by the varlist, or the option sort given. Variables in parentheses order
    the rows within a group, and do not part the groups. With rc0, an error in one group does not
    stop the others.

    Syntax:
        by varlist [(varlist)] [, sort rc0]: command
    Example:
        by nr (year), sort: generate first = _n == 1
    """
    _run_by(session, call, sort=False)


@declares(Leads(lambda text: _parse_by(text)[-1]))
def bysort(session: Session, call: Call) -> None:
    """Sort, then run a command for each group of rows.

    Syntax:
        bysort varlist [(varlist)] [, rc0]: command
    Example:
        bysort nr (year): generate change = lwage - lwage[_n-1]
    """
    _run_by(session, call, sort=True)


def _run_by(session: Session, call: Call, sort: bool) -> None:
    grouping, within, asks_sort, goes_on, command = _parse_by(call.text)
    data = session.data
    names = (
        grouping
        if all(map(data.variables.__contains__, grouping))
        else _resolved(session, grouping)
    )
    keys = (*names, *_resolved(session, within)) if within else names
    unsorted = None if data.is_sorted_by(keys) else data.copy()
    if unsorted is not None:
        if not (sort or asks_sort):
            raise StataError(5, "not sorted", f"Use bysort, or sort by {' '.join(keys)} first.")
        data.sort(keys)
    try:
        execute(session, command, call.statement, Prefixes(By(names, data.groups(names), goes_on)))
    except StataError:
        session.data = unsorted or session.data
        raise


def _resolved(session: Session, patterns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(variables.varlist(session, " ".join(patterns)))


def _version_parts(text: str) -> tuple[float, bool, str | None]:
    """The number, whether the option user was given, and what follows a colon."""
    if not (found := _VERSION.fullmatch(text)):
        raise invalid_syntax("A version number must follow.")
    options = parse_options(found[2] or "", "user born() missing")
    if float(found[1]) > NEWEST_VERSION:
        raise StataError(9, f"pystata-ml follows Stata up to version {NEWEST_VERSION}")
    return float(found[1]), "user" in options, found[3]


@declares(Leads(lambda text: text and (_version_parts(text)[2] or "")))
def version(session: Session, call: Call) -> None:
    """Behave as an earlier Stata did, where results depend on that.

    Before version 15, free parameters have equations of their own in e(b). Before 14, the generator
    of random numbers is kiss32. Before 11, the e(b) of mlogit has no base outcome, drawnorm draws
    in another way, and a d2 evaluator of ml returns minus the Hessian.

    Syntax:
        version [#] [, user] [: command]
    Example:
        version 9
    """
    frame = session.frame
    if not call.text:
        session.out.line(f"version {general(frame.version)}")
        return
    number, is_users, command = _version_parts(call.text)
    if call.body is not None and command is None:
        raise invalid_syntax("A version number must follow.")
    before = frame.version, frame.user_version
    frame.version = number
    if frame.program is None or is_users:
        frame.user_version = frame.version
    if command is not None:
        try:
            execute(session, command, call.statement, call.prefixes)
        finally:
            frame.version, frame.user_version = before
    elif min(frame.version, before[0]) < FIRST_VERSION_WITH_LONG_NAMES:
        session.fit_locals_to_version()
