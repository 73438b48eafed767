"""Finds a user's ado-files along the adopath."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pystatml.errors import StataError
from pystatml.syntax.scan import quoted

if TYPE_CHECKING:
    from pystatml.runtime.session import Session


def ado_file(session: Session, name: str) -> Path | None:
    return on_adopath(session, f"{name}.ado") if name.isidentifier() and len(name) <= 32 else None


def prefers_ado_file(session: Session, name: str) -> bool:
    """Whether the user has put an ado-file of this name before the built-in, by set adofirst."""
    names = session.settings.ado_first
    return name in names or "_all" in names


def adopath_folders(session: Session, instead: Sequence[str] = ()) -> list[Path]:
    settings = session.settings
    named = (settings.system_folders.get(entry, entry) for entry in instead or settings.adopath)
    return [session.path(quoted(folder)) for folder in named]


def on_adopath(session: Session, file: str, instead: Sequence[str] = ()) -> Path | None:
    """A file may also lie in a subfolder named after its first letter."""
    folders = adopath_folders(session, instead)
    paths = (folder / inner / file for folder in folders for inner in ("", subfolder_of(file)))
    return next(filter(os.path.isfile, paths), None)


def subfolder_of(file: str) -> str:
    first = file[:1].lower()
    return first if "a" <= first <= "z" else "_"


def with_failed_installs(session: Session, name: str, error: StataError) -> StataError:
    """The error for an unknown name. A package of any name may have been meant to bring it."""
    failed = session.failed_installs
    causes = [f"The package {package} was not installed: {failed[package]}" for package in failed]
    if name in failed:
        # Any advice on a built-in to use instead still holds; that on installing does not.
        advice = [line for line in error.hint.splitlines() if f"install {name}" not in line]
        error.hint = "\n".join([causes[list(failed).index(name)], *advice])
    else:
        error.hint = "\n".join(filter(None, [error.hint, *causes]))
    return error
