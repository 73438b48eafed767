"""zipfile and unzipfile."""

from __future__ import annotations

import re
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from pystatml.commands.files import paths
from pystatml.data.files.atomic import writing
from pystatml.data.files.opening import reading
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, TextAndOptions, declares
from pystatml.syntax.options import Options

_UNZIPFILE = TextAndOptions("REPLACE")
#: What a damaged, encrypted or oddly compressed archive raises.
_UNREADABLE = (BadZipFile, EOFError, NotImplementedError, RuntimeError, ValueError, zlib.error)


@declares(_UNZIPFILE)
def unzipfile(session: Session, call: Call) -> None:
    """Extract a zip archive into the working folder. Without replace, existing files stay.

    An archive with a name that leads out of the working folder is refused as a whole.

    Syntax:
        unzipfile filename [, replace]
    Example:
        save panel, replace
        zipfile panel.dta, saving(data, replace)
        unzipfile data, replace
    """
    name, options = _UNZIPFILE.parse(call.text)
    path = paths.source_path(session, name, ".zip")
    with reading(path) as file:
        try:
            with ZipFile(file) as archive:
                _extract(session, archive, "replace" in options)
        except _UNREADABLE as error:
            raise StataError(
                610, f"file {path} is not a readable zip archive", f"{error}"
            ) from None
    session.out.lines(["", f"successfully unzipped {path.name} to current directory"])


def _extract(session: Session, archive: ZipFile, replace: bool) -> None:
    targets = [(member, _target(session, member)) for member in archive.infolist()]
    size = sum(member.file_size for member, _ in targets)
    if size > shutil.disk_usage(session.directory).free:
        raise StataError(699, "insufficient disk space", f"The files take {size:,} bytes.")
    if damaged := archive.testzip():
        raise BadZipFile(f"{damaged} is damaged.")
    counts = {"processed": float(len(targets)), "skipped": 0.0, "extracted": 0.0}
    for member, target in targets:
        if not member.is_dir() and target.exists() and not replace:
            session.out.line(f"    skipping: {member.filename} (it exists; see the option replace)")
            counts["skipped"] += 1
            continue
        (target if member.is_dir() else target.parent).mkdir(parents=True, exist_ok=True)
        if not member.is_dir():
            with archive.open(member) as source, writing(target, replace=True) as file:
                shutil.copyfileobj(source, file)
        session.out.line(f"    {'creating' if member.is_dir() else 'inflating'}: {member.filename}")
        counts["extracted"] += 1
    session.r = dict(counts)


def _target(session: Session, member: ZipInfo) -> Path:
    """Links already in the folder are followed; one in the archive becomes a plain file."""
    name, folder = member.filename.replace("\\", "/"), session.directory.resolve()
    target = (folder / name).resolve()
    is_special = target.exists() and not (target.is_file() or target.is_dir())
    if re.match(r"/|\w:", name) or is_special or not target.is_relative_to(folder):
        hint = "Its name leads out of the working folder. Nothing was extracted."
        raise StataError(693, f"could not extract {member.filename}", hint)
    if session.guard_file:
        session.guard_file(target)
    return target


def _parse_zipfile(text: str) -> tuple[list[str], str, Options]:
    names, options = TextAndOptions("SAVing(filename) !saving").parse(text)
    if not names:
        raise invalid_syntax("Name the files or folders to put into the archive.")
    return scan.words(names), *TextAndOptions("REPLACE").parse(options.raw("saving"))


@declares(ParsedBy(_parse_zipfile))
def zipfile(session: Session, call: Call) -> None:
    """Put files and folders into a zip archive. A name may hold * and ?.

    Syntax:
        zipfile names, saving(filename [, replace])
    Example:
        save panel, replace
        zipfile *.dta, saving(data, replace)
    """
    names, archive_name, options = _parse_zipfile(call.text)
    target = paths.target_path(session, archive_name, ".zip", options)
    found = (file.resolve() for name in names for file in _files(session, name))
    files = [file for file in dict.fromkeys(found) if file != target.resolve()]
    folder = session.directory.resolve()
    with (
        writing(target, replace="replace" in options) as output,
        ZipFile(output, "w", ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        for file in files:
            archive.write(
                file, file.relative_to(folder) if file.is_relative_to(folder) else file.name
            )
    session.out.line(f"zip file {target} saved")
    session.r = {"archived": float(len(files))}


def _files(session: Session, name: str) -> Iterator[Path]:
    path = session.path(name)
    if not (matches := [path] if path.exists() else sorted(path.parent.glob(path.name))):
        raise StataError(601, f"file {scan.unquote(name)} not found")
    for match in matches:
        yield from filter(Path.is_file, sorted(match.rglob("*")) if match.is_dir() else [match])
