"""parse, which did the work of both tokenize and syntax before version 6."""

from __future__ import annotations

import re

from pystatml.commands.language.macros import without_outer_quotes
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import FREE_TEXT, declares
from pystatml.syntax.descriptions import specifiers

_SEPARATORS = re.compile(
    r'(.*),\s*p(?:a(?:r(?:se?)?)?)?\s*\(\s*("[^"]*"|[^\s()"]+)\s*\)', re.DOTALL
)
_VARLIST = "REQuired OPTional EXisting new none min max"
_PART = "REQuired OPTional PREfix NOPREfix"
_WEIGHT = "AWeights FWeights PWeights IWeights PREfix NOPREfix"


@declares(FREE_TEXT)
def parse(session: Session, call: Call) -> None:
    """With parse(), split a text as tokenize does. Without, match it as syntax does.

    The second form reads what is allowed from the locals varlist, exp, if, in, using, weight and
    options, and leaves in them what was typed.

    Syntax:
        parse "text", parse("characters")
        parse "text"
    Example:
        local varlist "required existing max(1)"
        local options "Level(integer 95)"
        parse "lwage, level(90)"
    """
    if found := _SEPARATORS.fullmatch(call.text):
        text = without_outer_quotes(found[1].strip())
        execute(session, f'tokenize `"{text}"\', parse({found[2]})')
        return
    macros, typed = session.locals, session.locals["0"]
    description = _description(session)
    macros["0"], macros["options"] = without_outer_quotes(call.text), ""
    try:
        execute(session, f"syntax {description}")
    finally:
        macros["0"] = typed


def _description(session: Session) -> str:
    """What the locals allow, in the words of syntax."""
    macros = session.locals
    parts = [_varlist(macros["varlist"])] if macros["varlist"] else []
    parts += [_part(name, macros[name]) for name in ("exp", "if", "in", "using") if macros[name]]
    if macros["weight"]:
        given = specifiers(macros["weight"], _WEIGHT)
        kinds = " ".join(kind for kind in given if kind.endswith("weights"))
        parts.append(f"[{kinds}{'/' if 'noprefix' in given else ''}]")
    if macros["options"]:
        parts.append(f"[, {macros['options']}]")
    return " ".join(parts)


def _varlist(text: str) -> str:
    given = specifiers(re.sub(r"\s*\(\s*(\d+)\s*\)", r"=\1 ", text), _VARLIST)
    words = [f"{limit}={given[limit]}" for limit in ("min", "max") if limit in given]
    if "new" in given:
        element = f"newvarlist({' '.join(words)} generate)"
    else:
        element = f"varlist({' '.join(words)} {'default=none' if 'none' in given else ''})"
    return element if "required" in given else f"[{element}]"


def _part(name: str, text: str) -> str:
    given = specifiers(text, _PART)
    slash = "/" if "noprefix" in given else ""
    element = f"={slash}exp" if name == "exp" else name + slash
    return element if "required" in given else f"[{element}]"
