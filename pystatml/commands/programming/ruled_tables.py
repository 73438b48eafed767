"""Stata's class _tab, with which programs print a table line by line."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pystatml.data import missing
from pystatml.errors import invalid_syntax, unsupported
from pystatml.output.formats import formatted
from pystatml.output.smcl import plain_text
from pystatml.runtime.call import Call
from pystatml.runtime.class_arrays import Arrays, no_classes
from pystatml.runtime.expressions import evaluate
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.options import parse_options

_NEW = re.compile(r"\.(\w+)\s*=\s*\._tab\.new\s*(?:,(.*))?")
_NEW_ARRAY = re.compile(r"\.(\w+)\s*=\s*\{\s*\}")
_PUSH = re.compile(r"\.(\w+)\.Arrpush\b(.*)")
_METHOD = re.compile(r"\.(\w+)\.(\w+)(.*)")
_COLOURS = ("titlecolor", "strcolor", "numcolor")


@dataclass
class _Table:
    margin: int
    #: Whether a bar stands before each column, and after the last.
    bars: list[bool]
    #: Each column's width, pad, titlefmt, strfmt and numfmt, as typed.
    settings: dict[str, list[str]]
    #: The missing value that is shown as a blank.
    ignored: str

    def set(self, name: str, words: list[str]) -> None:
        """A dot keeps a column's setting."""
        if name == "width":
            marks = "".join("|" if word == "|" else "#" for word in words)
            self.bars = [bool(gap) for gap in marks.split("#")]
            words = [word for word in words if word != "|"]
        old = self.settings[name]
        is_number = name in ("width", "pad")
        if len(words) != len(old) or (is_number and not re.fullmatch(r"[\d.]*", "".join(words))):
            raise invalid_syntax(f"{name} takes one value for each of the {len(old)} columns.")
        self.settings[name] = [a if b == "." else b for a, b in zip(old, words, strict=True)]

    def cell(self, column: int, value: float | str, is_title: bool) -> str:
        width, pad = (int(self.settings[name][column][:3]) for name in ("width", "pad"))
        if isinstance(value, str):
            format = self.settings["titlefmt" if is_title else "strfmt"][column]
            return formatted(plain_text(value, 0, width), format or f"%{width}s").ljust(width)
        if value != value and missing.name_of(value) == self.ignored:
            return " " * width
        text = formatted(value, self.settings["numfmt"][column])
        return (" " * pad + text).ljust(width) if pad else text.rjust(width)

    def line(self, cells: list[str], bar: str) -> str:
        pieces = zip(self.bars, [*cells, ""], strict=True)
        return " " * self.margin + "".join((bar if has else "") + cell for has, cell in pieces)


class _Tables(dict[str, _Table]):
    pass


def _check(text: str) -> None:
    """Whether a method's object is a table is known only in the run."""
    if found := _NEW.fullmatch(text):
        _new_table(found[2] or "")
    elif not (_NEW_ARRAY.fullmatch(text) or _METHOD.fullmatch(text)):
        raise no_classes()


@declares(ParsedBy(_check))
def table_object(session: Session, call: Call) -> None:
    """Print a table line by line, with an object of the class _tab.

    The lines begin with the dot, without the word _tab. The only other objects are arrays of text,
    which `.name[#]' and `.name.arrnels' read.

    Syntax:
        .name = ._tab.new, columns(#) [lmargin(#) width(#) ignore(.z)]
        .name.width [|] # [|] # ...
        .name.{pad|titlefmt|strfmt|numfmt} value ...
        .name.{titles|row} {"text"|exp} ...
        .name.sep [, top|middle|bottom]
        .name = {}
        .name.Arrpush text
    Example:
        .t = ._tab.new, columns(2)
        .t.width 8 | 10
        .t.row "rows" _N
    """
    if _changed_array(session.state(Arrays), call.text):
        return
    tables = session.state(_Tables)
    if found := _NEW.fullmatch(call.text):
        tables[found[1]] = _new_table(found[2] or "")
        return
    if not (found := _METHOD.fullmatch(call.text)) or found[1] not in tables:
        raise no_classes()
    table, method, text = tables[found[1]], found[2], found[3].strip()
    if method == "sep":
        place = parse_options(text, "Top Middle Bottom [top|middle|bottom]").one_of(
            "top middle bottom", "middle"
        )
        rules = ["-" * int(width[:3]) for width in table.settings["width"]]
        session.out.line(table.line(rules, "+" if place == "middle" else "-"))
    elif method in ("titles", "row"):
        session.out.line(_row(session, table, text, method == "titles"))
    elif method in table.settings:
        table.set(method, text.replace("|", " | ").split())
    elif method not in _COLOURS:
        raise unsupported(f"the method {method} of _tab")


def _changed_array(arrays: Arrays, text: str) -> bool:
    if found := _NEW_ARRAY.fullmatch(text):
        arrays[found[1]] = []
    elif (found := _PUSH.fullmatch(text)) and found[1] in arrays:
        arrays[found[1]].append(scan.unquote(found[2]))
    else:
        return False
    return True


def _new_table(option_text: str) -> _Table:
    options = parse_options(
        option_text,
        "COLumns(integer:1..200) LMARgin(integer:0..200) Width(integer:1..200) IGnore()",
    )
    count, width = options.integer("columns", 2), options.integer("width", 12)
    defaults = {"width": str(width), "pad": "0", "titlefmt": "", "strfmt": "", "numfmt": "%9.0g"}
    settings = {name: [value] * count for name, value in defaults.items()}
    margin = options.integer("lmargin", 2)
    return _Table(margin, [False] * (count + 1), settings, options.text("ignore"))


def _row(session: Session, table: _Table, text: str, is_title: bool) -> str:
    values = [evaluate(session, word) for word in scan.words(text, brackets=True)]
    if len(values) != len(table.bars) - 1:
        raise invalid_syntax(f"The table has {len(table.bars) - 1} columns.")
    return table.line([table.cell(i, v, is_title) for i, v in enumerate(values)], "|").rstrip()
