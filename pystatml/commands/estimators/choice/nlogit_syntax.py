"""The syntax of nlogit, whose equations stand between double bars."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from pystatml.errors import invalid_syntax
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options, parse_options

_FORM = "Write nlogit depvar indepvars || nestvar: varlist || altvar: varlist, case(varname)."


class LevelEquation(NamedTuple):
    variable: str
    varlist: str
    #: base() and estconst. Those of the bottom level are the command's own.
    options: Options


def level_equations(main: str) -> tuple[str, list[LevelEquation]]:
    """`depvar indepvars`, and the levels from the top."""
    model, *pieces = scan.split(main, "||")
    levels = []
    for piece in pieces:
        head, option_text = scan.partition(piece, ",")
        variable, varlist = scan.partition(head, ":")
        if varlist is None or len(variable.split()) != 1:
            raise invalid_syntax(_FORM)
        options = parse_options(option_text or "", "BASEalternative() ESTConst")
        levels.append(LevelEquation(variable, varlist, options))
    if not levels:
        raise invalid_syntax(_FORM)
    return model, levels


class NlogitGrammar(Grammar):
    """The main part keeps the equations, with the options of all but the last."""

    def _parse(self, text: str) -> Parsed:
        first, *rest = scan.split(text, "||")
        if not rest:
            raise invalid_syntax(_FORM)
        head, early_options = scan.partition(first, ",")
        bottom, options = scan.partition(rest[-1], ",")
        plain = Grammar(" ".join(self.parts))
        model, last = (plain.parse(part).main for part in (head, bottom))
        # if, in and the weight may follow the regressors or the last equation.
        qualifiers = f"{head.removeprefix(model)} {bottom.removeprefix(last)}"
        parsed = super()._parse(f"{qualifiers}, {early_options or ''} {options or ''}")
        main = " || ".join([model, *rest[:-1], last])
        level_equations(main)
        return replace(parsed, main=main)
