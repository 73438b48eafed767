"""The working folder, and the folders in which ado-files are sought."""

from __future__ import annotations

import os
import re
from pathlib import Path

from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.ado_files import on_adopath, prefers_ado_file
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, Subcommands, declares
from pystatml.syntax.grammar import Grammar

_NOTHING = Grammar()
_SYSDIR = Subcommands("sysdir", {"List": _NOTHING, "set": FREE_TEXT}, default="list")
_WHICH = Grammar("main", "all")
_FINDFILE = Grammar("main", "path()")


@declares(FREE_TEXT)
def cd(session: Session, call: Call) -> None:
    """Change the folder in which file names are sought; with no name, go to the home folder.

    Syntax:
        cd ["]folder["]
    Example:
        cd ..
    """
    folder = session.path(call.text or "~")
    if not os.path.isdir(folder):
        raise StataError(170, f"unable to change to {scan.unquote(call.text)}")
    session.directory = Path(os.path.abspath(folder))
    session.out.line(str(session.directory))


@declares(_NOTHING)
def pwd(session: Session, call: Call) -> None:
    """Show the working folder.

    Syntax:
        pwd
    Example:
        pwd
    """
    _NOTHING.parse(call.text)
    session.out.line(str(session.directory))


def _adopath_parts(text: str) -> re.Match[str]:
    if not (found := re.fullmatch(r"(?:(\+\+?|-)\s*(.+))?", text)):
        raise invalid_syntax("Write adopath + FOLDER, ++ FOLDER or - FOLDER.")
    return found


@declares(ParsedBy(_adopath_parts))
def adopath(session: Session, call: Call) -> None:
    """Show or change the folders in which your ado-files are sought.

    Syntax:
        adopath [+ folder | ++ folder | - {folder|#}]
    Example:
        adopath + "../ado"
    """
    found, settings = _adopath_parts(call.text), session.settings
    if found[1]:
        settings.adopath = _changed(settings.adopath, found[1], scan.unquote(found[2]))
    for number, entry in enumerate(settings.adopath, 1):
        title = f"({entry})" if entry in settings.system_folders else ""
        session.out.line(f'  [{number}]  {title:<11} "{settings.system_folders.get(entry, entry)}"')


def _changed(entries: list[str], operator: str, folder: str) -> list[str]:
    if not folder:
        raise invalid_syntax("The folder's name is empty.")
    if operator == "-":
        folder = {str(number): entry for number, entry in enumerate(entries, 1)}.get(folder, folder)
        if folder not in entries:
            raise StataError(111, f"{folder} not found in the adopath")
    others = [entry for entry in entries if entry != folder]
    return {"+": [*others, folder], "++": [folder, *others], "-": others}[operator]


@declares(_SYSDIR)
def sysdir(session: Session, call: Call) -> None:
    """Show or set the named folders. One that is set joins the adopath.

    Syntax:
        sysdir [list]
        sysdir set {PERSONAL|PLUS|SITE|OLDPLACE} folder
    Example:
        sysdir set PLUS "./ado"
    """
    settings = session.settings
    _SYSDIR.check(call.text)
    if _SYSDIR.split(call.text)[0] == "list":
        session.out.lines(f"{name:>8}:  {path}" for name, path in settings.system_folders.items())
        return
    found = re.fullmatch(r"set\s+(\w+)\s+(.+)", call.text)
    if not found or found[1] not in settings.system_folders or not scan.unquote(found[2]):
        raise invalid_syntax(f"Write sysdir set {'|'.join(settings.system_folders)} FOLDER.")
    settings.system_folders[found[1]] = scan.unquote(found[2])
    settings.adopath = _changed(settings.adopath, "+", found[1])


@declares(_WHICH)
def which(session: Session, call: Call) -> None:
    """Say whether a command is built in, or where its ado-file is.

    Syntax:
        which name
    Example:
        which mdraws
    """
    if not (name := scan.unquote(_WHICH.parse(call.text).main)):
        raise invalid_syntax("Write which NAME.")
    if "all" in _WHICH.parse(call.text).options:
        session.out.line("note: option all skipped; only the one that would run is shown")
    word = name.removesuffix(".ado")
    path = on_adopath(session, name if "." in name else f"{name}.ado")
    if (command := session.commands.find(word)) and not (path and prefers_ado_file(session, word)):
        session.out.line(f"built-in command:  {command.name}")
    elif path:
        session.out.line(str(path))
    else:
        raise StataError(111, f"command {name} not found as either built-in or ado-file")


@declares(_FINDFILE)
def findfile(session: Session, call: Call) -> None:
    """Find a file along the adopath, or in other folders, and leave its path in r(fn).

    Syntax:
        findfile filename [, path(folder;folder...)]
    Example:
        save panel, replace
        findfile panel.dta
    """
    parsed = _FINDFILE.parse(call.text)
    if not (name := scan.unquote(parsed.main)):
        raise invalid_syntax("Write findfile FILENAME.")
    folders = [scan.unquote(folder) for folder in parsed.options.text("path").split(";")]
    if not (path := on_adopath(session, name, list(filter(None, folders)))):
        raise StataError(601, f'file "{name}" not found')
    session.out.line(str(path))
    session.r = {"fn": path.as_posix()}
