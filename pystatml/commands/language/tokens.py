"""gettoken and tokenize."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

from pystatml.commands.language.macros import set_numbered
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, declares
from pystatml.syntax.options import Options, parse_options

_MACRO = r"(?:\((local|global)\)\s*)?(\w+)\b\s*"
_GETTOKEN = re.compile(rf"{_MACRO}(?:{_MACRO})?:\s*{_MACRO}(?:,(.*))?", re.DOTALL)
_PARSE_OPTION = re.compile(r",\s*p(?:a(?:r(?:se?)?)?)?\s*\(\s*(`?\"[^\"]*\"'?|[^\s()\"]+)\s*\)$")


class _Rules(NamedTuple):
    separators: str = " "
    #: Parentheses and brackets hold a token together.
    binds: bool = False
    #: A token that opens with a parenthesis ends at its partner.
    matches: bool = False


def _gettoken_parts(text: str) -> tuple[re.Match[str], Options]:
    if not (found := _GETTOKEN.fullmatch(text)):
        raise invalid_syntax("Write gettoken FIRST [REST] : SOURCE, with the names of macros.")
    return found, parse_options(found[7] or "", "Parse() Quotes qed() Match() bind")


@declares(ParsedBy(_gettoken_parts))
def gettoken(session: Session, call: Call) -> None:
    """Take the first token of a macro, and keep the rest.

    Syntax:
        gettoken first [rest] : source [, parse("characters") quotes qed(name) match(name) bind]
    Example:
        local model lwage educ exper
        gettoken depvar regressors : model
        display "`depvar' on`regressors'"
    """
    found, options = _gettoken_parts(call.text)
    first, rest, source = (
        session.globals if found[i] == "global" else session.locals for i in (1, 3, 5)
    )
    rules = _Rules(options.text("parse") or " ", "bind" in options, "match" in options)
    text = _from_next_token(source[found[6]], rules)
    token = text[: _token_end(text, rules)]
    if found[4]:
        rest[found[4]] = text[len(token) :]
    is_quoted = scan.unquote(token) != token.strip()
    is_matched = rules.matches and token.startswith("(")
    if is_matched:
        token = token[1:-1]
    first[found[2]] = scan.unquote(token) if is_quoted and "quotes" not in options else token
    for option, value in {"qed": str(int(is_quoted)), "match": "(" if is_matched else ""}.items():
        if option in options:
            session.locals[options.required(option)] = value


@declares(FREE_TEXT)
def tokenize(session: Session, call: Call) -> None:
    """Put the tokens of a string into `1', `2', ...

    Syntax:
        tokenize ["]string["] [, parse("characters")]
    Example:
        tokenize "a+b", parse("+")
        display "`3'"
    """
    option = _PARSE_OPTION.search(call.text)
    text = scan.unquote(call.text[: option.start()] if option else call.text)
    rules, tokens = _Rules(scan.unquote(option[1]) if option else " "), []
    while text := _from_next_token(text, rules):
        end = _token_end(text, rules)
        tokens.append(text[:end] if text[0] == "\t" else scan.unquote(text[:end]))
        text = text[end:]
    set_numbered(session, tokens)


def _from_next_token(text: str, rules: _Rules) -> str:
    """A tab is a token where it is asked for as a separator."""
    return text.lstrip(" " if "\t" in rules.separators else None)


def _token_end(text: str, rules: _Rules) -> int:
    if scan.starts_quote(text) and (end := _past_quote(text, 0)) > 1:
        return end
    if rules.matches and text.startswith("("):
        return scan.bracket_end(text, 0)
    position = 0
    while position < len(text):
        character = text[position]
        if rules.binds and character in "([":
            position = scan.bracket_end(text, position)
        elif character in rules.separators:
            return position or 1 + text.startswith("==")
        elif rules.matches and character == "(":
            return position
        else:
            position = _past_quote(text, position)
    return position


def _past_quote(text: str, position: int) -> int:
    """Past the string that opens here, or else past this one character."""
    with suppress(StataError):
        if scan.starts_quote(text, position):
            return scan.quote_end(text, position)
    return position + 1
