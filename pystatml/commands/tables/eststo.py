"""eststo, which gathers models for esttab."""

from __future__ import annotations

from itertools import count

from pystatml.commands.postestimation import fits
from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.tables.estadd import add_result
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.output.formats import general
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.interpreter import execute, group_texts
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Leads, declares


class _Gathered:
    def __init__(self) -> None:
        self.names: list[str] = []


def gathered_names(session: Session) -> list[str]:
    """The models that eststo stored, and that are still there."""
    gathered = session.state(_Gathered)
    gathered.names = [name for name in gathered.names if name in session.stored]
    return gathered.names


_OPTIONS = "Title() ADDscalars() Prefix() NOEsample"
_ACTIONS = ("clear", "drop", "dir")


def _check(text: str) -> str:
    head, command = scan.partition(text, ":")
    text_and_options(head, _OPTIONS)
    return command or ""


@declares(Leads(_check))
def eststo(session: Session, call: Call) -> None:
    """Store a fit for esttab, under a name or as est1, est2, ...

    Syntax:
        eststo [name] [, title(text) addscalars(name exp ... [, replace]) prefix(text)
            noesample] [: command]
        eststo {clear | dir | drop {#|name} ...}
    Options:
        title(text) -- A title for the fit's column.
        addscalars(name exp ...) -- Add these numbers to its results, as `estadd` does.
        prefix(text) -- What stands before the number of an unnamed fit; est by default.
        noesample -- Do not keep the estimation sample with the fit.
    Example:
        eststo: regress lwage educ
    """
    head, command = scan.partition(call.text, ":")
    word, rest = scan.first_word(head)
    if command is None and word in _ACTIONS:
        _manage(session, word, rest)
        return
    given, options = text_and_options(head, _OPTIONS)
    fits.check_name(given or options.text("prefix", "est"))
    if call.by and (given or not command):
        raise StataError(190, "with by, eststo takes a command and no name", "See prefix().")
    if command:
        execute(session, command, call.statement, call.prefixes)
    _add_scalars(session, options.raw("addscalars"))
    names = gathered_names(session)
    numbered = (f"{options.text('prefix', 'est')}{n}" for n in count(len(names) + 1))
    name = given or next(name for name in numbered if name not in names)
    fits.store(session, name)
    names += [] if name in names else [name]
    if "title" in options:
        fits.set_title(session, options.text("title"))
    elif call.by and call.by.current is not None:
        fits.set_title(session, " ".join(group_texts(session, call.by, call.by.current)))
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
        add_result(name, [(fits.current(session), value)], "replace" in options)
        session.out.line(f"(e({name}) = {general(value, 10)} added)")
