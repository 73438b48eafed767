"""SciPy's special functions, imported only when the first of them is used."""

from __future__ import annotations

from importlib import import_module
from typing import Any


class _Special:
    def __getattr__(self, name: str) -> Any:
        found = getattr(import_module("scipy.special"), name)
        setattr(self, name, found)
        return found


special = _Special()
