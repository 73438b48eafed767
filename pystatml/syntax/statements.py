"""Groups logical lines into statements, with the bodies of braces and of `program` ... `end`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pystatml.errors import StataError
from pystatml.syntax.lines import Line, logical_lines
from pystatml.syntax.macros import Template

MOST_NESTED_BLOCKS = 100
#: Before it, a block could be closed at the end of its last command.
FIRST_VERSION_WITH_BRACES_ALONE = 8

_MUTERS = r"(?:(?:qui\w*|n|noi\w*|cap\w*)[\s:]+)*"
_RUNS_TO_END = re.compile(
    _MUTERS + r"(?:pr(?:o(?:g(?:r(?:am?)?)?)?)?\s+(?!(?:drop|dir|l|li|lis|list)\b)\S"
    r"|inp(?:ut?)?(?:\s|$)|(?:vers\w*\s+[\d.]+\s*:\s*)?(?:mata|python)\s*:?\s*$)"
)
_OPENS_BLOCK = re.compile(
    _MUTERS + r"(?:qui\w*|n|noi\w*|cap\w*|else|(?:if|else\s+if|while|foreach|forv\w*)\b.*):?"
)
#: After any other command, a brace at the end of the line is only text.
_TAKES_BLOCK = re.compile(
    _MUTERS + r"(?:\{|[`$]|(?:if|else|while|foreach|forv\w*|nobreak|break|vers\w*|by\w*|mata"
    r"|python|frame)\b|(?:qui\w*|n|noi\w*|cap\w*)\{)"
)
_VERSION = re.compile(r"vers\w*\s+(\d+)[\d.]*$")
_PLUGIN = re.compile(r",\s*plug(?:in?)?\b")
_BRACKET = re.compile(r'`".*?"\'|"[^"]*"?|\$?\{|[}()]')
#: What a command pasted from a log starts with: the dot, or within a block the line's number.
_PROMPT = re.compile(r"(?:\d*\.(?:\s+|$))+")
_MATA = re.compile(_MUTERS + r"mata\b")
_MATA_FUNCTION = re.compile(
    _MUTERS + r"mata[\s:]+(?:(?:void|function|real|string|numeric|transmorphic|pointer|scalar"
    r"|matrix|(?:row|col)?vector)\s+)+\w+\s*\([^{}()]*\)$"
)
_HOLDS_TEXT = re.compile(_MUTERS + r"(?:vers\w*\s+[\d.]+\s*:\s*)?(?:inp(?:ut?)?|mata|python)\b")


@dataclass(eq=False)
class Statement:
    """A command as written, before its macros are expanded."""

    text: str
    file: str = ""
    line: int = 0
    source: tuple[str, ...] = ()
    body: list[Statement] | None = None
    template: Template = field(init=False)

    def __post_init__(self) -> None:
        self.template = Template(self.text)

    @staticmethod
    def expanded(text: str) -> Statement:
        """A statement in which ` and $ are ordinary characters, as in a file's name."""
        return Statement(text.replace("`", "\\`").replace("$", "\\$"))

    @property
    def holds_commands(self) -> bool:
        """Whether it has a body of commands, and not of data or of another language."""
        return self.body is not None and not _HOLDS_TEXT.match(self.text)

    @property
    def quoted(self) -> str:
        """For a message that points to it."""
        return f"{self.place or f'line {self.line}'}: {self.text[:100]}"

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.file else ""


class _Lines(Iterator[Line]):
    def __init__(self, lines: Iterator[Line]) -> None:
        self._lines = lines
        self._returned: list[Line] = []

    def __next__(self) -> Line:
        return self._returned.pop() if self._returned else next(self._lines)

    def put_back(self, line: Line) -> None:
        self._returned.append(line)


def read_statements(physical: Iterable[str], file: str = "") -> Iterator[Statement]:
    """Statements come one at a time, so what follows an `exit` or an error is never parsed."""
    lines = _Lines(_with_braces_alone(logical_lines(physical)))
    for line in lines:
        if line.text == "}":
            raise _located(StataError(199, "} is not a valid command name"), file, line)
        yield _statement(line, lines, file, 0)


def _with_braces_alone(lines: Iterator[Line]) -> Iterator[Line]:
    """Cuts up `} else {`, and the one-line blocks of old programs: `if a { exit }`."""
    is_old = False
    for line in lines:
        if version := _VERSION.match(line.text):
            is_old = int(version[1]) < FIRST_VERSION_WITH_BRACES_ALONE
        if "}" not in line.text and "{" not in line.text[:-1]:
            yield line
            continue
        pieces = map(str.strip, _cut_at_braces(line.text, is_old))
        for place, piece in enumerate(filter(None, pieces)):
            yield Line(piece, line.number, () if place else line.source)


def _cut_at_braces(text: str, is_old: bool) -> Iterator[str]:
    start = depth = open_blocks = 0
    for found in _BRACKET.finditer(text):
        mark, before = found[0], text[start : found.start()].strip()
        may_close = open_blocks or not before or (is_old and found.end() == len(text))
        if mark == "{" and not depth and _OPENS_BLOCK.fullmatch(before):
            yield before + " {"
            start, open_blocks = found.end(), open_blocks + 1
        elif mark == "}" and not depth and may_close:
            yield from (before, "}")
            start, open_blocks = found.end(), max(open_blocks - 1, 0)
        elif mark[-1] in "({)}":
            depth = max(depth + (1 if mark[-1] in "({" else -1), 0)
    yield text[start:]


def _statement(line: Line, lines: _Lines, file: str, depth: int) -> Statement:
    try:
        return _with_body(line._replace(text=_without_prompt(line.text)), lines, file, depth)
    except StataError as error:
        raise error if error.places else _located(error, file, line) from None


def _without_prompt(text: str) -> str:
    if not (prompt := _PROMPT.match(text)):
        return text
    command = text[prompt.end() :]
    return "" if command.startswith("*") else command


def _with_body(line: Line, lines: _Lines, file: str, depth: int) -> Statement:
    if _MATA_FUNCTION.match(line.text):
        line = _with_next_brace(line, lines)
    opens_brace = line.text.endswith("{") and _TAKES_BLOCK.match(line.text) is not None
    if not opens_brace and (not _RUNS_TO_END.match(line.text) or _PLUGIN.search(line.text)):
        return Statement(line.text, file, line.number, line.source)
    if depth >= MOST_NESTED_BLOCKS:
        hint = f"Blocks are nested more than {MOST_NESTED_BLOCKS} deep."
        raise StataError(1000, "system limit exceeded", hint)
    if opens_brace and _MATA.match(line.text):
        return _mata_in_braces(line, lines, file)
    closer = "}" if opens_brace else "end"
    holds_commands = opens_brace or not _HOLDS_TEXT.match(line.text)
    body: list[Statement] = []
    source = list(line.source)
    for inner in lines:
        if _without_prompt(inner.text) == closer:
            text = line.text.removesuffix("{").rstrip()
            return Statement(text, file, line.number, (*source, *inner.source), body)
        if inner.text == "end" and depth and re.match(r"if\b", line.text):
            # Stata lets the end of a program close it. The enclosing block must see that line too.
            text = line.text.removesuffix("{").rstrip()
            lines.put_back(inner)
            return Statement(text, file, line.number, tuple(source), body)
        if holds_commands:
            statement = _statement(inner, lines, file, depth + 1)
        else:
            statement = Statement(inner.text, file, inner.number, inner.source)
        source += statement.source
        if statement.text or statement.body is not None:
            body.append(statement)
    hint = f"Nothing closes this block: `{closer}` is missing."
    raise StataError(612, "unexpected end of file", hint)


def _with_next_brace(line: Line, lines: _Lines) -> Line:
    """The brace that opens a function may have a line of its own."""
    source = line.source
    for following in lines:
        source += following.source
        if following.text == "{":
            return Line(f"{line.text} {{", line.number, source)
        if following.text:
            lines.put_back(following)
            break
    return line


def _mata_in_braces(line: Line, lines: _Lines, file: str) -> Statement:
    """Its lines are no commands: `pr = .5` opens no program. Only its braces are counted."""
    source, depth = list(line.source), 1
    body: list[Statement] = []
    for inner in lines:
        source += inner.source
        marks = _BRACKET.findall(inner.text)
        if (depth := depth + marks.count("{") + marks.count("${") - marks.count("}")) <= 0:
            text = line.text.removesuffix("{").rstrip()
            return Statement(text, file, line.number, tuple(source), body)
        body.append(Statement(inner.text, file, inner.number, inner.source))
    raise StataError(612, "unexpected end of file", "Nothing closes this block: `}` is missing.")


def _located(error: StataError, file: str, line: Line) -> StataError:
    if file:
        error.places.append(f"at {file}, line {line.number}: {line.text[:120]}")
    return error
