"""A package's help file as plain text: SMCL with its paragraphs, or the markup that came before."""

from __future__ import annotations

import re
import textwrap
from dataclasses import dataclass, field

from pystatml.output.smcl import plain_text

#: The indents of the first line and of the others.
_PARAGRAPHS = {
    "p": (0, 0), "pstd": (4, 4), "psee": (4, 13), "phang": (4, 8), "phang2": (8, 12),
    "phang3": (12, 16), "pmore": (8, 8), "pmore2": (12, 12), "pmore3": (16, 16), "pin": (8, 8),
    "pin2": (12, 12), "pin3": (16, 16), "synopt": (6, 28), "p2col": (6, 28), "p2coldent": (4, 28),
}  # fmt: skip
_OPENER = re.compile(rf"\{{({'|'.join(_PARAGRAPHS)})\b([\d ]*)([:}}])")
_BREAK = re.compile(r"\{p_end\}|\n[ \t]*\n|\Z|(?=\{synoptline|" + _OPENER.pattern + ")")
_REWRITINGS = [
    (r"(?m)^\{smcl\}[ \t]*\n|^INCLUDE help .*\n|^\{\*.*?\}(?:\{\.\.\.\}[ \t]*\n|$)", ""),
    (r"(?m)(?<=\S)\t+", " "),
    (r"\{(?:viewer\w+|findalias)\b[^{}]*\}", ""),
    (r"\{\.\.\.\}[ \t]*\n", ""),
    (r"\{(?:opth?|cmdab)[ :]\s*([^:{}]+):([^{}]*)", r"{cmd:\1\2"),
    (r"\{(?:opth? |cmdab:)([^{}]*)\}", r"{cmd:\1}"),
    (r"\{(?:dlgtab|syntab)[\d ]*:", "{title:"),
    (r"\{manhelpi? (\w+) \w+(?::[^{}]*)?\}|\{manlink \w+ ([^{}]*)\}", r"\1\2"),
    (r"\{ifin\}", "[if] [in]"),
    (r"\{weight\}", "[weight]"),
    (r"\{(depvars?|indepvars|varlist|varname|newvar|vars?|dtype)(?::([^{}]*))?\}", r"\1\2"),
    (r"\{(?:synoptline|p2line)[\d ]*\}", "    {hline}"),
    (r"\{synopthdr(?::[^{}]*)?\}", "      Options"),
]


def help_text(text: str, width: int) -> list[str]:
    if not text.lstrip().startswith("{smcl}"):
        return _without_old_markup(text, width)
    for pattern, replacement in _REWRITINGS:
        text = re.sub(pattern, replacement, text)
    page, position = _Page(width), 0
    while opener := _OPENER.search(text, position):
        end = _BREAK.search(text, opener.end())
        assert end is not None
        page.add_lines(text[position : opener.start()])
        page.add_paragraph(opener, text[opener.end() : end.start()])
        position = end.start() + 1 if end[0].startswith("\n") else end.end()
        if end[0] == "{p_end}" and text.startswith("\n", position):
            position += 1
    page.add_lines(text[position:])
    return page.lines


@dataclass
class _Page:
    width: int
    lines: list[str] = field(default_factory=list)

    def add_lines(self, text: str) -> None:
        self.lines += [plain_text(line, 0, self.width + 1).rstrip() for line in text.splitlines()]

    def add_paragraph(self, opener: re.Match[str], text: str) -> None:
        indents = [int(word[:2]) for word in opener[2].split()] + [0, 0]
        first, later = indents[:2] if opener[2].strip() else _PARAGRAPHS[opener[1]]
        first, later = min(first, self.width // 2), min(later, self.width // 2)
        text = " ".join(text.split())
        if opener[3] == ":":  # the first column's text is still open
            text = _closed_once_more(f"{{lalign {max(later - first, 1)}:{{p2col:{text}")
        plain = plain_text(text, first, self.width + 1)
        for part in plain.split("\n"):
            self.lines += textwrap.wrap(
                part.strip(), self.width, initial_indent=" " * first, subsequent_indent=" " * later
            )
            first = later


def _closed_once_more(text: str) -> str:
    """Close the outer of the two tags that open the text, where the inner one closes."""
    depth = 0
    for brace in re.finditer(r"[{}]", text):
        depth += 1 if brace[0] == "{" else -1
        if depth == 1 and brace[0] == "}":
            return f"{text[: brace.end()]}}}{text[brace.end() :]}"
    return text


def _without_old_markup(text: str, width: int) -> list[str]:
    """^bold^ and @link@; a doubled mark is the character itself."""
    plain = re.sub(r"([\^@])(\1?)", r"\2", text)
    return ["-" * width if line.strip() == ".-" else line for line in plain.splitlines()]
