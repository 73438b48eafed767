"""Setting e() and r() aside while a program runs other commands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from pystatml.commands.postestimation.fits import check_name, models_named
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Subcommands, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

Held = TypeVar("Held")

_NOTHING, _NAMES = Grammar(), Grammar("main")
_HOLD = Grammar("main", "Copy Restore NULLok VARname() ESTSYStem estimates")
_UNHOLD = Grammar("main", "not")
_ESTIMATES = Subcommands(
    "_estimates",
    {"Hold": _HOLD, "Unhold": _UNHOLD, "dir": Grammar("", "ESTSYStem"), "clear": _NOTHING,
     "drop": _NAMES},
)  # fmt: skip
_RESTORE = Grammar("main", "Hold")
_RETURN = Subcommands(
    "_return", {"Hold": _NAMES, "REStore": _RESTORE, "drop": _NAMES, "dir": _NOTHING}
)
_POSTRTOE = Grammar("", "NOCLEAR")
_EXPAND = Grammar("main", "min() max() DEFault()")


@declares(_ESTIMATES)
def hold_estimates(session: Session, call: Call) -> None:
    """Set the current fit aside, and bring it back. With restore, it returns when the program ends.

    Syntax:
        _estimates hold name [, copy restore nullok]
        _estimates unhold name [, not]
        _estimates {dir | clear | drop {names|_all}}
    Example:
        probit union educ
        _estimates hold first
        regress lwage educ
        _estimates unhold first
    """
    subcommand, rest = _ESTIMATES.split(call.text)
    if subcommand == "hold":
        parsed = _HOLD.parse(rest)
        _hold(session, parsed.main, parsed.options)
    elif subcommand == "unhold":
        parsed = _UNHOLD.parse(rest)
        _unhold(session, parsed.main, is_called_off="not" in parsed.options)
    elif subcommand == "dir":
        names = list(session.stored if "estsys" in rest else session.held_e | session.stored)
        session.out.lines(f"  {name}" for name in names)
        session.r = {"names": " ".join(names)}
    else:
        _drop(session.held_e, rest if subcommand == "drop" else "_all")


def _hold(session: Session, name: str, options: Options) -> None:
    check_name(name)
    if not session.e.results and "nullok" not in options:
        raise StataError(301, "last estimates not found")
    holder = session.stored if "estsystem" in options or "estimates" in options else session.held_e
    holder[name] = session.e
    session.e = session.e.copy() if "copy" in options else Estimates()
    if "restore" in options:
        session.frame.estimates_to_restore += (name,)


def _unhold(session: Session, name: str, is_called_off: bool) -> None:
    """Stata keeps the fits of `estimates store` in the same place, so those are found too."""
    estimates = _named(session.stored | session.held_e, name)
    frame = session.frame
    frame.estimates_to_restore = tuple(n for n in frame.estimates_to_restore if n != name)
    if not is_called_off:
        session.e = estimates.copy()
        session.held_e.pop(name, None)


def _named(held: Mapping[str, Held], name: str) -> Held:
    if name not in held:
        raise StataError(111, f"{name} not found", "No results are held under this name.")
    return held[name]


def _drop(held: dict[str, Held], text: str) -> None:
    names = list(held) if text == "_all" else text.split()
    for name in names:
        _named(held, name)
    for name in names:
        held.pop(name, None)


@declares(_RETURN)
def hold_returns(session: Session, call: Call) -> None:
    """Set r() aside, and bring it back.

    Syntax:
        _return hold name
        _return restore name [, hold]
        _return {dir | drop {names|_all}}
    Example:
        summarize lwage
        _return hold wages
        _return restore wages
    """
    subcommand, rest = _RETURN.split(call.text)
    if subcommand == "hold":
        check_name(rest)
        session.held_r[rest], session.r = session.r, {}
    elif subcommand == "restore":
        parsed = _RESTORE.parse(rest)
        session.r = dict(_named(session.held_r, parsed.main))
        if "hold" not in parsed.options:
            del session.held_r[parsed.main]
    elif subcommand == "drop":
        _drop(session.held_r, rest)
    else:
        session.out.lines(f"  {name}" for name in session.held_r)


@declares(_POSTRTOE)
def postrtoe(session: Session, call: Call) -> None:
    """Copy the results in r() to e(). With noclear, they join those that are there.

    Syntax:
        postrtoe [, noclear]
    Example:
        regress lwage educ
        nlcom 2 * _b[educ]
        postrtoe
    """
    if "noclear" in _POSTRTOE.parse(call.text).options:
        session.e.results.update(session.r)
    else:
        session.post(Estimates(dict(session.r)))
        session.e.update(properties=" ".join(name for name in ("b", "V") if name in session.r))


@declares(_EXPAND)
def est_expand(session: Session, call: Call) -> None:
    """Write out a list of stored fits, which may have wildcards, into r(names).

    Syntax:
        est_expand "names" [, default(names) min(#) max(#)]
    Example:
        regress lwage educ
        estimates store m1
        est_expand "m*"
    """
    parsed = _EXPAND.parse(call.text)
    text, options = scan.unquote(parsed.main) or parsed.options.text("default"), parsed.options
    names = [model.name for model in models_named(session, text)] if text else []
    if len(names) < options.integer("min", 0):
        raise StataError(198, "too few estimation results specified")
    if len(names) > options.integer("max", len(names)):
        raise StataError(198, "too many estimation results specified")
    session.r = {"names": " ".join(names)}
