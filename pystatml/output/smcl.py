"""Turns the SMCL markup that users put in `display` into plain text."""

from __future__ import annotations

import re

_TAG = re.compile(r"\{(\w+|\.-|\.\.\.)\s*([^{}:]*)(?::([^{}]*))?\}")
_STYLES = {
    "txt", "text", "res", "result", "err", "error", "inp", "input", "com", "cmd", "bf", "it", "sf",
    "hi", "hilite", "ul", "reset", "smcl", "p", "p_end", "pstd", "phang", "pmore", "bind", "opt",
    "...",
}  # fmt: skip
_LINKS = {"help", "helpb", "stata", "browse", "view", "search"}
_CHARACTERS = {
    "|": "|", "-": "-", "+": "+", "TT": "-", "BT": "-", "LT": "|", "RT": "|", "TLC": "+",
    "TRC": "+", "BLC": "+", "BRC": "+", "-(": "{", ")-": "}", "S|": "$", "'g": "`",
}  # fmt: skip
_WIDEST = 1000


def plain_text(text: str, column: int, linesize: int) -> str:
    """Tags that are not known stay as they are, as in Stata."""
    position = 0
    while tag := _TAG.search(text, position):
        here = column + tag.start()
        plain = _rendered(tag[1], tag[2].strip(), tag[3] or "", here, linesize)
        if plain is None:
            position = tag.end()
        else:  # from the start again, since this may have been inside another tag
            text, position = text[: tag.start()] + plain + text[tag.end() :], 0
    return text


def _rendered(name: str, argument: str, content: str, column: int, linesize: int) -> str | None:
    size = min(int(argument), _WIDEST) if argument.isdecimal() else None
    if name in _STYLES or name in _LINKS:
        return content or (argument if name in _LINKS else "")
    if name in ("c", "char"):
        return _CHARACTERS.get(argument) if size is None else chr(size)
    if name in ("hline", ".-"):
        return "-" * (linesize - 1 - column if size is None else size)
    width = linesize - 1 if size is None else size
    return {
        "space": " " * (size or 0),
        "col": " " * (width - 1 - column),
        "dup": content * (size or 0),
        "ralign": content.rjust(width),
        "right": content.rjust(width - column),
        "lalign": content.ljust(width),
        "center": content.center(width),
        "title": content,
        "break": "\n",
    }.get(name)
