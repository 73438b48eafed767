"""Turns the SMCL markup that users put in `display` into plain text."""

from __future__ import annotations

import re

_TAG = re.compile(r"\{(\w+|\.-|\.\.\.|\*)\s*((?:\"[^\"]*\"|[^{}:])*?)\s*([:}])")
_BRACE = re.compile(r"[{}]")
_STYLES = {
    "txt", "text", "res", "result", "err", "error", "inp", "input", "com", "cmd", "bf", "it", "sf",
    "hi", "hilite", "ul", "reset", "smcl", "p", "p_end", "pstd", "phang", "pmore", "bind", "title",
    "...", "pin", "pin2", "pin3", "phang2", "phang3", "pmore2", "pmore3", "psee", "p2colset",
    "p2colreset", "synoptset", "asis", "marker", "rm",
}  # fmt: skip
_LINKS = {"help", "helpb", "stata", "browse", "view", "search", "opt"}
_CHARACTERS = {
    "|": "|", "-": "-", "+": "+", "TT": "-", "BT": "-", "LT": "|", "RT": "|", "TLC": "+",
    "TRC": "+", "BLC": "+", "BRC": "+", "-(": "{", ")-": "}", "S|": "$", "'g": "`",
}  # fmt: skip
_WIDEST = 1000
_MOST_NESTED_TAGS = 20


def plain_text(text: str, column: int, linesize: int, depth: int = 0) -> str:
    """Tags that are not known stay as they are, as in Stata."""
    plain, position = "", 0
    while depth < _MOST_NESTED_TAGS and (tag := _TAG.search(text, position)):
        plain += text[position : tag.start()]
        position = tag.end() if tag[3] == "}" else _closing(text, tag.end())
        if position < 0:
            return plain + text[tag.start() :]
        here = column_after(plain, column)
        content = plain_text(text[tag.end() : position - 1], here, linesize, depth + 1)
        rendered = _rendered(tag[1], tag[2], content, here, linesize)
        plain += text[tag.start() : position] if rendered is None else rendered
    return plain + text[position:]


def column_after(text: str, column: int) -> int:
    """Where the cursor stands once the text is written from `column`."""
    newline = text.rfind("\n")
    return column + len(text) if newline < 0 else len(text) - newline - 1


def _closing(text: str, start: int) -> int:
    """The position past the brace that closes an open tag, or -1."""
    depth = 1
    for brace in _BRACE.finditer(text, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return brace.end()
    return -1


def _rendered(name: str, argument: str, content: str, column: int, linesize: int) -> str | None:
    size = min(int(argument[:9]), _WIDEST) if argument.isdecimal() else None
    if name == "opt":  # the colon marks the shortest abbreviation
        return argument + content
    if name in _STYLES or name in _LINKS:
        return content or (argument.strip('"') if name in _LINKS else "")
    if name in ("p2col", "synopt"):
        return f"{content} "
    if name in ("c", "char"):
        return _CHARACTERS.get(argument) if size is None else chr(size)
    if name in ("hline", ".-"):
        return "-" * (linesize - 1 - column if size is None else size)
    width = linesize - 1 if size is None else size
    return {
        "space": " " * (size or 0),
        "col": " " * (width - 1 - column),
        "dup": content[:_WIDEST] * (size or 0),
        "ralign": content.rjust(width),
        "right": content.rjust(width - column),
        "lalign": content.ljust(width),
        "center": content.center(width),
        "centre": content.center(width),
        "break": "\n",
        "tab": " " * (8 - column % 8),
        "*": "",
    }.get(name)
