"""A session's macros, scalars and matrices, each seen as a dictionary."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

from pystatml.api.conversions import as_macro, as_matrix, as_scalar, matrix_as_frame
from pystatml.errors import StataError
from pystatml.runtime.session import Session

_LOCAL_NAME = r"\w{1,31}"
_GLOBAL_NAME = r"[^\W\d_]\w{0,31}"


class Named(MutableMapping[str, Any]):
    def __init__(
        self,
        held: Callable[[], dict[str, Any]],
        store: Callable[[str, Any], None],
        shown: Callable[[Any], Any] = lambda value: value,
    ) -> None:
        """`held` is asked each time, since a command may put another dictionary in its place."""
        self._held, self._store, self._shown = held, store, shown

    def __getitem__(self, name: str) -> Any:
        if name not in self._held():
            raise KeyError(name)
        return self._shown(self._held()[name])

    def __setitem__(self, name: str, value: Any) -> None:
        self._store(name, value)

    def __delitem__(self, name: str) -> None:
        del self._held()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._held())

    def __len__(self) -> int:
        return len(self._held())

    def __repr__(self) -> str:
        return repr(dict(self))


def local_macros(session: Session) -> Named:
    return _macros(lambda: session.locals, _LOCAL_NAME)


def global_macros(session: Session) -> Named:
    return _macros(lambda: session.globals, _GLOBAL_NAME)


def _macros(held: Callable[[], dict[str, str]], valid_name: str) -> Named:
    def store(name: str, value: object) -> None:
        if not re.fullmatch(valid_name, name):
            raise StataError(198, f"{name} invalid name")
        held()[name] = as_macro(value)

    return Named(held, store)


def scalars(session: Session) -> Named:
    return Named(
        lambda: session.scalars, lambda name, value: session.set_scalar(name, as_scalar(value))
    )


def matrices(session: Session) -> Named:
    return Named(
        lambda: session.matrices,
        lambda name, value: session.set_matrix(name, as_matrix(value)),
        matrix_as_frame,
    )
