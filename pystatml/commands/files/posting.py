"""postfile, post and postclose: a .dta file built one observation at a time."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pystatml.commands.files import paths
from pystatml.data import storage
from pystatml.data.dataset import Dataset, is_valid_name
from pystatml.data.files.dta import append_dta, write_dta
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, declares
from pystatml.syntax.grammar import Grammar

_POSTFILE = Grammar("main using", "REPLACE EVery(integer:1..) DOUBle")
# A simulation that is killed loses no more than this.
_SECONDS_BETWEEN_WRITES = 60


@dataclass
class _PostFile:
    path: Path
    kinds: dict[str, str]
    every: int | None
    rows: list[list[float | str]] = field(default_factory=list)
    written_at: float = 0.0
    rows_written: int = 0

    def add(self, row: list[float | str]) -> None:
        if len(row) != len(self.kinds):
            message = f"post: {len(self.kinds)} expressions expected and {len(row)} found"
            raise StataError(198, message)
        for (name, kind), value in zip(self.kinds.items(), row, strict=True):
            if storage.is_string_type(kind) != isinstance(value, str):
                raise type_mismatch(f"{name} is {kind}, and cannot hold {value!r}.")
        self.rows.append(row)
        is_due = self.every and len(self.rows) % self.every == 0
        if is_due or time.monotonic() > self.written_at + _SECONDS_BETWEEN_WRITES:
            self._write_new_rows()

    def write(self, replace: bool = True) -> None:
        write_dta(self._data(self.rows), self.path, replace=replace)
        self.written_at, self.rows_written = time.monotonic(), len(self.rows)

    def _write_new_rows(self) -> None:
        if append_dta(self._data(self.rows[self.rows_written :]), self.path, self.rows_written):
            self.written_at, self.rows_written = time.monotonic(), len(self.rows)
        else:
            self.write()

    def _data(self, rows: list[list[float | str]]) -> Dataset:
        data = Dataset(len(rows))
        for place, (name, kind) in enumerate(self.kinds.items()):
            dtype = object if storage.is_string_type(kind) else float
            data.add(name, Variable.of(np.array([row[place] for row in rows], dtype), kind))
        return data


class _OpenFiles(dict[str, _PostFile]):
    def __missing__(self, name: str) -> _PostFile:
        raise StataError(111, f"post {name} not found")


@declares(_POSTFILE)
def postfile(session: Session, call: Call) -> None:
    """Begin a .dta file to which `post` adds one observation at a time, as in a simulation.

    The name is a handle for `post` and `postclose`. The data in memory are not touched.

    Syntax:
        postfile name [type] newvar ... using filename [, replace every(#) double]
    Example:
        postfile results year b using slopes, replace
        forvalues t = 1980/1982 {
            quietly regress lwage educ if year == `t'
            post results (`t') (_b[educ])
        }
        postclose results
    """
    name, rest = scan.first_word(call.text)
    parsed, files = _POSTFILE.parse(rest), session.state(_OpenFiles)
    if not is_valid_name(name) or not parsed.using:
        raise invalid_syntax("Write postfile NAME NEWVARS using FILE.")
    if name in files:
        raise StataError(110, f"post {name} already exists", "Use postclose or postutil clear.")
    default = "double" if "double" in parsed.options else session.settings.type
    kinds = {
        n: kind or default for n, kind in variables.new_varlist(session, parsed.main, Dataset())
    }
    path = paths.target_path(session, parsed.using, ".dta", parsed.options)
    file = _PostFile(path, kinds, parsed.options.integer("every", None))
    file.write(replace="replace" in parsed.options)
    file.path, files[name] = path.absolute(), file


@declares(FREE_TEXT)
def post(session: Session, call: Call) -> None:
    """Add an observation to a file that postfile began.

    Syntax:
        post name (exp) (exp) ...
    Example:
        postfile results b se using slopes, replace
        regress lwage educ
        post results (_b[educ]) (_se[educ])
        postclose results
    """
    name, rest = scan.first_word(call.text)
    file = session.state(_OpenFiles)[name]
    file.add([evaluate(session, expression) for expression, _ in scan.parenthesized(rest)])


@declares(FREE_TEXT)
def postclose(session: Session, call: Call) -> None:
    """Finish a file that postfile began.

    Syntax:
        postclose name
    Example:
        postfile results b se using slopes, replace
        postclose results
    """
    files = session.state(_OpenFiles)
    files[call.text].write()
    del files[call.text]


def _postutil_action(text: str) -> str:
    return abbreviations.choose(text, "dir clear", "postutil")


@declares(ParsedBy(_postutil_action))
def postutil(session: Session, call: Call) -> None:
    """List, or finish, all the files that postfile began.

    Syntax:
        postutil dir | clear
    Example:
        postutil clear
    """
    files = session.state(_OpenFiles)
    if _postutil_action(call.text) == "dir":
        session.out.lines(f"  {name:<16} {file.path}" for name, file in files.items())
    else:
        close_all(session)


def close_all(session: Session) -> None:
    files = session.state(_OpenFiles)
    while files:
        files.popitem()[1].write()
