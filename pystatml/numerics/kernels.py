"""Chooses the build of a vectorized kernel that this CPU can run."""

from __future__ import annotations

import os
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, overload

from pystatml.numerics.compiled import cpu

if TYPE_CHECKING:
    from pystatml.numerics.compiled import baseline


def instruction_set() -> str:
    """PYSTATML_SIMD=baseline gives the same bits on new and old CPUs of one platform."""
    forced = os.environ.get("PYSTATML_SIMD") == "baseline"
    return "avx2" if cpu.has_avx2_and_fma() and not forced else "baseline"


@overload
def load(name: Literal["bivariate_normal"]) -> baseline.BivariateNormalKernel: ...
@overload
def load(name: Literal["class_logits"]) -> baseline.ClassLogitsKernel: ...
@overload
def load(name: Literal["ghk"]) -> baseline.GhkKernel: ...
@overload
def load(name: Literal["logit_tree"]) -> baseline.LogitTreeKernel: ...
@overload
def load(name: Literal["mixed_logit"]) -> baseline.MixedLogitKernel: ...
@overload
def load(name: Literal["mvnp"]) -> baseline.MvnpKernel: ...
@overload
def load(name: Literal["normal"]) -> baseline.NormalKernel: ...
@overload
def load(name: Literal["permutation_sums"]) -> baseline.PermutationSumsKernel: ...
@overload
def load(name: Literal["points"]) -> baseline.PointsKernel: ...
@overload
def load(name: Literal["random_effects"]) -> baseline.RandomEffectsKernel: ...
@cache
def load(name: str) -> Any:
    """The extension module built from cython_ext/vectorized/NAME.pyx."""
    return import_module(f"pystatml.numerics.compiled.{instruction_set()}.{name}")
