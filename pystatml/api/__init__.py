"""The Python face."""

from pystatml.api.session import Session

__all__ = ["Session"]
