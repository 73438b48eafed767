"""Whether figures can be drawn, found out without the cost of loading matplotlib."""

from importlib.util import find_spec

from pystatml.errors import StataError


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        hint = "Install it with: pip install matplotlib"
        raise StataError(199, "graphs need matplotlib", hint)
