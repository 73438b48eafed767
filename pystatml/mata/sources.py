"""Finds the Mata source that stands for a package's compiled .mo or .mlib file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pystatml.data.files.text import read_noted, read_text
from pystatml.errors import StataError
from pystatml.mata.errors import MataError, lacking
from pystatml.mata.library.lacking import is_lacking
from pystatml.runtime import interpreter
from pystatml.runtime.ado_files import adopath_folders, on_adopath
from pystatml.syntax.statements import Statement, read_statements

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

# A source file also builds its library, and may clear the session or erase files to do so.
_DEFINING = re.compile(r"(?:vers\w*\s+[\d.]+\s*:\s*)?(?:mata\s*:?\s*$|loc(?:al?)?\s|include\s)")
_LOOP = re.compile(r"(?:forv\w*|foreach)\s")
# Some packages ship all their source files in one help file.
_NEXT_SOURCE = re.compile(r"(?m)^\*! \{smcl\}")
_TYPE_WORDS = (
    "void|function|real|string|numeric|transmorphic|pointer|struct|scalar|matrix|\\w*vector"
)


def _files(session: Session, pattern: str) -> Iterator[Path]:
    for folder in adopath_folders(session):
        yield from sorted([*folder.glob(pattern), *folder.glob(f"?/{pattern}")])


class Source(NamedTuple):
    path: Path
    text: str


def source_of(session: Session, name: str) -> Source | None:
    """As in Stata, a function is sought only where a compiled file promises it."""
    compiled = on_adopath(session, f"{name}.mo")
    if not compiled and not any(_files(session, "l*.mlib")):
        return None
    typed = rf"(?:(?:{_TYPE_WORDS})\b|`\w+')[\w \t()`']*?(?<![\w`])"
    definition = re.compile(
        rf"(?m)^[ \t]*(?:{typed}\s*{name}\s*\(|(?:struct|class)\s+{name}\s*\{{)"
    )
    own = (on_adopath(session, f"{name}.{suffix}") for suffix in ("mata", "do") if compiled)
    others = (path for pattern in ("*.mata", "*_source.*hlp") for path in _files(session, pattern))
    for path in chain(filter(None, own), others):
        for text in _NEXT_SOURCE.split(read_text(path).replace("\xa0", " ")):
            if name in text and definition.search(text):
                read_noted(path, session.out.caution)  # only the file that is used gets a note
                return Source(path, text)
    return None


def _only_defines(statement: Statement) -> bool:
    if _LOOP.match(statement.text) and statement.body:
        return all(map(_only_defines, statement.body))
    return bool(_DEFINING.match(statement.text))


def read(session: Session, source: Source) -> None:
    """Run its Mata blocks, and the macros that they use."""
    statements = read_statements(source.text.split("\n"), source.path.name)
    session.enter()
    try:
        with session.out.muted():
            for statement in statements:
                if statement.text == "exit":
                    break
                if _only_defines(statement):
                    interpreter.run_block(session, [statement])
    finally:
        session.leave()


def not_found(session: Session, name: str) -> StataError:
    if is_lacking(name):
        return lacking(f"function {name}()")
    spelt = name.encode() + b"\0"
    holders = (path for path in _files(session, "l*.mlib") if spelt in path.read_bytes())
    if path := on_adopath(session, f"{name}.mo") or next(holders, None):
        hint = (
            f"Only Stata can read {path.name}, and no .mata file on the adopath defines {name}()."
        )
        return lacking(f"function {name}(), which comes without its source,", hint)
    return MataError(3499, f"{name}() not found")
