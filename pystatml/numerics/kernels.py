"""Chooses the build of a vectorized kernel that this CPU can run."""

from __future__ import annotations

import os
from functools import cache
from importlib import import_module
from typing import Any

from pystatml.numerics.compiled import cpu


def instruction_set() -> str:
    """PYSTATML_SIMD=baseline gives the same bits on new and old CPUs of one platform."""
    forced = os.environ.get("PYSTATML_SIMD") == "baseline"
    return "avx2" if cpu.has_avx2_and_fma() and not forced else "baseline"


@cache
def load(name: str) -> Any:
    """The extension module built from cython_ext/vectorized/NAME.pyx."""
    return import_module(f"pystatml.numerics.compiled.{instruction_set()}.{name}")
