"""The syntax command: matches a program's arguments against its description."""

from __future__ import annotations

from functools import lru_cache

from pystatml.commands.language.syntax_lists import described_list
from pystatml.commands.language.syntax_options import option_macros
from pystatml.errors import StataError
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import compiled
from pystatml.runtime.selection import row_range
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, declares
from pystatml.syntax.descriptions import Description, Element, parse_description, specifiers
from pystatml.syntax.grammar import Grammar, Parsed

_NAMES_IN_MESSAGES = {"if": "if", "in": "in range", "using": "using", "=": "=exp"}


@declares(FREE_TEXT)
def syntax(session: Session, call: Call) -> None:
    """Check a program's arguments against a description, and put their parts into local macros.

    Square brackets mark what is optional, and the capitals of an option its shortest abbreviation.
    The macros are called varlist, if, in, using, weight and exp, and by the names of the options. A
    star lets other options through, into the macro options.

    Syntax:
        syntax [varlist|varname|newvarlist|newvarname|namelist|name|anything][(specifiers)]
            [=exp] [if] [in] [using] [fweight aweight pweight iweight]
            [, Flag noFlag Name(integer #|real #|cilevel|numlist|varlist|varname|newvarlist|
            namelist|name|string [asis]|passthru) *]
    Example:
        program show
            syntax varlist(numeric fv) [if] [in] [, Level(cilevel) NOCONstant *]
            display "`varlist' at `level'%"
        end
        show educ i.year, level(90)
    """
    description = parse_description(call.text)
    parsed, option_text = _split(session.locals["0"], description)
    macros = _main_macros(session, description.main, parsed.main)
    macros |= _qualifier_macros(session, description, parsed)
    macros |= option_macros(session, description, option_text)
    session.locals.update(macros)


@lru_cache(maxsize=256)
def _grammar(parts: str) -> Grammar:
    return Grammar(parts, "*")


def _split(text: str, description: Description) -> tuple[Parsed, str]:
    main = description.main
    words = (main.argument or "").split() if main and main.name == "anything" else []
    if "everything" in words:
        head, option_text = scan.partition(text, ",")
        empty = _grammar("").parse("")
        return Parsed(head, "", "", "", "", None, empty.options), option_text or ""
    parts = [*description.qualifiers, *(weight.name for weight in description.weights)]
    if main:
        parts.append("main")
    if "equalok" not in words:
        parts.append("=")
    parsed = _grammar(" ".join(parts)).parse(text)
    if parsed.expression and "=" not in description.qualifiers:
        raise StataError(101, "=exp not allowed")
    return parsed, parsed.options.others


def _main_macros(session: Session, main: Element | None, text: str) -> dict[str, str]:
    if main is None:
        return {}
    if main.name != "anything":
        return described_list(session, main, text, is_option=False)
    given = specifiers(main.argument, "name id equalok everything")
    if not text and not main.optional:
        raise StataError(100, f"{given.get('id', 'something')} required")
    # As in Stata, a varlist that was parsed earlier does not outlive this: cmp counts on that.
    return {"varlist": "", given.get("name") or "anything": text}


def _qualifier_macros(session: Session, description: Description, parsed: Parsed) -> dict[str, str]:
    typed = {
        "if": parsed.condition,
        "in": parsed.range,
        "using": parsed.using,
        "=": parsed.expression,
    }
    macros = {"weight": "", "exp": ""} if description.weights else {}
    for word, element in description.qualifiers.items():
        text = typed[word]
        if not text and not element.optional:
            raise StataError(100, f"{_NAMES_IN_MESSAGES[word]} required")
        macros["exp" if word == "=" else word] = text and _qualifier(session, element, word, text)
    if weight := parsed.weight:
        is_bare = any(element.bare for element in description.weights)
        macros |= {"weight": weight.kind, "exp": ("" if is_bare else "= ") + weight.expression}
    return macros


def _qualifier(session: Session, element: Element, word: str, text: str) -> str:
    if word == "in":
        rows = row_range(text, session.data.rows)
        text = f"{rows.start + 1}/{rows.stop}"
    elif word == "using":
        text = scan.unquote(text) if element.bare else scan.quoted(scan.unquote(text))
    else:
        compiled(text)  # so that a wrong expression is refused now
    return text if element.bare else f"{word} {text}"
