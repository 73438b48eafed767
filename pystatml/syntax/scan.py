"""Splits command text while respecting quotes, parentheses and brackets."""

from __future__ import annotations

import re
from contextlib import suppress

from pystatml.errors import StataError

_STRUCTURE = re.compile(r'`"|["()\[\]]')
_COMPOUND_MARK = re.compile(r"`\"|\"'")
_UNQUOTED_WORD = re.compile(r'(?:"[^"]*"|\S)+')
_HIDDEN = "\0"


def quote_end(text: str, start: int) -> int:
    """The position just past the plain or compound quoted string that opens at `start`."""
    if text[start] == '"':
        if (end := text.find('"', start + 1)) >= 0:
            return end + 1
    else:
        depth = 0
        for mark in _COMPOUND_MARK.finditer(text, start):
            depth += 1 if mark[0] == '`"' else -1
            if not depth:
                return mark.end()
    raise StataError(198, "unmatched quote", f"The string that starts {text[start:][:30]} is open.")


def bracket_end(text: str, start: int) -> int:
    """The position just past the parenthesis or bracket that closes the one at `start`."""
    depth, position = 0, start
    while found := _STRUCTURE.search(text, position):
        if found[0][-1] == '"':
            position = quote_end(text, found.start())
            continue
        depth, position = depth + (1 if found[0] in "([" else -1), found.end()
        if not depth:
            return position
    raise StataError(132, "too few ')' or ']'")


def starts_quote(text: str, position: int = 0) -> bool:
    return text.startswith(('"', '`"'), position)


def outline(text: str, brackets: bool = True) -> str:
    """The text with all that is inside quotes (and brackets) hidden, at the same positions.

    A regular expression run on the outline sees only the top level of the command.
    """
    pieces, depth, shown, position = [], 0, 0, 0
    while found := _STRUCTURE.search(text, position):
        mark, position = found[0], found.end()
        if mark[-1] == '"':
            position = quote_end(text, found.start())
            if not depth:
                pieces += [text[shown : found.start()], _HIDDEN * (position - found.start())]
                shown = position
        elif brackets:
            depth += 1 if mark in "([" else -1
            if depth < 0:
                raise StataError(132, "too many ')' or ']'")
            if depth == 1 and mark in "([":
                pieces.append(text[shown:position])
                shown = position
            elif depth == 0:
                pieces.append(_HIDDEN * (found.start() - shown))
                shown = found.start()
    if depth:
        raise StataError(132, "too few ')' or ']'")
    return "".join(pieces) + text[shown:]


def split(text: str, separator: str) -> list[str]:
    """The stripped pieces between top-level separators."""
    pieces, start = [], 0
    for found in re.finditer(re.escape(separator), outline(text)):
        pieces.append(text[start : found.start()].strip())
        start = found.end()
    return [*pieces, text[start:].strip()]


def partition(text: str, separator: str) -> tuple[str, str | None]:
    """What stands before the first top-level separator, and after it; None if there is none."""
    at = outline(text).find(separator)
    if at < 0:
        return text.strip(), None
    return text[:at].strip(), text[at + len(separator) :].strip()


def words(text: str, brackets: bool = False) -> list[str]:
    """Blank-separated words with their quotes still on; brackets bind too if asked."""
    return [text[w.start() : w.end()] for w in re.finditer(r"\S+", outline(text, brackets))]


def unquoted_words(text: str) -> list[str]:
    return [unquote(word) for word in words(text)]


def list_words(text: str) -> list[str]:
    """The words of a macro's list. A quoted string is one even with no blank after it, and a
    quote that is never closed is an ordinary character."""
    if '"' not in text:
        return text.split()
    found, position = [], 0
    while word := _UNQUOTED_WORD.search(text, position):
        position = word.end()
        if starts_quote(text, word.start()):
            with suppress(StataError):
                position = quote_end(text, word.start())
        found.append(text[word.start() : position])
    return found


def list_items(text: str) -> list[str]:
    return [unquote(word) for word in list_words(text)] if '"' in text else text.split()


def first_word(text: str) -> tuple[str, str]:
    """The first word, which a blank, comma, colon or bracket ends, and the stripped rest."""
    text = text.strip()
    if starts_quote(text):
        end = quote_end(text, 0)
    else:
        end = len(re.split(r"[\s,:(\[]", text, maxsplit=1)[0])
    return text[:end], text[end:].strip()


def unquote(text: str) -> str:
    """The text without its outer quotes, if it is one quoted string."""
    text = text.strip()
    if not (starts_quote(text) and text.endswith(('"', "\"'"))) or _first_quote(text) != text:
        return text
    return text[1:-1] if text[0] == '"' else text[2:-2]


def _first_quote(text: str) -> str:
    try:
        return text[: quote_end(text, 0)]
    except StataError:
        return ""


def quoted(text: str) -> str:
    return f'`"{text}"\'' if '"' in text else f'"{text}"'


def quoted_if_needed(text: str) -> str:
    """The text as one word of a list."""
    return quoted(text) if not text or " " in text or '"' in text else text


def parenthesized(text: str) -> list[tuple[str, bool]]:
    """Top-level pieces, each with whether it stood in parentheses, as in (y = x) /sigma."""
    pieces = []
    for found in re.finditer(r"\(\0*\)|[^\s(]\S*", outline(text)):
        piece = text[found.start() : found.end()]
        is_group = piece[0] == "("
        pieces.append((piece[1:-1].strip() if is_group else piece, is_group))
    return pieces
