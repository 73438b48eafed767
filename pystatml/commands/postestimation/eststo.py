"""eststo and estadd, which gather models and statistics for esttab."""

from __future__ import annotations

import re
from itertools import count

from pystatml.commands.postestimation import fits
from pystatml.commands.postestimation.fits import text_and_options
from pystatml.errors import StataError, invalid_option, invalid_syntax, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import for_macro, general
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate, evaluate_number
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan

_RETURNED = re.compile(r"r\((\w+)\)")


class _Gathered:
    def __init__(self) -> None:
        self.names: list[str] = []


def gathered_names(session: Session) -> list[str]:
    """The models that eststo stored, and that are still there."""
    gathered = session.state(_Gathered)
    gathered.names = [name for name in gathered.names if name in session.stored]
    return gathered.names


def eststo(session: Session, call: Call) -> None:
    """Store a fit for esttab, under a name or as est1, est2, ...

    Syntax:
        eststo [name] [, title(text) addscalars(name exp ... [, replace]) prefix(text)
            noesample] [: command]
        eststo {clear | dir | drop {#|name} ...}
    Example:
        eststo: regress lwage educ
    """
    head, command = scan.partition(call.text, ":")
    word, rest = scan.first_word(head)
    if command is None and word in ("clear", "drop", "dir"):
        _manage(session, word, rest)
        return
    given, options = text_and_options(head, "Title() ADDscalars() Prefix() NOEsample")
    fits.check_name(given or options.text("prefix", "est"))
    if command:
        execute(session, command, call.statement)
    _add_scalars(session, options.raw("addscalars"))
    names = gathered_names(session)
    numbered = (f"{options.text('prefix', 'est')}{n}" for n in count(len(names) + 1))
    name = given or next(name for name in numbered if name not in names)
    fits.store(session, name)
    names += [] if name in names else [name]
    if "title" in options:
        fits.annotate(session, title=options.text("title"))
    if "noesample" in options or call.word == "_eststo":
        session.stored[name].sample_ids = None
    if not given:
        session.out.line(f"({name} stored)")


def _manage(session: Session, action: str, text: str) -> None:
    names = gathered_names(session)
    if bool(text) != (action == "drop"):
        raise invalid_syntax("Write eststo clear, eststo dir or eststo drop NAMES.")
    if action == "dir":
        execute(session, f"estimates dir {' '.join(names)}" if names else "")
        return
    if action == "drop":
        listed = " ".join(f"est{word}" if word.isdecimal() else word for word in text.split())
        names = [model.name for model in fits.models_named(session, listed) if model.name in names]
        session.out.lines(f"({name} dropped)" for name in names)
    for name in names:
        session.stored.pop(name, None)


def _add_scalars(session: Session, text: str) -> None:
    listed, options = text_and_options(text, "Replace")
    words = scan.words(listed, brackets=True)
    if len(words) % 2:
        raise invalid_option("addscalars", "It takes pairs of a name and an expression.")
    for name, expression in zip(words[::2], words[1::2], strict=True):
        value = evaluate_number(session, scan.unquote(expression))
        _add(name, [(fits.current(session), value)], "replace" in options)
        session.out.line(f"(e({name}) = {general(value, 10)} added)")


def estadd(session: Session, call: Call) -> None:
    """Add a number or a text to the results of a fit, and to its stored copy.

    Syntax:
        estadd scalar {name = exp | r(name)} [, replace] [: names]
        estadd local name text [, replace] [: names]
    Example:
        estadd local controls "Yes"
    """
    head, names = scan.partition(call.text, ":")
    definition, options = text_and_options(head, "Replace")
    word, rest = scan.first_word(definition)
    kind = abbreviations.expand(word, "SCAlar LOCal")
    if not kind:
        raise unsupported(f"estadd {word}", "Only estadd scalar and estadd local are.")
    name, source = _definition(rest)
    additions = [
        (e, _value(session, e, kind, source)) for e in _receivers(session, names or fits.ACTIVE)
    ]
    _add(name, additions, "replace" in options)
    if not names:
        value = additions[0][1]
        shown = f': "{value}"' if isinstance(value, str) else f"=  {general(value, 10)}"
        what = "scalar" if kind == "scalar" else "macro"
        session.out.lines(["", f"added {what}:", f"{f'e({name})':>22} {shown}"])


def _definition(text: str) -> tuple[str, str]:
    if returned := _RETURNED.fullmatch(text):
        return returned[1], f"= {text}"
    found = re.fullmatch(r"(\w+)\s*(.*)", text, re.DOTALL)
    if not found:
        raise invalid_syntax("Name the result to add.")
    return found[1], found[2]


def _receivers(session: Session, text: str) -> list[Estimates]:
    """The active estimates and their stored copy count as one."""
    models, twin = fits.models_named(session, text), fits.stored_name(session)
    receivers = [model.e for model in models]
    if twin and any(model.name in (twin, fits.ACTIVE) for model in models):
        receivers += [session.e, session.stored[twin]]
    return receivers


def _value(session: Session, e: Estimates, kind: str, source: str) -> float | str:
    """In an expression, e() and _b[] are those of the model that is added to."""
    if kind == "local" and not source.startswith("="):
        return scan.unquote(source)
    active, session.e = session.e, e
    try:
        expression = source.removeprefix("=")
        value = (evaluate_number if kind == "scalar" else evaluate)(session, expression)
    finally:
        session.e = active
    return value if kind == "scalar" or isinstance(value, str) else for_macro(value)


def _add(name: str, additions: list[tuple[Estimates, float | str]], replace: bool) -> None:
    fits.check_name(name)
    if name in ("b", "V", "sample"):
        raise StataError(198, f"e({name}) may not be replaced")
    if not replace and any(name in e for e, _ in additions):
        raise StataError(110, f"e({name}) already defined", "Add the option replace.")
    for e, value in additions:
        e.results[name] = value
