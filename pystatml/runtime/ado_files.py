"""Finds a user's ado-files along the adopath."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pystatml.syntax.scan import quoted

if TYPE_CHECKING:
    from pystatml.runtime.session import Session


def ado_file(session: Session, name: str) -> Path | None:
    return on_adopath(session, f"{name}.ado") if name.isidentifier() and len(name) <= 32 else None


def on_adopath(session: Session, file: str) -> Path | None:
    """A file may also lie in a subfolder named after its first letter."""
    settings = session.settings
    folders = [session.path(quoted(settings.system_folders.get(f, f))) for f in settings.adopath]
    paths = (folder / inner / file for folder in folders for inner in ("", file[:1]))
    return next(filter(os.path.isfile, paths), None)
