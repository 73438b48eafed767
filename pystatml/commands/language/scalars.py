"""The scalar command."""

from __future__ import annotations

import re

from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import formatted
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan

_DEFINITION = re.compile(r"(?:de(?:f(?:i(?:ne?)?)?)?\s+)?(\w+)\s*=(.*)", re.DOTALL)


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
    word, rest = scan.first_word(call.text)
    subcommand = abbreviations.expand(word, "List DIr drop")
    if not subcommand:
        raise invalid_syntax("Write scalar NAME = EXPRESSION.")
    names = list(reversed(session.scalars)) if rest in ("", "_all") else rest.split()
    for name in names:
        if name not in session.scalars:
            raise StataError(111, f"scalar {name} not found")
    for name in dict.fromkeys(names):
        if subcommand == "drop":
            del session.scalars[name]
        else:
            session.out.line(f"{name:>10} = {formatted(session.scalars[name], '%10.0g')}")
