"""putexcel: texts, numbers, matrices and tables in the cells of a workbook."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pystatml.commands.tables.putexcel_contents import Content, check_content, content_of
from pystatml.commands.tables.putexcel_formats import FORMAT_OPTIONS, LOOKS, format_cells
from pystatml.commands.tables.sheets import CellRange, cell_range, chosen_sheet, sheet_option
from pystatml.commands.tables.skipping import skip_options
from pystatml.data.files.workbooks import check_workbook_name, new_workbook, writing_workbook
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_FILE_OPTIONS = "replace modify SHeet() [replace|modify]"
_SET = Grammar("main", f"{_FILE_OPTIONS} open keepcellformat")
_WRITE = Grammar(
    "main using", f"names ROWNames COLNames COLWise {FORMAT_OPTIONS} {_FILE_OPTIONS} keepcellformat"
)
_SUBCOMMANDS = "set save close clear Describe"
_ASSIGNED_CELL = re.compile(r"(?<!\S)([A-Za-z]+\d+(?::[A-Za-z]+\d+)?|\(\0*\))\s*=(?!=)")


class _Change(NamedTuple):
    """What one command does to a range. Its values were computed when it ran."""

    cells: CellRange
    content: Content | None
    options: Options

    def make(self, sheet: Any) -> None:
        format_cells(
            sheet, self.content(sheet, self.cells) if self.content else self.cells, self.options
        )


@dataclass
class _Target:
    """The workbook of putexcel set."""

    path: Path
    #: "replace", "modify" or "", and the sheet(), for the first writing; later ones add to it.
    mode: str = ""
    sheet: str = ""
    #: Under `open`, changes wait for putexcel save.
    is_open: bool = False
    waiting: list[_Change] = field(default_factory=list)

    def write(self, session: Session, changes: list[_Change]) -> None:
        is_added = self.mode == "modify" and self.path.exists()
        with writing_workbook(self.path, replace=self.mode == "replace", modify=is_added) as book:
            sheet = chosen_sheet(book, self.sheet)
            for change in changes:
                change.make(sheet)
        self.mode, self.sheet, self.waiting = "modify", scan.quoted(sheet.title), []
        session.out.line(f"file {self.path.name} saved")


@dataclass
class _State:
    target: _Target | None = None


def _assignments(text: str) -> Iterator[tuple[str, str]]:
    """Each cell or range, with what it gets; that is "" where it is only formatted."""
    marks = list(_ASSIGNED_CELL.finditer(scan.outline(text)))
    ends = [mark.start() for mark in marks] + [len(text)]
    yield from ((word, "") for word in scan.words(text[: ends[0]], brackets=True))
    for mark, end in zip(marks, ends[1:], strict=True):
        if not (source := text[mark.end() : end].strip()):
            raise invalid_syntax("Something must follow the equals sign.")
        yield text[mark.start(1) : mark.end(1)], source


def _check(text: str) -> None:
    word, rest = scan.first_word(text)
    if name := abbreviations.expand(word, _SUBCOMMANDS):
        (_SET if name == "set" else Grammar()).check(rest)
        return
    for _, source in _assignments(_WRITE.parse(text).main):
        check_content(source)


@declares(ParsedBy(_check))
def putexcel(session: Session, call: Call) -> None:
    """Write texts, numbers, matrices and tables into the cells of an .xlsx workbook.

    A text stays text, even if it begins with an equals sign; only formula() writes a formula.

    Syntax:
        putexcel set filename [, replace modify sheet(name [, replace]) open]
        putexcel cell = {exp | matrix(name) | formula(text) | etable | collect} ... [, names
            rownames colnames formats]
        putexcel range, formats
        putexcel {save | close | clear | describe}
        The formats are nformat(), bold, italic, underline, font(), left, hcenter, right, top,
        vcenter, bottom, txtwrap, txtindent(), border(), fpattern(), merge and unmerge.
    Example:
        regress lwage educ exper
        putexcel set wages, replace
        putexcel A1 = "Coefficients" A2 = matrix(e(b)'), rownames nformat(number_d2)
    """
    _check(call.text)
    word, rest = scan.first_word(call.text)
    state = session.state(_State)
    match abbreviations.expand(word, _SUBCOMMANDS):
        case "set":
            parsed = _SET.parse(rest)
            target = _target(session, parsed.main, parsed.options)
            _note_unsaved(session, state)
            state.target = target
        case "save" | "close":
            if state.target and state.target.waiting:
                state.target.write(session, state.target.waiting)
        case "clear":
            _note_unsaved(session, state)
            state.target = None
        case "describe":
            target = _current(state)
            entries = {
                "Filename": target.path,
                "Write mode": target.mode,
                "Sheetname": sheet_option(target.sheet)[0],
            }
            session.out.lines(f"{name:>12}  {shown}" for name, shown in entries.items())
        case _:
            _put(session, state, call.text)


def _note_unsaved(session: Session, state: _State) -> None:
    if state.target and state.target.waiting:
        session.out.warn(
            f"note: the changes to {state.target.path} were not saved; putexcel save does that"
        )


def _current(state: _State) -> _Target:
    if state.target is None:
        raise StataError(198, "putexcel set is required", "It names the workbook to write to.")
    return state.target


def _target(session: Session, name: str, options: Options) -> _Target:
    path, mode = session.path(name, ".xlsx"), options.one_of("replace modify")
    check_workbook_name(path)
    sheet_option(options.raw("sheet"))
    if path.exists() and not mode:
        raise StataError(602, f"file {path.name} already exists", "Add modify or replace.")
    return _Target(path, mode, options.raw("sheet"), "open" in options)


def _put(session: Session, state: _State, text: str) -> None:
    parsed = _WRITE.parse(text)
    options = parsed.options
    if not parsed.using:
        options.refuse(_FILE_OPTIONS, "It belongs to putexcel set.")
    target = _target(session, parsed.using, options) if parsed.using else _current(state)
    changes = [
        _Change(
            cell_range(cells), content_of(session, source, options) if source else None, options
        )
        for cells, source in _assignments(parsed.main)
    ]
    if not changes:
        raise invalid_syntax("Write a cell and its content, as in putexcel A1 = 5.")
    if target.is_open:
        for change in changes:  # a fault shows at its own command, and not at putexcel save
            change.make(new_workbook().create_sheet())
        target.waiting += changes
    else:
        target.write(session, changes)
    skip_options(session, options, LOOKS)
