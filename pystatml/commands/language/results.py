"""Commands that store and list r(), e(), s() and c()."""

from __future__ import annotations

import re
from collections.abc import Iterable

from pystatml.commands.language import posted_estimates
from pystatml.commands.language.macros import DEFINITION, definition
from pystatml.commands.matrices.arguments import taken_matrix
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, invalid_syntax
from pystatml.inference.estimates import Estimates, Result, Results
from pystatml.output.formats import general
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.runtime.system_values import system_names, system_value
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, Subcommands, Syntax, declares
from pystatml.syntax.grammar import Grammar

_VISIBILITY = re.compile(r"(?:visible|hidden|historical(?:\s*\([\d.]*\))?)\s+")
_NAMED = re.compile(r"([^\W\d]\w{0,31})(?:\s*=|\s)(.+)", re.DOTALL)
_WRONG_CLASS = {"r": 151, "e": 152, "s": 153}
_LIST = Grammar("", "all")
_NOTHING = Grammar()


class _Storing(Subcommands):
    """Hidden and historical results are stored as any other."""

    def split(self, text: str) -> tuple[str, str]:
        visibility = _VISIBILITY.match(text)
        return super().split(text[visibility.end() if visibility else 0 :])


_SHARED: dict[str, Syntax] = {
    "SCAlar": FREE_TEXT, "LOCal": DEFINITION, "MATrix": FREE_TEXT, "LIst": _LIST, "clear": _NOTHING,
}  # fmt: skip
_RETURN = _Storing("return", {**_SHARED, "add": _NOTHING})
_ERETURN = _Storing(
    "ereturn",
    {
        **_SHARED,
        "post": posted_estimates.POST,
        "repost": ParsedBy(posted_estimates.parse_repost),
        "DIsplay": FREE_TEXT,
    },
)
_SRETURN = _Storing("sreturn", {"LOCal": DEFINITION, "LIst": _NOTHING, "clear": _NOTHING})
_CRETURN = Subcommands("creturn", {"List": _NOTHING})


@declares(_RETURN)
def return_(session: Session, call: Call) -> None:
    """List r(), or store what an rclass program leaves in it.

    Syntax:
        return {scalar name = exp | local name ... | matrix name = matname [, copy]}
        return {list | clear | add}
    Example:
        program average, rclass
            summarize `0'
            return scalar mean = r(sum)/r(N)
        end
        average lwage
    """
    subcommand, rest = _RETURN.split(call.text)
    if subcommand == "list":
        _LIST.parse(rest)
        session.out.lines(_listing("r", session.r))
    elif subcommand == "clear":
        _NOTHING.parse(rest)
        if _is_in_class(session, "r"):
            session.frame.returns = {}
        else:
            session.r = {}
    elif subcommand == "add":
        _NOTHING.parse(rest)
        _require_class(session, "r")
        session.frame.returns = dict(reversed(session.r.items())) | session.frame.returns
    else:
        _require_class(session, "r")
        _put(session.frame.returns, *_named_result(session, subcommand, rest))


@declares(_ERETURN)
def ereturn(session: Session, call: Call) -> None:
    """List or display e(), or store what an eclass program leaves in it.

    Syntax:
        ereturn {scalar name = exp | local name ... | matrix name = matname [, copy]}
        ereturn post [b [V [Cns]]] [weight] [, depname(name) obs(#) dof(#) esample(varname)
            properties(string)]
        ereturn repost [b = b] [V = V] [Cns = Cns] [weight] [, esample(varname) rename resize]
        ereturn display [, level(#) eform(title) display_options]
        ereturn {list | clear}
    Example:
        regress lwage educ
        matrix b = e(b)
        matrix V = 2 * e(V)
        ereturn post b V, obs(4360)
    """
    subcommand, rest = _ERETURN.split(call.text)
    if subcommand == "list":
        _LIST.parse(rest)
        session.out.lines(_estimates_listing(session.e))
    elif subcommand == "clear":
        _NOTHING.parse(rest)
        session.e = Estimates()
    elif subcommand == "post":
        posted_estimates.post(session, rest)
    elif subcommand == "display":
        posted_estimates.display(session, rest)
    else:
        _require_class(session, "e")
        if subcommand == "repost":
            posted_estimates.repost(session, rest)
        else:
            _store_estimate(session, subcommand, rest)


def _store_estimate(session: Session, kind: str, text: str) -> None:
    if reserved := re.match(r"(b|V|Cns|sample)\b", text):
        hint = f"e({reserved[1]}) is set by ereturn post and ereturn repost."
        raise StataError(198, f"{reserved[1]} invalid name", hint)
    _put(session.e.results, *_named_result(session, kind, text))


@declares(_SRETURN)
def sreturn(session: Session, call: Call) -> None:
    """List s(), or store the macros that an sclass program leaves in it.

    Syntax:
        sreturn {local name ... | list | clear}
    Example:
        sreturn local depvar wage
    """
    subcommand, rest = _SRETURN.split(call.text)
    if subcommand == "local":
        if session.frame.program:
            _require_class(session, "s")
        _put(session.s, *definition(session, rest))
        return
    _NOTHING.parse(rest)
    if subcommand == "list":
        session.out.lines(_listing("s", dict(reversed(session.s.items()))))
    else:
        session.s = {}


@declares(_CRETURN)
def creturn(session: Session, call: Call) -> None:
    """List c(): the settings, limits and facts about the data.

    Syntax:
        creturn list
    Example:
        creturn list
    """
    _CRETURN.check(call.text)
    for name in system_names():
        value = system_value(session, name)
        shown = f'"{value[:50]}"' if isinstance(value, str) else general(value, 12)
        session.out.line(f"{f'c({name})':>24} = {shown}")


def _is_in_class(session: Session, letter: str) -> bool:
    program = session.frame.program
    return program is not None and program.kind == f"{letter}class"


def _require_class(session: Session, letter: str) -> None:
    if not _is_in_class(session, letter):
        message = f"non {letter}-class program may not set {letter}()"
        raise StataError(_WRONG_CLASS[letter], message, f"Write program NAME, {letter}class.")


def _named_result(session: Session, kind: str, text: str) -> tuple[str, Result]:
    if kind == "local":
        return definition(session, text)
    if not (found := _NAMED.fullmatch(text)):
        raise invalid_syntax(f"Write {kind} NAME = EXPRESSION.")
    name, expression = found[1], found[2].strip()
    if kind == "scalar":
        return name, evaluate_number(session, expression)
    expression, copies = re.subn(r"\s*,\s*copy$", "", expression)
    return name, taken_matrix(session, expression, keep=bool(copies))


def _put(results: Results, name: str, value: Result) -> None:
    if isinstance(value, str) and not value:
        results.pop(name, None)
    else:
        results[name] = value


def _estimates_listing(e: Estimates) -> list[str]:
    """Stata lists the newest macro first."""
    macros = {name: text for name, text in reversed(e.results.items()) if isinstance(text, str)}
    lines = _listing("e", macros | e.results)
    return lines if e.sample_ids is None else [*lines, "", "functions:", f"{'e(sample)':>22}   "]


def _listing(letter: str, results: Results) -> list[str]:
    sections: dict[str, list[str]] = {"scalars": [], "macros": [], "matrices": []}
    for name, value in results.items():
        label = f"{letter}({name})".rjust(22)
        if isinstance(value, Matrix):
            sections["matrices"].append(f"{label} :  {value.shape[0]} x {value.shape[1]}")
        elif isinstance(value, str):
            sections["macros"].append(f'{label} : "{value}"')
        else:
            sections["scalars"].append(f"{label} =  {general(value, 18)}")
    return list(_with_titles(sections))


def _with_titles(sections: dict[str, list[str]]) -> Iterable[str]:
    for title, lines in sections.items():
        if lines:
            yield from ("", f"{title}:", *lines)
