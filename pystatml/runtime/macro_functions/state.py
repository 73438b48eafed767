"""Macro functions on the session's results and names, and on files."""

from __future__ import annotations

import os
import sys
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.output.formats import for_macro
from pystatml.runtime.ado_files import subfolder_of
from pystatml.runtime.macro_functions.arguments import MacroFunction, matched
from pystatml.runtime.system_values import system_value
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import parse_options

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_KINDS = {"scalars": float | int, "macros": str, "matrices": Matrix}
_FILE_TESTS = {
    "file": Path.is_file,
    "dir": Path.is_dir,
    "other": lambda path: not path.is_file() and not path.is_dir(),
}


def _result_names(letter: str, session: Session, text: str) -> str:
    pattern = r"\(\s*(scalars|macros|matrices|functions)\s*\)"
    kind = matched(pattern, text, f"{letter}(scalars), {letter}(macros) or {letter}(matrices)")[1]
    if kind == "functions":
        return "sample" if letter == "e" and session.e.sample_ids is not None else ""
    results = {"e": session.e.results, "r": session.r, "s": session.s}[letter]
    return " ".join(name for name, value in results.items() if isinstance(value, _KINDS[kind]))


def _all_names(session: Session, text: str) -> str:
    pattern = r"(?:(numeric|string)\s+)?(globals|scalars|matrices)\s*(.*)"
    only, kind, wanted = matched(
        pattern, text, 'all {globals|scalars|matrices} ["PATTERN"]'
    ).groups()
    scalars = [
        name
        for name, value in session.scalars.items()
        if not only or isinstance(value, str) == (only == "string")
    ]
    defined = [name for name, text in session.globals.items() if text]
    names = {"globals": defined, "scalars": scalars, "matrices": list(session.matrices)}[kind]
    return " ".join(name for name in names[::-1] if fnmatchcase(name, scan.unquote(wanted) or "*"))


def _files(session: Session, text: str) -> str:
    """Sorted, so that a loop over them runs in the same order on any disk."""
    main, option_text = scan.partition(text, ",")
    options = parse_options(option_text or "", "nofail respectcase")
    pattern = r'(`?".*?"\'?|\S+)\s+(file|dir|other)s?\s*(.+)'
    name, kind, wanted = matched(pattern, main, 'dir "FOLDER" {files|dirs} "PATTERN"').groups()
    folder = session.path(name if scan.unquote(name) else ".")
    if not os.path.isdir(folder):
        if "nofail" in options:
            return ""
        raise StataError(601, f"directory {scan.unquote(name)} not found")
    names = [path.name for path in filter(_FILE_TESTS[kind], folder.iterdir())]
    wanted, is_windows = scan.unquote(wanted), sys.platform == "win32"
    if is_windows and "respectcase" not in options:  # as in Stata, "*.csv" finds DATA.CSV
        names, wanted = [each.lower() for each in names], wanted.lower()
    return " ".join(scan.quoted(each) for each in sorted(names) if fnmatchcase(each, wanted))


def _constraint(session: Session, text: str) -> str:
    number = matched(r"dir|\d{1,9}", text, "constraint # or constraint dir")[0]
    if number == "dir":
        return " ".join(map(str, sorted(session.constraints)))
    return session.constraints.get(int(number), "")


def _properties(session: Session, text: str) -> str:
    program = session.programs.get(text)
    return program.properties if program else ""


def _setting(session: Session, text: str) -> str:
    value = system_value(session, text)
    return value if isinstance(value, str) else for_macro(value)


def _ado_subfolder(session: Session, text: str) -> str:
    return subfolder_of(scan.unquote(text))


def _system_folder(session: Session, text: str) -> str:
    folders = session.settings.system_folders
    return folders[abbreviations.choose(text.lower(), map(str.lower, folders), "sysdir").upper()]


FUNCTIONS: dict[str, MacroFunction] = {
    "pwd": lambda session, text: str(session.directory),
    **{letter: partial(_result_names, letter) for letter in "ers"},
    "all": _all_names,
    "dir": _files,
    "ENVironment": lambda _, text: os.environ.get(scan.unquote(text), ""),
    "constraint": _constraint,
    "properties": _properties,
    "sysdir": _system_folder,
    "dirsep": lambda session, _: "/",
    "set": _setting,
    "adosubdir": _ado_subfolder,
    "tempvar": lambda session, _: session.temporary_name(),
    "tempname": lambda session, _: session.temporary_name(),
}
