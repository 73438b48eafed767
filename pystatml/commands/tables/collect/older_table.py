"""Tells the table of Stata 16 and before from today's, and puts its larger tables in today's words.

Those of one or two variables are shown by summaries/table.py.
"""

from __future__ import annotations

from collections.abc import Iterator

from pystatml.errors import StataError, invalid_option
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations
from pystatml.syntax.grammar import Grammar

PARTS = "main if in fweight aweight iweight pweight"
LOOKS = "CELLwidth() CSEPwidth() SCSEPwidth() STUBwidth() CENter Left CONcise"
_OWN = f"Contents() Format() row COLumn SColumn cw by() {LOOKS}"
_SIGNS = Grammar(PARTS, f"STATistic(...) {_OWN} *")
GRAMMAR = Grammar(PARTS, f"{_OWN} Missing nformat()")


def is_older(text: str) -> bool:
    signs = list(_SIGNS.parse(text).options)
    return "contents" in signs or (bool(signs) and "statistic" not in signs)


def in_todays_words(session: Session, text: str) -> str:
    """The rest of the command, or "" for a table that the older form shows itself."""
    parsed = GRAMMAR.parse(text)
    options, names = parsed.options, variables.varlist(session, parsed.main)
    is_plain = not parsed.weight or parsed.weight.kind in ("fweight", "aweight")
    if len(names) < 3 and is_plain and not {"by", "cw", "scolumn"} & set(options):
        return ""
    if len(names) > 3:
        raise StataError(103, "too many variables specified", "by() takes the others.")
    outer = variables.varlist(session, options.text("by")) if "by" in options else []
    # Each option asks for the total over one of the variables.
    summed = [
        n
        for n, option in zip(names, ("row", "column", "scolumn"), strict=False)
        if option in options
    ]
    margins = [[*outer, *names]]
    for name in summed:
        margins += [[other for other in margin if other != name] for margin in margins]
    totals = " ".join("#".join(margin) or "_cons" for margin in margins)
    weight = f"[{parsed.weight.kind}={parsed.weight.expression}]" if parsed.weight else ""
    sides = f"({' '.join([*outer, names[0]])}) ({' '.join(names[:0:-1])})"
    more = f"format({options.text(options.one_of('format nformat'))})"
    more += " listwise" if "cw" in options else ""
    statistics = " ".join(_statistics(options.text("contents").split()))
    return f"{sides} {parsed.qualifiers} {weight}, totals({totals}) {statistics} {more}"


def _statistics(words: list[str]) -> Iterator[str]:
    while words:
        name = words.pop(0)
        if abbreviations.expand(name, "FREQuency"):
            yield "statistic(frequency)"
        elif words:
            yield f"statistic({'rawtotal' if name == 'rawsum' else name} {words.pop(0)})"
        else:
            raise invalid_option("contents", f"A variable must follow {name}.")
