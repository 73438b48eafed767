"""ssc, net and ado."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pystatml.commands.language.skipped import note_skipped
from pystatml.commands.packages import installing
from pystatml.commands.packages.package import PACKAGE_NAME, Package
from pystatml.commands.packages.sites import Site
from pystatml.data.files.text import decode_noted
from pystatml.errors import StataError
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, Subcommands, declares
from pystatml.syntax.grammar import Grammar

_SSC = Grammar("main", "all replace BINary")
_NET = Grammar("main", "all replace force FRom()")
_NAME = Grammar("main")
_FIND = Grammar("main", "Find()")
_ADO = Subcommands(
    "ado", {"dir": _FIND, "Describe": _FIND, "uninstall": _NAME, "update": Grammar("main", "*")}
)
_JOURNALS = {
    "sj": "http://www.stata-journal.com/software/sj",
    "stb": "http://www.stata.com/stb/stb",
}


@dataclass
class _Net:
    """The site that net from has chosen."""

    address: str = ""


@contextmanager
def _failure_as_note(session: Session, call: Call) -> Iterator[None]:
    try:
        yield
    except StataError as error:
        session.out.line(f"note: {call.word} skipped: {error.message}. {error.hint}".rstrip())


@declares(FREE_TEXT)
def ssc(session: Session, call: Call) -> None:
    """Install a community package from the SSC archive, or from the URL or folder in PYSTATML_SSC.

    If that fails, a note says why and the script goes on. docs/reference/packages.md lists the
    packages that have been tried.

    Syntax:
        ssc install package [, all replace]
        ssc {describe|uninstall} package
        ssc copy filename [, replace]
        ssc type filename
    Example:
        ssc install oglm
    """
    word, rest = scan.first_word(call.text)
    subcommand = abbreviations.expand(word, "INSTall Describe uninstall copy type")
    if not subcommand:
        note_skipped(session, call, "has ssc install, describe, uninstall, copy and type")
        return
    with _failure_as_note(session, call):
        parsed = _SSC.parse(rest)
        name = scan.unquote(parsed.main).lower()
        if not PACKAGE_NAME.fullmatch(name):
            raise StataError(198, "one name must follow")
        site = Site.of_ssc(session, name)
        if subcommand == "install":
            installing.install(session, site, name, parsed.options)
        elif subcommand == "describe":
            installing.describe(session, Package.read(site, name, session.out.caution))
        elif subcommand == "uninstall":
            installing.uninstall(session, name)
        elif subcommand == "copy":
            installing.copy_here(session, {name: site.read(name)}, "replace" in parsed.options)
        else:
            session.out.lines(decode_noted(site.read(name), name, session.out.caution).splitlines())


@declares(FREE_TEXT)
def net(session: Session, call: Call) -> None:
    """Install a package from a URL or a folder. net get copies its examples and data.

    If that fails, a note says why and the script goes on.

    Syntax:
        net {install|get|describe} package [, from(url|folder) all replace force]
        net {from url|folder | cd subfolder}
        net {sj volume-issue | stb issue} [package]
        net set ado folder
    Example:
        net install mine, from(packages)
    """
    word, rest = scan.first_word(call.text)
    subcommand = abbreviations.expand(word, "INStall get Describe from cd sj stb set")
    chosen = session.state(_Net)
    with _failure_as_note(session, call):
        if subcommand in ("install", "get", "describe"):
            _from_site(session, subcommand, rest)
        elif subcommand == "from":
            chosen.address = Site.named(session, scan.unquote(rest)).address
        elif subcommand == "cd":
            chosen.address = _site(session, "").locate(scan.unquote(rest))
        elif subcommand in _JOURNALS:
            chosen.address = _JOURNALS[subcommand] + scan.first_word(rest)[0]
        elif subcommand == "set" and scan.first_word(rest)[0] == "ado":
            execute(session, f"sysdir set PLUS {scan.first_word(rest)[1]}")
        else:
            note_skipped(session, call, "has net install, get, describe, from, cd, sj and set ado")


def _site(session: Session, given: str) -> Site:
    if not (address := given or session.state(_Net).address):
        raise StataError(198, "no site was named", "Add the option from().")
    return Site.named(session, address)


def _from_site(session: Session, subcommand: str, text: str) -> None:
    parsed = _NET.parse(text)
    name, options = scan.unquote(parsed.main).removesuffix(".pkg"), parsed.options
    address, _, name = name.rpartition("/")
    site = _site(session, options.text("from") or address)
    if subcommand == "install":
        installing.install(session, site, name, options)
        return
    package = Package.read(site, name, session.out.caution)
    if subcommand == "describe":
        installing.describe(session, package)
    else:
        replace = "replace" in options or "force" in options
        installing.copy_here(session, package.contents(package.ancillary), replace)


@declares(ParsedBy(lambda text: _ADO.check(text or "dir")))
def ado(session: Session, call: Call) -> None:
    """List, describe or remove the packages in the PLUS folder.

    Syntax:
        ado [dir [package] [, find(text)]]
        ado {describe|uninstall} {package|[#]}
    Example:
        ado dir
    """
    subcommand, rest = _ADO.split(call.text or "dir")
    if subcommand == "update":
        adoupdate(session, call)
    elif subcommand == "uninstall":
        installing.uninstall(session, _NAME.parse(rest).main)
    else:
        parsed, in_full = _FIND.parse(rest), subcommand == "describe"
        for number, entry in installing.chosen(session, parsed.main):
            if parsed.options.text("find").lower() in entry.text.lower():
                session.out.lines(installing.listing(session, number, entry, in_full))


@declares(FREE_TEXT)
def adoupdate(session: Session, call: Call) -> None:
    """This command is skipped with a note. `ssc install` with the option replace updates a package.

    Syntax:
        adoupdate ...
    Example:
        adoupdate
    """
    note_skipped(session, call, "updates a package by ssc install NAME, replace")
