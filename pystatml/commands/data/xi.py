"""xi, which turns terms such as i.race into indicator variables, as before Stata 11."""

from __future__ import annotations

import re
import string
from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.data.missing import is_missing
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, invalid_syntax, no_observations
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.formats import abbreviated, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options, parse_options

_TERM = re.compile(r"(?<![\w.#])[iI]\.(\w+)(?:([*|])([iI]\.)?(\w+))?(?![\w#])")
_CREATED = "__xi__Vars__To__Drop__"
_STUB_LENGTH = 11


class _Level(NamedTuple):
    number: int
    #: As in "race==2".
    condition: str
    indicator: Floats


def _parse(typed: str) -> tuple[Options, str, bool]:
    """The options, the text that holds the terms, and whether that is a command."""
    head, command = scan.partition(typed, ":")
    text = command if command is not None else head
    if command is None:
        first = _TERM.search(head)
        if not first and not head.startswith(","):  # programs pass options and an empty list
            raise invalid_syntax("Give terms such as i.race, or a colon and a command.")
        start = first.start() if first else len(head)
        head, (text, trailing) = head[:start], scan.partition(head[start:], ",")
        head = f"{head or ','} {trailing or ''}"
    if head and not head.startswith(","):
        raise invalid_syntax(f"{head.split()[0]} was not expected.")
    return parse_options(head[1:], "PREfix() NOOMIT"), text, command is not None


def _command(typed: str) -> str:
    _, text, is_command = _parse(typed)
    return text if is_command else ""


@declares(Leads(_command))
def xi(session: Session, call: Call) -> None:
    """Create indicator variables, and run a command with them: the older way to write factors.

    `help fvvarlist` has the newer way, which margins needs. Here i.a makes variables called _Ia_#,
    i.a*i.b and i.a*x add interactions, and i.a|x has the interactions without the indicators. The
    smallest value of a is the base, unless `char a[omit]` names another.

    Syntax:
        xi [, prefix(text) noomit] terms
        xi [, prefix(text) noomit]: command
    Example:
        xi: logit union i.occupation*exper
    """
    options, text, is_command = _parse(call.text)
    expanded = _Expansion(session, options).expanded(text)
    if not is_command:
        variables.varlist(session, expanded, or_all=True)
    else:
        execute(session, expanded, call.statement, call.prefixes)


class _Expansion:
    def __init__(self, session: Session, options: Options) -> None:
        self.session, self.data = session, session.data
        self.prefix, self.omits = options.text("prefix", "_I"), "noomit" not in options
        if not 0 < len(self.prefix) <= 4:
            raise invalid_option("prefix", "It takes one to four characters.")
        self.made: dict[str, list[str]] = {}
        earlier = self.data.characteristics.get(("_dta", _CREATED), "").split()
        ours = set(earlier) if self.prefix != "_I" else self.data.variables
        self.data.drop([n for n in self.data.variables if n in ours and n.startswith(self.prefix)])
        self.created = [name for name in earlier if name in self.data]

    def expanded(self, text: str) -> str:
        pieces, position = [], 0
        for term in _TERM.finditer(scan.outline(text, brackets=False)):
            pieces += [text[position : term.start()], " ".join(self._names(term))]
            position = term.end()
        self.data.characterize("_dta", {_CREATED: " ".join(self.created)})
        return "".join(pieces) + text[position:]

    def _names(self, term: re.Match[str]) -> list[str]:
        first = variables.varname(self.session, term[1])
        if not term[2]:
            return self._main_effect(first)
        second = variables.varname(self.session, term[4])
        if term[3] and term[2] == "|":
            raise StataError(198, f"{term[0]} not allowed", "A continuous variable follows |.")
        if term[3]:
            mains = self._main_effect(first) + self._main_effect(second)
            return mains + self._crossed(first, second)
        mains = self._main_effect(first) if term[2] == "*" else []
        return [*mains, second, *self._slopes(first, term[2], second)]

    def _main_effect(self, name: str) -> list[str]:
        term = f"i.{name}"
        if term not in self.made:
            levels, omitted, is_natural = self._levels(name)
            stub = self._stub(name)
            columns = {str(n): Variable(values, "byte", label=text) for n, text, values in levels}
            self._create(term, stub, columns)
            if omitted:
                numbers = [level.number for level in (*levels, omitted)]
                base = f"{stub}{omitted.number}"
                how = (
                    f"naturally coded; {base}" if is_natural else f"{base} for {omitted.condition}"
                )
                self._report(term, f"{stub}{min(numbers)}-{max(numbers)}", f"{how} omitted")
        return self.made[term]

    def _crossed(self, first: str, second: str) -> list[str]:
        term = f"i.{first}*i.{second}"
        if term not in self.made:
            left, right = self._levels(first)[0], self._levels(second)[0]
            self.data.require_room(self.data.rows, len(left) * len(right))
            stub = self._stub(f"{first[:3]}X{second[:3]}")
            columns = {
                f"{a.number}_{b.number}": Variable(
                    a.indicator * b.indicator, "byte", label=f"{a.condition} & {b.condition}"
                )
                for a in left
                for b in right
            }
            self._create(term, stub, columns)
            self._report(term, f"{stub}#_#", "coded as above")
        return self.made[term]

    def _slopes(self, name: str, mark: str, slope: str) -> list[str]:
        term = f"i.{name}{mark}{slope}"
        if term not in self.made:
            values, kind = self.data.numbers(slope), self.data[slope].kind
            stub = self._stub(f"{name[:3]}X{slope}")
            columns = {
                str(number): Variable.of(indicator * values, kind, f"({condition})*{slope}")
                for number, condition, indicator in self._levels(name)[0]
            }
            self._create(term, stub, columns)
            self._report(term, f"{stub}#", "coded as above")
        return self.made[term]

    def _levels(self, name: str) -> tuple[list[_Level], _Level | None, bool]:
        """The levels that get indicators, the one left out, and whether values number them."""
        values = self.data[name].values
        is_known = ~is_missing(values)
        found, codes = level_codes(values[is_known])
        if not len(found):
            raise no_observations(f"{name} is always missing.")
        self.data.require_room(self.data.rows, 2 * len(found))
        is_natural = found.dtype != object and bool(np.all((found % 1 == 0) & (found >= 0)))
        texts = [each if isinstance(each, str) else general(each, 12) for each in found.tolist()]
        numbers = map(int, found) if is_natural else range(1, len(found) + 1)
        levels = [
            _Level(number, f"{name}=={text}"[:80], np.where(is_known, values == value, np.nan))
            for number, text, value in zip(numbers, texts, found, strict=True)
        ]
        omitted = levels.pop(_omitted(self.data, name, texts, codes)) if self.omits else None
        return levels, omitted, is_natural

    def _stub(self, text: str) -> str:
        """The start of the new names; where it is taken, a letter stands in for its underscore."""
        stubs = (
            f"{self.prefix.strip()}{text}"[:_STUB_LENGTH] + end
            for end in "_" + string.ascii_letters
        )
        return next(s for s in stubs if not any(name.startswith(s) for name in self.created))

    def _create(self, term: str, stub: str, columns: dict[str, Variable]) -> None:
        self.made[term] = [stub + suffix for suffix in columns]
        for name, variable in zip(self.made[term], columns.values(), strict=True):
            self.data.add(name, variable)
        self.created += self.made[term]

    def _report(self, term: str, names: str, coding: str) -> None:
        if self.omits:
            self.session.out.line(f"{abbreviated(term, 17):<18}{names:<19} ({coding})")


def _omitted(data: Dataset, name: str, texts: list[str], codes: Integers) -> int:
    """The place of the level to leave out."""
    chosen = data.characteristics.get((name, "omit"), "")
    if chosen in texts:
        return texts.index(chosen)
    numbers = [] if data[name].is_string else list(map(to_number, texts))
    if chosen and to_number(chosen) in numbers:
        return numbers.index(to_number(chosen))
    is_prevalent = data.characteristics.get(("_dta", "omit")) == "prevalent"
    return int(np.bincount(codes).argmax()) if is_prevalent else 0
