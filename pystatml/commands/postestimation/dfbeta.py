"""dfbeta."""

from __future__ import annotations

from itertools import count

from pystatml.commands.postestimation.fits import current
from pystatml.data.terms import identity, is_estimated, unmarked
from pystatml.errors import StataError
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.design import expanded_names
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_DFBETA = Grammar("main", "stub(name)")
_FIRST_VERSION_WITH_NUMBERS = 11


@declares(_DFBETA)
def dfbeta(session: Session, call: Call) -> None:
    """After regress, create each row's influence on each coefficient, in standard errors.

    The variables are _dfbeta_1, _dfbeta_2, ..., and before version 11 DF and the term's name.

    Syntax:
        dfbeta [indepvars] [, stub(name)]
    Example:
        regress lwage educ exper
        dfbeta educ
    """
    parsed, e, data = _DFBETA.parse(call.text), current(session), session.data
    if e.command != "regress":
        raise StataError(301, "last estimates not found", "dfbeta follows regress.")
    terms = [name for _, name in e.names if is_estimated(name) and name != "_cons"]
    if parsed.main:
        fitted = {identity(name): name for _, name in e.names}
        asked = expanded_names(data, variables.terms(session, parsed.main), e.in_sample(data))
        if lacking := [name for name in asked if identity(name) not in fitted]:
            raise StataError(111, f"{unmarked(lacking[0])} is not in the model")
        terms = [fitted[identity(name)] for name in asked if fitted[identity(name)] in terms]
    stub = parsed.options.text("stub", "_dfbeta_")
    unused = (name for number in count(1) if (name := f"{stub}{number}") not in data)
    is_old = session.frame.version < _FIRST_VERSION_WITH_NUMBERS and "stub" not in parsed.options
    for term in terms:
        name = f"DF{term}" if is_old else next(unused)
        execute(session, f"quietly predict {name}, dfbeta({term})")
        session.out.line(f"{name:>32}: dfbeta({unmarked(term)})")
