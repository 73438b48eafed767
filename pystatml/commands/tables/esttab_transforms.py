"""Puts esttab's coefficients on another scale: eform, transform(), beta and margin."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pystatml.commands.postestimation.alignment import NO_COEFFICIENT, Column, Entry, is_listed
from pystatml.commands.postestimation.fits import Model, text_and_options
from pystatml.commands.tables.other_scales import betas, marginal_effects
from pystatml.data.matrix import Name
from pystatml.errors import invalid_option
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_numlist
from pystatml.syntax.options import Options


def rescaled(session: Session, models: Sequence[Model], options: Options) -> list[Model]:
    """Copies with what the options need in e(); the stored estimates stay as they are."""
    found = []
    for name, e in models:
        if "margin" in options:
            if not (effects := marginal_effects(e)) and e.macro("cmd") != "margins":
                session.out.line(f"note: mfx has not run for {name}; its coefficients are shown")
            e = effects or e
        if "beta" in options and "beta" not in e:
            (e := e.copy()).update(beta=betas(session, e))
        found.append(Model(name, e))
    return found


def _flags(pattern: str, count: int) -> list[bool]:
    """Whether each model is meant; the last answer serves for the rest."""
    flags = [number != 0 for number in parse_numlist(pattern or "1")]
    return (flags + flags[-1:] * count)[:count]


def transformed(session: Session, columns: list[Column], options: Options) -> list[Column]:
    """The limits are carried over, the errors follow the delta method, and the tests stay."""
    text, more = text_and_options(options.raw("transform"), "Pattern()")
    rules = _rules(text)

    def shown(name: Name, entry: Entry, is_ruled: bool, is_exponentiated: bool) -> Entry:
        if entry.position == NO_COEFFICIENT:
            return entry
        for listed, *texts in rules if is_ruled else ():
            if is_listed(name, listed):
                function, slope = (_function(session, each) for each in texts)
                return entry._replace(estimate=entry.estimate.transformed(function, slope))
        return (
            entry._replace(estimate=entry.estimate.exponentiated()) if is_exponentiated else entry
        )

    eform = options.text("eform") if "eform" in options else "0"
    flags = zip(
        _flags(more.text("pattern"), len(columns)), _flags(eform, len(columns)), strict=True
    )
    return [
        {name: shown(name, entry, *own) for name, entry in column.items()}
        for column, own in zip(columns, flags, strict=True)
    ]


def _rules(text: str) -> list[list[str]]:
    """Each has the coefficients, a function of @ and its derivative. The last may name none."""
    words = [scan.unquote(word) for word in scan.words(text, brackets=True)]
    if len(words) % 3 == 2:
        words.insert(-2, "*")
    if len(words) % 3:
        hint = "It takes coefficients, a function and its derivative, as in x exp(@) exp(@)."
        raise invalid_option("transform", hint)
    return [words[start : start + 3] for start in range(0, len(words), 3)]


def _function(session: Session, text: str) -> Callable[[float], float]:
    def at(x: float) -> float:
        return evaluate_number(session, text.replace("@", f"({x!r})")) if x == x else x

    return lambda x: at(float(x))
