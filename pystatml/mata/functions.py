"""The user's functions and structures, which are compiled when they are first called."""

from __future__ import annotations

from collections.abc import Container
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pystatml.mata import tree
from pystatml.mata.compiler import Surroundings, compiled
from pystatml.mata.library.registry import count
from pystatml.mata.routines import Routine
from pystatml.mata.values import Cell, Instance, Value, blank, copied, packed, require_room
from pystatml.mata.variables import Variables

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

STATEMENT = "<istmt>"


class Namespace(dict[str, "tree.Definition | tree.Structure"]):
    """The functions of the session, of one ado-file, or of the packages' libraries."""

    __hash__ = object.__hash__  # type: ignore[assignment]
    __eq__ = object.__eq__


class Function(Routine):
    def __init__(self, definition: tree.Definition, home: Namespace, workspace: Workspace) -> None:
        self.name = definition.name
        self.least, self.most = definition.required, len(definition.parameters)
        self.definition = definition
        self._home = home
        self._workspace = workspace
        self._references: Container[int] | None = None
        self.run = self._compile_and_run

    @cached_property
    def variables(self) -> Variables:
        return Variables(self.definition, partial(self._workspace.find, home=self._home))

    @property
    def references(self) -> Container[int]:  # type: ignore[override]
        if self._references is None:
            # A function that calls itself is taken to change all its arguments in that call.
            self._references = range(self.most)
            shared, names = self.variables.shared, self.variables.parameters
            self._references = {place for place, name in enumerate(names) if name in shared}
        return self._references

    def _compile_and_run(self, *arguments: Value) -> Value:
        workspace, _ = self._workspace, self.references  # these settle `variables`
        require = partial(workspace.require, home=self._home)
        surroundings = Surroundings(require, workspace.external, workspace.show)
        title = self.name if self.name == STATEMENT else f"{self.name}()"
        self.run = compiled(self.definition, self.variables, surroundings, title)
        return self.run(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled code cannot be sent to a worker process."""
        return Function, (self.definition, self._home, self._workspace)


class Constructor(Routine):
    """name(), name(columns) and name(rows, columns) make instances of a structure."""

    least, most, references = 0, 2, ()

    def __init__(self, structure: tree.Structure, home: Namespace, workspace: Workspace) -> None:
        self.name = structure.name
        self._members = structure.members
        self._home = home
        self._workspace = workspace
        self.run = self._instances

    def _instances(self, *sizes: Value) -> Value:
        instance = Instance(
            self.name, {name: Cell(self._unset(kind)) for name, kind in self._members}
        )
        if not sizes:
            return instance
        rows, columns = [1, *map(count, sizes)][-2:]
        require_room(rows, 50 * columns)
        return packed(copied(np.full((rows, columns), instance, object)))

    def _unset(self, kind: tree.Type) -> Value:
        if kind.structure and kind.shape == "scalar":
            return self._workspace.require(kind.structure, self._home).run()
        return blank(kind)
