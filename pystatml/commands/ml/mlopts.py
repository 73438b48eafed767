"""mlopts, with which a user's command hands options on to ml."""

from __future__ import annotations

from pystatml.errors import invalid_syntax
from pystatml.estimation.maximizing import MAXIMIZE_OPTIONS
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_OPTIONS = f"{MAXIMIZE_OPTIONS} CONSTraints() COLlinear NOCNSNOTEs vce()"


@declares(Grammar("main", "*"))
def mlopts(session: Session, call: Call) -> None:
    """In an estimation command of your own, pick out the options that `ml model` takes.

    They go into the first local macro, and any others into the second. Without a second macro,
    other options are an error. s(constraints), s(technique) and s(collinear) hold those three
    options.

    Syntax:
        mlopts macname [macname] [, options]
    Example:
        local options "nolog iterate(20) level(90)"
        mlopts forml others, `options'
        display "`forml' | `others'"
    """
    options = split_options(session, call.text, _OPTIONS)
    stored = ("constraints", "technique", "collinear")
    session.s = {name: options.raw(name) or name for name in stored if name in options}


def split_options(session: Session, text: str, table: str) -> Options:
    """The options of the table go to the first macro named; others to the second, if any."""
    names = Grammar("main", "*").parse(text).main.split()
    if len(names) not in (1, 2):
        raise invalid_syntax("Name one local macro, or two.")
    options = Grammar("main", table if len(names) == 1 else f"{table} *").parse(text).options
    session.locals.update(zip(names, (options.typed, options.others), strict=False))
    return options
