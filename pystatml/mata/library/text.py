"""Strings, and printing."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.dataset import is_valid_name
from pystatml.errors import StataError
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import as_value, builtin, flattened, row_of
from pystatml.mata.values import Cell, Value
from pystatml.numerics.arrays import Column, Floats
from pystatml.output import formats
from pystatml.output.smcl import plain_text
from pystatml.syntax import scan
from pystatml.syntax.numlist import to_number

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

_DIRECTIVE = re.compile(
    r"\\[nrt\\]|%%|%[-~]?(?:t[cCdwmqhy][A-Za-z_]*|[\d.,*]*(?:[fg]c?|u?d?s|[a-zA-Z])|)"
)
_ESCAPES = {r"\n": "\n", r"\r": "\r", r"\t": "\t", "\\\\": "\\", "%%": "%"}
# Without a width, a number takes only the room that it needs.
_BARE = {"%g": "%10.0g", "%f": "%12.0g", "%e": "%10.0e"}


@builtin("tokens", "s s?")
def tokens(text: str, separators: str = " ") -> Column:
    """Quotes bind. A separator other than a blank is a token itself."""
    marks = re.escape(separators.replace(" ", ""))
    ends = marks + (r"\s" if " " in separators else "")
    word = re.compile(
        "|".join([*([f"[{marks}]"] if marks else []), f"[^{ends}]+" if ends else ".+"])
    )
    found, position = [], 0
    while position < len(text):
        if scan.starts_quote(text, position) and (end := _quote_end(text, position)):
            found.append(scan.unquote(text[position:end]))
        elif piece := word.match(text, position):
            found.append(piece[0])
            end = piece.end()
        else:
            end = position + 1
        position = end
    return row_of(found)


def _quote_end(text: str, start: int) -> int:
    try:
        return scan.quote_end(text, start)
    except StataError:
        return 0


builtin("invtokens", "S s?")(lambda words, separator=" ": separator.join(flattened(words)))
builtin("ascii", "s")(lambda text: row_of(list(text.encode(errors="replace")), float))
builtin("isascii", "S")(lambda texts: np.frompyfunc(str.isascii, 1, 1)(texts).astype(float))
builtin("st_isname", "s")(is_valid_name)
builtin("st_islmname", "s")(lambda name: re.fullmatch(r"\w{1,31}", name) is not None)
builtin("st_isfmt", "s")(formats.is_format)
builtin("st_isstrfmt", "s")(lambda text: formats.is_format(text) and formats.is_string_format(text))
builtin("st_isnumfmt", "s")(lambda text: formats.is_format(text) and not text.endswith("s"))


@builtin("char", "v")
def characters(codes: Floats) -> str:
    data = bytes(int(code) for code in codes)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


@builtin("ustrtohex", "s")
def escaped(text: str) -> str:
    return "".join(f"\\u{ord(c):04x}" if ord(c) < 2**16 else f"\\U{ord(c):08x}" for c in text)


@builtin("_strtoreal", "S &")
def parse_numbers(texts: Column, result: Cell) -> int:
    """Returns how many were not numbers."""
    numbers = [to_number(text.strip()) for text in texts.ravel()]
    result.value = as_value(np.array(numbers, float).reshape(texts.shape))
    return numbers.count(None)


@builtin("frombase", "i S")
def from_base(base: int, texts: Column) -> Floats:
    return np.array([int(text, base) for text in texts.ravel()], float).reshape(texts.shape)


@builtin("inbase", "i R")
def in_base(base: int, numbers: Floats) -> Column:
    texts = [np.base_repr(int(number), base).lower() for number in numbers.ravel()]
    return row_of(texts).reshape(numbers.shape)


# Printing


@builtin("sprintf", "s x*")
def filled(pattern: str, *values: Value) -> str:
    waiting = list(values)

    def following() -> Value:
        if not waiting:
            raise MataError(3001, "too few arguments for the %fmts")
        return waiting.pop(0)

    def replaced(found: re.Match[str]) -> str:
        if found[0] in _ESCAPES:
            return _ESCAPES[found[0]]
        format = re.sub(r"\*", lambda _: f"{following():.0f}", found[0])
        return _formatted(following(), re.sub(r"ud?s$", "s", format))

    text = _DIRECTIVE.sub(replaced, pattern)
    if waiting:
        raise MataError(3001, "too many arguments for the %fmts")
    return text


def _formatted(value: Value, format: str) -> str:
    if not formats.is_format(format):
        raise MataError(3302, hint=f"{format} is not a format. Write %% for a percent sign.")
    if type(value) is np.ndarray:
        raise MataError(3204)
    if type(value) is not (str if formats.is_string_format(format) else float):
        raise MataError(3250, hint=f"The value does not suit {format}.")
    if format == "%f" and isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    if format in _BARE:
        return formats.formatted(value, _BARE[format]).strip()
    return formats.formatted(value, format)


def _write(workspace: Workspace, text: str, is_error: bool = False) -> None:
    out = workspace.session.out
    first, *rest = text.split("\n")
    lines = [plain_text(first, out.column, out.linesize)]
    lines += [plain_text(line, 0, out.linesize) for line in rest]
    if is_error or "{err" in text:
        out.warn("\n".join(lines), end="")
    else:
        out.write("\n".join(lines))


builtin("printf", "s x*", scoped=True)(lambda workspace, *given: _write(workspace, filled(*given)))
builtin("errprintf", "s x*", scoped=True)(
    lambda w, *given: _write(w, filled(*given), is_error=True)
)
builtin("displayflush", "")(lambda: None)
builtin("displayas", "s")(lambda style: None)


@builtin("display", "S n?", scoped=True)
def display(workspace: Workspace, lines: Column, is_verbatim: float = 0) -> None:
    text = "".join(f"{line}\n" for line in flattened(lines))
    if is_verbatim:
        workspace.session.out.write(text)
    else:
        _write(workspace, text)


@builtin("plural", "n s s?")
def plural(count: float, word: str, ending: str = "+s") -> str:
    """`ending` is added after a +, cut off after a -, and otherwise replaces the word."""
    if count == 1:
        return word
    if ending.startswith("+"):
        return word + ending[1:]
    return word.removesuffix(ending[1:]) if ending.startswith("-") else ending
