"""eq, which names the lists of variables that gllamm's eqs() refers to."""

from __future__ import annotations

from pystatml.data.dataset import is_valid_name
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan


class Equations(dict[str, list[str]]):
    """The session's equations."""

    def __missing__(self, name: str) -> list[str]:
        raise StataError(111, f"equation {name} not found", f"Define it: eq {name}: VARNAME")


def eq(session: Session, call: Call) -> None:
    """Name a list of variables, for the eqs() option of gllamm.

    Syntax:
        eq [define] [name:] varlist
        eq {list|dir|drop} [names|_all]
    Example:
        eq second: a2
    """
    defined, (word, rest) = session.state(Equations), scan.first_word(call.text)
    subcommand = (
        None if rest.startswith(":") else abbreviations.expand(word, "DEFine dir list drop")
    )
    if subcommand in (None, "define"):
        name, _, listed = (rest if subcommand else call.text).rpartition(":")
        names = variables.numeric_varlist(session, listed)
        name = name.strip() or names[0]
        if not is_valid_name(name):
            raise StataError(198, f"{name} invalid name")
        defined[name] = names
        return
    if subcommand == "drop" and not rest:
        raise invalid_syntax("Name the equations to drop, or write _all.")
    chosen = {name: defined[name] for name in (defined if rest in ("", "_all") else rest.split())}
    for name, names in chosen.items():
        if subcommand == "drop":
            del defined[name]
        else:
            session.out.line(f"{name}: {' '.join(names)}")
