"""What can be called: a function of the library or of the user, or a structure's constructor."""

from __future__ import annotations

from collections.abc import Callable, Container

from pystatml.mata.errors import MataError
from pystatml.mata.values import Cell, Pointer, Value


class Routine:
    name: str
    least: int
    most: int
    #: The places of the arguments that `run` takes as cells, since it may change them.
    references: Container[int]
    run: Callable[..., Value]
    #: Whether nothing else holds its result.
    gives_new = False

    def call(self, *cells: Cell) -> Value:
        """For callers that did not know the function when they were compiled."""
        if not self.least <= len(cells) <= self.most:
            raise self.miscounted(len(cells))
        shared = self.references
        return self.run(*[cell if i in shared else cell.value for i, cell in enumerate(cells)])

    def miscounted(self, count: int) -> MataError:
        wanted = str(self.most) if self.least == self.most else f"{self.least} to {self.most}"
        text = f"expected {wanted} arguments but received {count}"
        return MataError(3001, text, where=f"{self.name}()")


def routine_at(pointer: Value) -> Routine:
    if type(pointer) is not Pointer:
        raise MataError(3257)
    if not isinstance(pointer.target, Routine):
        raise MataError(3120 if pointer.target is None else 3101)
    return pointer.target
