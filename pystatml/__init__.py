"""Stata's maximum-likelihood and discrete-choice commands, without Stata.

`Session`, `StataError` and `%load_ext pystatml` are the whole public interface.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pystatml.errors import StataError
from pystatml.version import VERSION as __version__

if TYPE_CHECKING:
    from pystatml.api import Session

__all__ = ["Session", "StataError", "__version__"]


def load_ipython_extension(shell: Any) -> None:
    """Called by `%load_ext pystatml`."""
    from pystatml.api.magic import register

    register(shell)


def __getattr__(name: str) -> Any:
    # Loaded late, so that the command line can set up BLAS before NumPy is imported.
    if name == "Session":
        from pystatml.api import Session

        return Session
    raise AttributeError(f"module 'pystatml' has no attribute {name!r}")
