"""Commands that read and write .dta files."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pystatml.commands.files import paths
from pystatml.data.dataset import Dataset
from pystatml.data.files.bundled import bundled_names
from pystatml.data.files.dta import DtaFile, open_dta, write_dta
from pystatml.data.files.dta.records import Rows
from pystatml.data.files.locate import DEFAULT_BASE, example_path, is_url
from pystatml.data.labels import ValueLabel
from pystatml.errors import StataError
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import row_range, selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

_USE = Grammar("main if in using", "CLEAR REPLACE NOLabel ENCoding()")
_EXAMPLE = Grammar("main", "CLEAR REPLACE NOLabel")
_SAVING = "REPLACE NOLabel Orphans EMPTYok [nolabel|orphans]"
_SAVE = Grammar("main", _SAVING)
_SAVEOLD = Grammar("main", f"{_SAVING} Version(integer:11..19)")
# The global macro in which Stata, too, keeps the address of `webuse set`.
_ADDRESS = "S_WEB"


@declares(_USE)
def use(session: Session, call: Call) -> None:
    """Load a .dta file, or some of its variables and rows.

    The option clear is needed if the data in memory have changed since they were saved. encoding()
    names the code page of an old file whose text is not Western.

    Syntax:
        use filename [if] [in] [, clear nolabel encoding(name)]
        use [varlist] [if] [in] using filename [, clear nolabel encoding(name)]
    Example:
        save panel, replace
        use nr year lwage if year > 1985 using panel, clear
    """
    parsed = _USE.parse(call.text)
    _require_saved(session, parsed)
    _load(session, paths.source_path(session, parsed.using or parsed.main, ".dta"), parsed)


@declares(_EXAMPLE)
def webuse(session: Session, call: Call) -> None:
    """Load an example data set by its name.

    travel and wagepan come with pystata-ml. Any other name is sought in the folders of the
    environment variable PYSTATML_DATA, and then downloaded.

    Syntax:
        webuse name [, clear nolabel]
        webuse set [URL]
        webuse query
    Example:
        webuse travel
    """
    word, rest = scan.first_word(call.text)
    if word == "set":
        base = scan.unquote(rest) or DEFAULT_BASE
        session.globals[_ADDRESS] = base if is_url(base) else f"http://{base}"
    if word in ("set", "query"):
        session.out.line(f'(prefix now "{_address(session)}")')
    else:
        _load_example(session, call.text)


@declares(_EXAMPLE)
def sysuse(session: Session, call: Call) -> None:
    """Load an example data set, as webuse does, or list those that are bundled.

    Syntax:
        sysuse name [, clear nolabel]
        sysuse dir
    Example:
        sysuse travel
    """
    if _EXAMPLE.parse(call.text).main == "dir":
        session.out.lines(f"  {name}.dta" for name in bundled_names())
    else:
        _load_example(session, call.text)


def _address(session: Session) -> str:
    return (session.globals.get(_ADDRESS) or DEFAULT_BASE).rstrip("/")


def _load_example(session: Session, text: str) -> None:
    parsed = _EXAMPLE.parse(text)
    if not parsed.main:
        raise StataError(198, "invalid file specification")
    _require_saved(session, parsed)
    notes: list[str] = []
    path = example_path(scan.unquote(parsed.main), _address(session), notes)
    paths.show_notes(session, notes)
    _load(session, path, parsed)


def _require_saved(session: Session, parsed: Parsed) -> None:
    if "replace" not in parsed.options:  # an old synonym of clear
        paths.require_saved(session, parsed.options)


def _load(session: Session, path: Path, parsed: Parsed) -> None:
    with open_dta(path, parsed.options.text("encoding") or None) as file:
        data = session.data = file.read(*_wanted_part(session, file, parsed))
    paths.show_notes(session, file.notes())
    if "nolabel" in parsed.options:
        data.value_labels = {}
    data.changed = False
    if data.label:
        session.out.line(f"({data.label})")


def _wanted_part(session: Session, file: DtaFile, parsed: Parsed) -> tuple[list[str] | None, Rows]:
    """The variables and rows to load. Only the variables in a condition are read to find them."""
    names, rows = parsed.main if parsed.using else "", None
    if not (names or parsed.condition or parsed.range):
        return None, None
    session.data = file.outline()
    chosen = variables.varlist(session, names) if names else None
    if parsed.condition:
        return chosen, np.flatnonzero(selected_rows(session, parsed))
    if parsed.range:
        rows = np.arange(*row_range(parsed.range, session.data.rows).indices(session.data.rows))
    return chosen, rows


@declares(_SAVE)
def save(session: Session, call: Call) -> None:
    """Write the data to a .dta file, in the format of Stata 14 to 19.

    Syntax:
        save [filename] [, replace nolabel orphans emptyok]
    Options:
        replace -- Overwrite the file if it exists.
        nolabel -- Leave out the value labels.
        orphans -- Also save value labels that no variable uses.
        emptyok -- Save even if there are no variables.
    Example:
        save panel, replace
    """
    _save(session, _SAVE.parse(call.text))


@declares(_SAVEOLD)
def saveold(session: Session, call: Call) -> None:
    """The same as save: the file needs Stata 14 or later, and a note says so.

    Syntax:
        saveold filename [, replace version(#) nolabel orphans emptyok]
    Example:
        saveold panel, replace
    """
    parsed = _SAVEOLD.parse(call.text)
    if parsed.options.integer("version", 13) < 14:
        session.out.warn("note: saveold writes .dta format 118, which needs Stata 14 or later.")
    _save(session, parsed)


def _save(session: Session, parsed: Parsed) -> None:
    data, options = session.data, parsed.options
    if not data.variables and "emptyok" not in options:
        raise StataError(111, "no variables defined", "The option emptyok saves an empty file.")
    path = paths.target_path(session, parsed.main or scan.quoted(data.filename), ".dta", options)
    written = data.copy()
    if options.one_of("nolabel orphans") != "orphans":
        written.value_labels = {} if "nolabel" in options else _attached_labels(data)
    write_dta(written, path, replace="replace" in options)
    data.filename, data.changed = str(path), False
    session.out.line(f"file {path} saved")


def _attached_labels(data: Dataset) -> dict[str, ValueLabel]:
    attached = {variable.value_label for variable in data.variables.values()}
    return {name: label for name, label in data.value_labels.items() if name in attached}
