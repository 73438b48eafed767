"""eq, which names the lists of variables that gllamm's eqs() refers to."""

from __future__ import annotations

from pystatml.data.dataset import is_valid_name
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, declares

# Equations are kept in global macros, which go along to the workers of bootstrap.
_PREFIX = "S_EQ_"


def equation_variables(session: Session, name: str) -> list[str]:
    if _PREFIX + name not in session.globals:
        raise StataError(111, f"equation {name} not found", f"Define it: eq {name}: VARNAME")
    return session.globals[_PREFIX + name].split()


@declares(FREE_TEXT)
def eq(session: Session, call: Call) -> None:
    """Name a list of variables, for the eqs() option of gllamm. eq ? returns one in r(eq).

    Syntax:
        eq [define] [name:] varlist
        eq ? name
        eq {list|dir|drop} [names|_all]
    Example:
        eq second: married
    """
    word, rest = scan.first_word(call.text)
    if word == "?":
        name = scan.unquote(rest)
        text = " ".join(equation_variables(session, name))
        session.r = {"eq": text, "eqname": name}
        session.globals.update(S_1=text, S_2="", S_3=name)
        return
    subcommand = None if rest[:1] == ":" else abbreviations.expand(word, "DEFine dir list drop")
    if subcommand in (None, "define"):
        _define(session, rest if subcommand else call.text)
        return
    if subcommand == "drop" and not rest:
        raise invalid_syntax("Name the equations to drop, or write _all.")
    defined = [name.removeprefix(_PREFIX) for name in session.globals if name.startswith(_PREFIX)]
    names = defined if rest in ("", "_all") else rest.split()
    for name, listed in {name: equation_variables(session, name) for name in names}.items():
        if subcommand == "drop":
            del session.globals[_PREFIX + name]
        else:
            session.out.line(f"{name}: {' '.join(listed)}")


def _define(session: Session, text: str) -> None:
    name, _, listed = text.rpartition(":")
    names = [] if name and not listed.strip() else variables.numeric_varlist(session, listed)
    if not is_valid_name(name := scan.unquote(name) or names[0]):
        raise StataError(198, f"{name} invalid name")
    session.globals[_PREFIX + name] = " ".join(names)
