"""mvppred, the community command's own form of predict."""

from __future__ import annotations

from pystatml.errors import StataError
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_GRAMMAR = Grammar("main if in", "xb stdp PMarg PAll [xb|stdp|pmarg|pall]")


@declares(_GRAMMAR)
def mvppred(session: Session, call: Call) -> None:
    """Predictions after mvprobit: STUB1, STUB2, ... or with pall, STUB1s and STUB0s.

    pall gives the probabilities that all outcomes are 1 and that all are 0. For any other
    pattern, use predict with pattern(), as in `predict p, pattern(1 0 .) draws(500)`.

    Syntax:
        mvppred [type] stub [if] [in] [, xb stdp pmarg pall]
    Example:
        mvprobit (union = educ) (married = exper)
        mvppred p, pall
    """
    parsed = _GRAMMAR.parse(call.text)
    if session.e.command != "mvprobit":
        raise StataError(301, "last estimates not found", "mvppred follows mvprobit.")
    if not parsed.main:
        raise StataError(100, "varlist required")
    statistic = parsed.options.one_of("xb stdp pmarg pall")
    if not statistic:
        session.out.line("(option xb assumed; linear predictions)")
    if statistic == "pall":
        count = int(session.e.scalar("neqs"))
        targets = {f"{outcome}s": f"pattern({outcome * count})" for outcome in "10"}
    else:
        targets = {"*": statistic or "xb"}
    for suffix, option in targets.items():
        execute(session, f"predict {parsed.main}{suffix} {parsed.qualifiers}, {option}")
