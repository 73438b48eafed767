"""Cuts Mata's text into lines without comments, and a line into tokens."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pystatml.data import missing
from pystatml.errors import StataError
from pystatml.mata.errors import compile_error, lacking
from pystatml.syntax.scan import quote_end

_IN_CODE = re.compile(r'/\*|///?|`"|"[^"]*"')
_IN_COMMENT = re.compile(r"/\*|\*/")
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<hexadecimal>[0-9]\.[0-9a-fA-F]*[xX][+-][0-9a-fA-F]{1,3}|1[xX][+-][0-9a-fA-F]{1,3})
    | (?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?i?)
    | (?P<name>[^\W\d]\w*)
    | (?P<string>"[^"]*")
    | (?P<compound>`")
    | (?P<member>(?<=[\w\])])\.(?=\s*[^\W\d]))
    | (?P<symbol>\.\.|::|\[\||\|\]|->|\+\+|--|&&|\|\|
        | :?(?:[=!~<>]=|[-+*/^&|<>])|[=!~?:,\\#'(){}\[\];])
    | (?P<missing>\.(?:[a-z](?!\w))?)
    | (?P<other>\S)
    )""",
    re.VERBOSE,
)
_SYNONYMS = {"&&": "&", "||": "|", "~=": "!=", ":~=": ":!=", "~": "!"}


class Line(NamedTuple):
    text: str
    #: The lines as they were typed, and the place of the first among all.
    source: tuple[str, ...]
    offset: int


class Token(NamedTuple):
    #: "name", "constant", or else the symbol itself.
    kind: str
    text: str
    value: float | str = ""


END_OF_LINE = Token("\n", "end of line")
END_OF_TEXT = Token("", "end of text")


def code_lines(physical: Iterable[str]) -> Iterator[Line]:
    """A comment in /* */ and the mark /// join lines. Unlike in Stata, * opens no comment."""
    text, depth, offset = "", 0, 0
    source: list[str] = []
    for line in physical:
        source.append(line)
        code, depth, is_joined = _without_comments(line, depth)
        text += code
        if not (depth or is_joined):
            yield Line(text, tuple(source), offset)
            text, source, offset = "", [], offset + len(source)
    if source:
        yield Line(text, tuple(source), offset)


def _without_comments(line: str, depth: int) -> tuple[str, int, bool]:
    code, position = "", 0
    while found := (_IN_COMMENT if depth else _IN_CODE).search(line, position):
        mark, end = found[0], found.end()
        if depth:
            depth += 1 if mark == "/*" else -1
        elif mark.startswith("//"):
            return code + line[position : found.start()] + " ", 0, mark == "///"
        elif mark == "/*":
            code, depth = code + line[position : found.start()] + " ", 1
        else:
            end = (_compound_end(line, found.start()) or end) if mark == '`"' else end
            code += line[position:end]
        position = end
    return code if depth else code + line[position:], depth, False


def _compound_end(text: str, start: int) -> int:
    """Zero if the quote is not closed."""
    try:
        return quote_end(text, start)
    except StataError:
        return 0


def tokens(text: str) -> Iterator[Token]:
    position = 0
    while found := _TOKEN.match(text, position):
        kind, position = found.lastgroup or "", found.end()
        word = found[kind]
        if kind == "compound":
            if not (end := _compound_end(text, position - 2)):
                raise compile_error("mismatched quotes")
            yield Token("constant", "a string", text[position : end - 2])
            position = end
        else:
            yield _token(kind, word)
    yield END_OF_LINE


def _token(kind: str, word: str) -> Token:
    match kind:
        case "name":
            return Token("name", word)
        case "symbol" | "member":
            return Token(_SYNONYMS.get(word, word), word)
        case "string":
            return Token("constant", word, word[1:-1])
        case "missing":
            return Token("constant", word, missing.BY_NAME[word])
        case "number" | "hexadecimal":
            return Token("constant", word, _number(word, kind == "hexadecimal"))
    raise compile_error("mismatched quotes" if word == '"' else f"invalid character {word!r}")


def _number(word: str, is_hexadecimal: bool) -> float:
    if word.endswith("i"):
        raise lacking("arithmetic with complex numbers", f"{word} is imaginary.")
    if is_hexadecimal:
        digits, exponent = word.lower().split("x")
        value = float.fromhex(digits) * 2.0 ** min(int(exponent, 16), 1023)
    else:
        value = float(word.lower().replace("d", "e"))
    return value if value < missing.FIRST_MISSING else missing.MISSING
