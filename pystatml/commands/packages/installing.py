"""The work of ssc and net. What fails here is a note: the script may not need the package."""

from __future__ import annotations

from collections.abc import Iterator

from pystatml.commands.packages.package import Package
from pystatml.commands.packages.plus import Installed, Plus, refuse_to_overwrite, write_together
from pystatml.commands.packages.sites import Site
from pystatml.errors import StataError
from pystatml.output.smcl import plain_text
from pystatml.runtime.ado_files import adopath_folders, prefers_ado_file
from pystatml.runtime.interpreter import forget_ado_programs
from pystatml.runtime.session import Session
from pystatml.runtime.system_values import system_value
from pystatml.syntax.options import Options


def plus_folder(session: Session) -> Plus:
    return Plus(adopath_folders(session, ["PLUS"])[0])


def install(session: Session, site: Site, name: str, options: Options) -> None:
    plus, out = plus_folder(session), session.out
    replace = "replace" in options or "force" in options
    is_there = any(entry.name == name for entry in plus.packages)
    if is_there and not replace and "all" not in options:
        out.line(f"{name} is already installed; the option replace fetches it again.")
        return
    try:
        package = Package.read(site, name, session.out.caution)
        programs = package.contents(package.programs)
        examples = package.contents(package.ancillary) if "all" in options else {}
        if not replace:
            refuse_to_overwrite(session.directory, examples)
        plus.install(package, programs, str(system_value(session, "current_date")).strip(), replace)
    except StataError as error:
        _note_failure(session, name, error, is_there)
        return
    session.failed_installs.pop(name, None)
    forget_ado_programs(session)
    out.lines([f"installing into {plus.folder}...", "installation complete."])
    out.lines(f"note: {text}" for text in _cautions(session, package))
    if examples:
        copy_here(session, examples, replace)


def _note_failure(session: Session, name: str, error: StataError, is_there: bool) -> None:
    cause = f"{error.message}. {error.hint}".strip()
    if is_there:
        session.out.line(f"note: {name} stays as it was installed: {cause}")
        return
    session.failed_installs[name] = cause
    session.out.line(f"note: {name} was not installed: {cause}")
    if session.commands.find(name):
        session.out.line(f"      The command {name} is built in, and runs without it.")


def _cautions(session: Session, package: Package) -> Iterator[str]:
    if package.has_plugin:
        yield "its plugin was left out, since only Stata can run it. Some options may need it."
    if compiled := " ".join(package.compiled_without_source):
        yield f"only Stata can read {compiled}, and there is no Mata source. Some may not run."
    commands = (name.removesuffix(".ado") for name in package.with_suffix(".ado"))
    built_in = (name for name in commands if session.commands.find(name))
    if hidden := " ".join(name for name in built_in if not prefers_ado_file(session, name)):
        yield f"built-in commands come first. For the package's own, type set adofirst {hidden}"


def copy_here(session: Session, files: dict[str, bytes], replace: bool) -> None:
    if not replace:
        refuse_to_overwrite(session.directory, files)
    write_together(session.directory, files)
    session.out.lines(f"{name} copied to the working folder" for name in files)


def describe(session: Session, package: Package) -> None:
    lines = ["", f"package {package.name} from {package.site.address}", ""]
    lines += [_indented(session, line) for line in package.description]
    for title, files in (("Installed", package.programs), ("Ancillary", package.ancillary)):
        lines += ["", f"{title} files:", *(f"      {name}" for name in files)] if files else []
    session.out.lines(lines)


def chosen(session: Session, text: str) -> list[tuple[int, Installed]]:
    """Installed packages with their numbers, by name or by [number]; all if there is no text."""
    listed = list(enumerate(plus_folder(session).packages, 1))
    found = [(n, entry) for n, entry in listed if text in ("", entry.name, f"[{n}]")]
    if text and not found:
        raise StataError(111, f"package {text} not found", "ado dir lists what is installed.")
    return found


def listing(session: Session, number: int, entry: Installed, in_full: bool) -> list[str]:
    description = entry.lines("d") if in_full else entry.lines("d")[:1]
    lines = ["", f"[{number}] package {entry.name} from {''.join(entry.lines('S'))}"]
    lines += [_indented(session, line) for line in description]
    if in_full:
        lines += ["", f"Installed on {''.join(entry.lines('D'))}:"]
        lines += [f"      {name}" for name in entry.files]
    return lines


def uninstall(session: Session, text: str) -> None:
    if not text:
        raise StataError(198, "name the package to uninstall")
    number, entry = chosen(session, text)[0]
    plus_folder(session).uninstall(entry.name)
    forget_ado_programs(session)
    session.out.lines([*listing(session, number, entry, False), "", "(package uninstalled)"])


def _indented(session: Session, line: str) -> str:
    return f"      {plain_text(line, 6, session.out.linesize)}".rstrip()
