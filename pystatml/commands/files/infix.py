"""infix."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pystatml.commands.files import paths
from pystatml.data.dataset import Dataset
from pystatml.data.files.imported import Imported
from pystatml.data.files.text import read_noted
from pystatml.data.groups import by_level
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.numerics.arrays import Column
from pystatml.output.formats import plural
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import to_number

_TYPES = r"byte|int|long|float|double|strL|str\d*"
_ENTRY = re.compile(
    rf"\s*(?:(?P<count>\d+)\s+(?P<what>first|line)\w*|(?P<line>\d+):|(?P<next>/)"
    rf"|(?:(?P<kind>{_TYPES})\s+)?(?P<name>[^\W\d]\w*)\s+(?:(?P<own>\d+):\s*)?"
    r"(?P<start>\d+)(?:\s*-\s*(?P<end>\d+))?)"
)


class _Field(NamedTuple):
    name: str
    kind: str
    line: int
    columns: slice


class _Record(NamedTuple):
    fields: list[_Field]
    #: The lines of one observation, and the file's first line of data.
    lines: int
    first: int


def _record(parsed: Parsed) -> _Record:
    if not parsed.using:
        raise StataError(100, "using required")
    if not parsed.main:
        raise unsupported("infix with a dictionary", "Put its columns before using.")
    fields, counts, line, text = [], {"first": 1, "line": 1}, 1, parsed.main
    while text:
        if not (found := _ENTRY.match(text)):
            raise invalid_syntax(f"Write [TYPE] NAME FROM-TO, and not {text[:30]}.")
        text = text[found.end() :]
        if found["what"]:
            counts[found["what"]] = int(found["count"])
        elif not found["name"]:
            line = int(found["line"] or line + 1)
        else:
            start, end = int(found["start"]), int(found["end"] or found["start"])
            own = int(found["own"] or line)
            if not (1 <= start <= end and own):
                raise invalid_syntax(f"The columns of {found['name']} must rise, from 1 up.")
            fields.append(_Field(found["name"], found["kind"] or "", own, slice(start - 1, end)))
    lines = max([counts["line"], *(field.line for field in fields)])
    return _Record(fields, lines, max(counts["first"], 1))


_INFIX = Grammar("main if in using", "CLEAR", _record)


@declares(_INFIX)
def infix(session: Session, call: Call) -> None:
    """Read text in which each variable has fixed columns, as IPUMS extracts do.

    Syntax:
        infix [# firstlineoffile] [# lines] [type] name [line:]from[-to] ... using filename
            [if] [in] [, clear]
    Example:
        outfile nr year using panel, wide replace
        infix nr 1-10 year 11-25 using panel, clear
    """
    parsed = _INFIX.parse(call.text)
    record = _record(parsed)
    paths.require_saved(session, parsed.options)
    text = read_noted(paths.source_path(session, parsed.using, ".raw"), session.out.caution)
    lines = text.rstrip().split("\n")[record.first - 1 :] if text.strip() else []
    if len(lines) % record.lines:
        raise StataError(612, "unexpected end of file", f"A row takes {record.lines} lines.")
    data, notes = Dataset(len(lines) // record.lines), list[str]()
    if not text.isascii():
        notes.append("columns were counted in characters; in a UTF-8 file Stata counts bytes")
    data.require_room(data.rows, len(record.fields))
    for field in record.fields:
        cells = [line[field.columns].strip() for line in lines[field.line - 1 :: record.lines]]
        data.add(field.name, _variable(session, field, np.array(cells, object), notes))
    paths.adopt(session, Imported(data, notes), parsed)
    session.out.line(f"({plural(session.data.rows, 'observation')} read)")


def _variable(session: Session, field: _Field, cells: Column, notes: list[str]) -> Variable:
    if field.kind == "str":
        return Variable.of(cells)
    if field.kind.startswith("str"):
        return Variable.of(cells, field.kind)
    unread = []

    def number(text: str) -> float:
        value = to_number(text or ".")
        if value is None and text not in ("", "."):
            unread.append(text)
        return np.nan if value is None else value

    variable = Variable.of(by_level(cells, number, float), field.kind or session.settings.type)
    if unread:
        notes.append(f"{field.name} is missing where it is no number, as in '{unread[0]}'")
    return variable
