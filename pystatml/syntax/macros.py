"""Finds the macros in a line once, so that expanding them again and again is cheap."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, Protocol, TypeAlias

from pystatml.errors import StataError

MOST_NESTED_MACROS = 60
LONGEST_LINE = 16_000_000

_MARK = re.compile(r"""\\\\(?=[`$])|\\[`$]|`"|"'|`|'|\$\{|\$(?=[^\W\d]|[`$])|\}""")
# Stata reads three backslashes as two, which is how packages write LaTeX's line end.
_THREE_BACKSLASHES = re.compile(r"(?<!\\)\\{3}(?![\\`$])")
_WORD = re.compile(r"\w*")


class Macros(dict[str, str]):
    """Macros by name. One that was never set is empty."""

    def __missing__(self, name: str) -> str:
        return ""


class MacroSource(Protocol):
    @property
    def locals(self) -> Macros: ...

    @property
    def globals(self) -> Macros: ...

    def computed_macro(self, body: str) -> str:
        """The text of `=exp', `:function', `i++', `r(name)' and the like."""


class _Local(NamedTuple):
    name: list[_Part]


class _Global(NamedTuple):
    name: list[_Part]


_Part: TypeAlias = "str | _Local | _Global"


class Template:
    def __init__(self, text: str) -> None:
        if "\\" in text:
            text = _THREE_BACKSLASHES.sub(r"\\\\", text)
        self._parts: list[_Part] = _Parser(text).parts()[0] if _has_marks(text) else [text]
        self._plain = None if _has_marks(text) else text
        self._pattern = _as_pattern(self._parts)

    def expand(self, source: MacroSource) -> str:
        if self._plain is not None:
            return self._plain
        if self._pattern is not None:
            values: Mapping[str, str] = source.locals
            text = self._pattern % values
            if "`" not in text and "$" not in text and len(text) < LONGEST_LINE:
                return text
        return _expand(self._parts, source, 0)


def _has_marks(text: str) -> bool:
    return "`" in text or "$" in text


def _as_pattern(parts: list[_Part]) -> str | None:
    """A %-format for a line whose macros are all plainly named locals: the common case."""
    pieces = []
    for part in parts:
        if isinstance(part, str):
            pieces.append(part.replace("%", "%%"))
        elif isinstance(part, _Local) and len(part.name) == 1 and _is_word(part.name[0]):
            pieces.append(f"%({part.name[0]})s")
        else:
            return None
    return "".join(pieces)


def _is_word(part: _Part) -> bool:
    return isinstance(part, str) and _WORD.fullmatch(part) is not None


def _expand(parts: list[_Part], source: MacroSource, depth: int) -> str:
    if depth > MOST_NESTED_MACROS:
        raise _too_deep()
    text = "".join([p if isinstance(p, str) else _contents(p, source, depth) for p in parts])
    if len(text) > LONGEST_LINE:
        raise StataError(920, "macro substitution results in line that is too long")
    return text


def _contents(macro: _Local | _Global, source: MacroSource, depth: int) -> str:
    name = _expand(macro.name, source, depth + 1).strip()
    if isinstance(macro, _Global):
        text = source.globals[name]
    elif _is_word(name):
        text = source.locals[name]
    elif name.startswith("macval(") and name.endswith(")"):
        return source.locals[name[7:-1].strip()]
    else:
        text = source.computed_macro(name)
    # What a macro holds is itself scanned for macros, which is how \$name is delayed.
    return _expand(_parsed(text), source, depth + 1) if _has_marks(text) else text


@lru_cache(maxsize=256)
def _parsed(text: str) -> list[_Part]:
    return _Parser(text).parts()[0]


def _too_deep() -> StataError:
    hint = f"Macros are nested more than {MOST_NESTED_MACROS} deep; does one refer to itself?"
    return StataError(1000, "system limit exceeded", hint)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.depth = 0

    def parts(self, closer: str = "") -> tuple[list[_Part], bool]:
        """The parts up to `closer`, and whether it was found."""
        parts: list[_Part] = []
        open_quotes = 0
        while found := _MARK.search(self.text, self.position):
            parts.append(self.text[self.position : found.start()])
            mark, self.position = found[0], found.end()
            if mark == "\"'" and not open_quotes:  # a plain quote, then perhaps our closer
                parts.append('"')
                mark = "'"
            if mark == closer and not open_quotes:
                return [part for part in parts if part], True
            open_quotes += (mark == '`"') - (mark == "\"'")
            parts += self._after(mark)
        parts.append(self.text[self.position :])
        self.position = len(self.text)
        return [part for part in parts if part], False

    def _after(self, mark: str) -> list[_Part]:
        if mark[0] == "\\":
            return [mark[1]]
        if mark not in ("`", "${", "$"):
            return [mark]
        self.depth += 1
        if self.depth > MOST_NESTED_MACROS:
            raise _too_deep()
        macro = self._bare_global() if mark == "$" else self._enclosed(mark)
        self.depth -= 1
        return macro

    def _enclosed(self, opener: str) -> list[_Part]:
        name, closed = self.parts("'" if opener == "`" else "}")
        if not closed:
            return [opener, *name]
        return [_Local(name) if opener == "`" else _Global(name)]

    def _bare_global(self) -> list[_Part]:
        """$name, where locals that follow at once are part of the name, as in $x`i'."""
        if self.text.startswith("$", self.position):
            self.position += 1
            return [_Global(self._after("$"))]
        name: list[_Part] = []
        while True:
            word = _WORD.match(self.text, self.position)
            assert word is not None
            name.append(word[0])
            self.position = word.end()
            if not re.match(r"`\w+'", self.text[self.position : self.position + 34]):
                return [_Global(name)] if any(name) else ["$"]
            self.position += 1
            name += self._enclosed("`")
