"""file and type, for text files."""

from __future__ import annotations

import os
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from pystatml.data.files.appending import encoding_to_append
from pystatml.data.files.atomic import write_text
from pystatml.data.files.text import read_noted
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.output.smcl import column_after
from pystatml.runtime.call import Call
from pystatml.runtime.directives import displayed
from pystatml.runtime.interpreter import split_command
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import FREE_TEXT, Subcommands, declares
from pystatml.syntax.grammar import Grammar, Parsed


def _refuse_lacking_modes(parsed: Parsed) -> None:
    options = parsed.options
    if "binary" in options or ("read" in options and "write" in options):
        raise unsupported("file open with binary, or with both read and write,")


_OPEN = Grammar(
    "main using",
    "Read Write Text Binary replace APPend all [replace|append] [read|write]",
    _refuse_lacking_modes,
)
_FILE = Subcommands(
    "file",
    {"Open": _OPEN, **dict.fromkeys(("Write", "Read", "Close"), FREE_TEXT)},
    lacking="seek set Query",
)
_TYPE = Grammar("main", "asis LINes(integer:1..)")


@dataclass
class _Handle:
    """No file stays open: one is read whole, and each write is added to its end."""

    path: Path
    is_written: bool
    unread: deque[str] = field(default_factory=deque)
    column: int = 0
    encoding: str = "utf-8"


class _Handles(dict[str, _Handle]):
    def __missing__(self, name: str) -> _Handle:
        raise StataError(111, f"file handle {name} not found")


@declares(_FILE)
def file(session: Session, call: Call) -> None:
    """Write or read a text file, line by line.

    Syntax:
        file open handle using filename, {read | write [replace|append]} [text]
        file write handle ["text"] [[%fmt] (exp)] [_newline(#)] [_tab(#)] [_column(#)] ...
        file read handle name
        file close {handle|_all}
    Example:
        file open table using results.txt, write replace
        file write table "rows: " (_N) _newline
        file close table
    """
    subcommand, rest = _FILE.split(call.text)
    handles = session.state(_Handles)
    name, text = split_command(rest)
    if subcommand == "open":
        _open(session, rest)
    elif subcommand == "write":
        _write(session, handles[name], text)
    elif subcommand == "read":
        _read(session, handles[name], text)
    elif rest == "_all":
        handles.clear()
    elif handles[rest]:
        del handles[rest]


def _open(session: Session, text: str) -> None:
    parsed, handles = _OPEN.parse(text), session.state(_Handles)
    name, options = parsed.main, parsed.options
    if not name.isidentifier() or not parsed.using or not options.one_of("read write"):
        raise invalid_syntax("Write file open HANDLE using FILENAME, with read or write.")
    if name in handles and not name.startswith("__"):  # a temporary name outlives no program
        raise StataError(110, f"file handle {name} already exists")
    handle = _Handle(session.path(parsed.using), "write" in options)
    mode = options.one_of("replace append")
    if not handle.is_written:
        options.refuse("replace append", "It goes with write.")
        content = read_noted(handle.path, session.out.caution)
        handle.unread.extend(content.removesuffix("\n").split("\n") if content else ())
    elif mode != "append" or not os.path.exists(handle.path):
        write_text(handle.path, "", replace=bool(mode))
    else:
        handle.encoding = encoding_to_append(handle.path)
    handles[name] = handle


def _write(session: Session, handle: _Handle, text: str) -> None:
    if not handle.is_written:
        raise StataError(110, "file not opened for writing")
    written = displayed(session, text, handle.column, markup=False).text
    with handle.path.open("a", encoding=handle.encoding, errors="replace") as target:
        target.write(written)
    handle.column = column_after(written, handle.column)


def _read(session: Session, handle: _Handle, macro: str) -> None:
    if handle.is_written:
        raise StataError(110, "file not opened for reading")
    if not macro.isidentifier():
        raise invalid_syntax("Write file read HANDLE NAME.")
    session.r = {"eof": float(not handle.unread), "status": "unix" if handle.unread else "eof"}
    session.locals[macro] = handle.unread.popleft() if handle.unread else ""


@declares(_TYPE)
def type_(session: Session, call: Call) -> None:
    """Show a text file as it is, or its first lines.

    Syntax:
        type filename [, lines(#) asis]
    Example:
        export delimited using first.csv in 1/3, replace
        type first.csv
    """
    parsed = _TYPE.parse(call.text)
    text = read_noted(session.path(parsed.main), session.out.caution)
    lines = text.removesuffix("\n").split("\n")
    session.out.lines(lines[: parsed.options.integer("lines", None)])
