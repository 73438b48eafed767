"""Mata's library. Each module registers its functions, and is loaded when one is sought."""

from __future__ import annotations

from importlib import import_module

from pystatml.mata.library.registry import BUILTINS, Builtin

# In the order in which they are searched: the commonest and lightest first.
MODULES = (
    ".shapes", ".results", ".data", ".text", ".elements", ".summaries", ".ordering", ".algebra",
    ".draws", ".system", ".metadata", ".containers", ".files", ".simulators", ".polynomials",
    "..optimization.optimize", "..optimization.moptimize", "..optimization.derivatives",
)  # fmt: skip


def find(name: str) -> Builtin | None:
    for module in MODULES:
        if name in BUILTINS:
            break
        import_module(module, __name__)
    return BUILTINS.get(name)


def names() -> list[str]:
    find("")
    return sorted(BUILTINS)
