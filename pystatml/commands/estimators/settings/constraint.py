"""The constraint command."""

from __future__ import annotations

from itertools import count

from pystatml.errors import invalid_syntax
from pystatml.estimation.constraints import constraint_numbers
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, declares


@declares(FREE_TEXT)
def constraint(session: Session, call: Call) -> None:
    """Define a numbered linear constraint, for the option constraints() of an estimator.

    A constraint is written as a hypothesis of `test` is. `constraint get` puts one into
    r(contents), and `constraint free` puts an unused number into r(free).

    Syntax:
        constraint [define] # {exp = exp | coefficients | [eq1 = eq2][: varlist]}
        constraint {dir|list|drop} [numlist|_all]
        constraint get #
        constraint free
    Example:
        constraint 1 educ = exper
        probit union educ exper, constraints(1)
    """
    word, rest = scan.first_word(call.text)
    subcommand = abbreviations.expand(word, "DEfine DIr List drop get free")
    defined = session.constraints
    if subcommand in (None, "define"):
        number, text = scan.first_word(rest) if subcommand else (word, rest)
        if not number.isdecimal() or not 1 <= int(number) <= 1999 or not text:
            raise invalid_syntax("Write constraint NUMBER STATEMENT, with a number from 1 to 1999.")
        defined[int(number)] = text
    elif subcommand == "free":
        session.r = {"free": float(next(n for n in count(1) if n not in defined))}
    elif subcommand == "get":
        text = defined.get(int(rest), "") if rest.isdecimal() else ""
        session.r = {"defined": float(bool(text)), "contents": text}
    else:
        # Programs drop the list of those that they made, which may be empty.
        means_all = rest == "_all" or (not rest and subcommand != "drop")
        numbers = sorted(defined) if means_all else constraint_numbers(rest)
        for known in filter(defined.__contains__, numbers):
            if subcommand == "drop":
                del defined[known]
            else:
                session.out.line(f"{known:6}:  {defined[known]}")
