"""The scalar command."""

from __future__ import annotations

import re

from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import formatted
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, declares

_DEFINITION = re.compile(r"(?:de(?:f(?:i(?:ne?)?)?)?\s+)?(\w+)\s*=(.*)", re.DOTALL)


def _subcommand(text: str) -> tuple[str, str]:
    word, rest = scan.first_word(text)
    if not (subcommand := abbreviations.expand(word, "List DIr drop")):
        raise invalid_syntax("Write scalar NAME = EXPRESSION.")
    return subcommand, rest


@declares(ParsedBy(lambda text: _DEFINITION.fullmatch(text) or _subcommand(text)))
def scalar(session: Session, call: Call) -> None:
    """Define, list or drop named numbers and strings.

    Syntax:
        scalar [define] name = exp
        scalar {list|dir|drop} [name ...|_all]
    Example:
        summarize lwage
        scalar spread = r(max) - r(min)
    """
    if found := _DEFINITION.fullmatch(call.text):
        session.set_scalar(found[1], evaluate(session, found[2]))
        return
    subcommand, rest = _subcommand(call.text)
    names = list(reversed(session.scalars)) if rest in ("", "_all") else rest.split()
    for name in names:
        if name not in session.scalars:
            raise StataError(111, f"scalar {name} not found")
    for name in dict.fromkeys(names):
        if subcommand == "drop":
            del session.scalars[name]
        else:
            session.out.line(f"{name:>10} = {formatted(session.scalars[name], '%10.0g')}")
