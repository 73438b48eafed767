"""mlopts, with which a user's command hands options on to ml."""

from __future__ import annotations

from pystatml.commands.estimation.maximizing import MAXIMIZE_OPTIONS
from pystatml.errors import invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar

_OPTIONS = f"{MAXIMIZE_OPTIONS} CONSTraints() COLlinear NOCNSNOTEs vce()"
_STRICT, _LENIENT = Grammar("main", _OPTIONS), Grammar("main", f"{_OPTIONS} *")


def mlopts(session: Session, call: Call) -> None:
    """Put the options that ml model takes in one local macro, and any others in a second.

    s(constraints), s(technique) and s(collinear) hold those three.

    Syntax:
        mlopts macname [macname] [, options]
    Example:
        mlopts forml others, `options'
    """
    names = _LENIENT.parse(call.text).main.split()
    if len(names) not in (1, 2):
        raise invalid_syntax("Name one local macro, or two.")
    options = (_STRICT if len(names) == 1 else _LENIENT).parse(call.text).options
    typed = {name: f"{name}({raw})" if (raw := options.raw(name)) else name for name in options}
    session.locals.update(zip(names, (" ".join(typed.values()), options.others), strict=False))
    stored = ("constraints", "technique", "collinear")
    session.s = {name: options.raw(name) or name for name in stored if name in options}
