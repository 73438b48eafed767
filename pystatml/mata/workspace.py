"""All that Mata remembers in a session: its global variables and its functions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pystatml.errors import StataError
from pystatml.mata import library, sources, tree
from pystatml.mata.display import value_lines
from pystatml.mata.errors import MataError, Stop, compile_error
from pystatml.mata.functions import STATEMENT, Constructor, Function, Namespace
from pystatml.mata.routines import Routine
from pystatml.mata.values import VOID, Cell, Value, blank
from pystatml.mata.views import Columns

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_MOST_STATEMENTS_KEPT = 1000


class Workspace:
    session: Session
    columns: Columns

    def __init__(self) -> None:
        self.globals: dict[str, Cell] = {}
        self.public = Namespace()
        #: What was read from the sources of packages' compiled libraries.
        self.libraries = Namespace()
        self.is_reading_library = False
        #: One-line statements by their text, since an evaluator repeats them.
        self.statements: dict[tuple[str, Namespace], list[Function]] = {}
        self._routines: dict[object, Routine] = {}

    @staticmethod
    def of(session: Session) -> Workspace:
        workspace = session.state(Workspace)
        if getattr(workspace, "session", None) is not session:
            workspace.session, workspace.columns = session, Columns(session)
        return workspace

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"statements": {}, "_routines": {}}

    def clear(self) -> None:
        self.globals.clear()
        self.public.clear()
        self.relink()

    def keep_as_library(self) -> None:
        """For mata mosave and mata mlib: what was saved is still found after mata clear."""
        self.libraries.update(self.public)

    # Functions

    @property
    def home(self) -> Namespace:
        """Where the code that is now read or run keeps its functions."""
        session = self.session
        if self.is_reading_library:
            return self.libraries
        if session.ado_private is not None:
            return session.ado_private.setdefault("mata", Namespace())
        program = session.frame.program
        return program.private.get("mata", self.public) if program else self.public

    @property
    def callers_home(self) -> Namespace:
        """That of the nearest running program that has functions of its own."""
        programs = (frame.program for frame in reversed(self.session.frames) if frame.program)
        return next((each.private["mata"] for each in programs if each.private), self.public)

    def define(self, definition: tree.Definition | tree.Structure) -> None:
        home = self.public if self.session.frame.program else self.home
        home = self.libraries if self.is_reading_library else home
        if definition.name in home and home is not self.libraries:
            hint = f"Use mata drop {definition.name}() or mata clear first."
            raise compile_error(f"{definition.name}() already exists", hint)
        home[definition.name] = definition
        self.relink()

    def relink(self) -> None:
        """Compiled code is bound to the functions that it calls, and these have changed."""
        self._routines.clear()
        self.statements.clear()

    def find(self, name: str, home: Namespace) -> Routine | None:
        for namespace in (home, self.public, self.libraries):
            if definition := namespace.get(name):
                if definition not in self._routines:
                    self._routines[definition] = (
                        Function(definition, namespace, self)
                        if isinstance(definition, tree.Definition)
                        else Constructor(definition, namespace, self)
                    )
                return self._routines[definition]
        if name not in self._routines and (builtin := library.find(name)):
            self._routines[name] = builtin.bound_to(self)
        return self._routines.get(name)

    def require(self, name: str, home: Namespace) -> Routine:
        """As `find`, and then among the sources of packages."""
        if routine := self.find(name, home):
            return routine
        if source := sources.source_of(self.session, name):
            before, self.is_reading_library = self.is_reading_library, True
            try:
                sources.read(self.session, source)
            finally:
                self.is_reading_library = before
        if routine := self.find(name, home):
            return routine
        raise sources.not_found(self.session, name)

    # Variables

    def external(self, name: str, declared: tree.Type = tree.ANY) -> Cell:
        if name not in self.globals:
            is_instance = declared.structure and declared.shape == "scalar"
            value = (
                self.require(declared.structure, self.home).run()
                if is_instance
                else blank(declared)
            )
            self.globals[name] = Cell(value)
        return self.globals[name]

    def show(self, value: Value) -> None:
        out = self.session.out
        if value is not VOID and not out.quiet:
            out.lines(value_lines(value, out.linesize))

    # Running

    def prepared(self, statement: tree.Node) -> Function:
        """A statement outside any function is one whose variables are all external."""
        names = dict.fromkeys(n.name for n in tree.walk(statement) if isinstance(n, tree.Name))
        externals = tree.Declare([tree.Declared(name, tree.Type()) for name in names], True)
        body = tree.Block([externals, statement])
        return Function(tree.Definition(STATEMENT, tree.Type(), [], 0, body), self.home, self)

    def remember(self, text: str, statements: list[Function]) -> None:
        if len(self.statements) > _MOST_STATEMENTS_KEPT:
            self.statements.clear()
        self.statements[text, self.home] = statements

    def run(self, statement: Function) -> None:
        with self.running():
            variables = statement.variables
            for name in variables.externals:
                if name not in self.globals and name not in variables.assigned:
                    raise MataError(3499, f"{name} not found", where=STATEMENT)
            absent = [name for name in variables.externals if name not in self.globals]
            try:
                statement.run()
            except StataError:
                for name in absent:  # a failed assignment makes no variable
                    if name in self.globals and not getattr(self.globals[name].value, "size", 1):
                        del self.globals[name]
                raise

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around every passage from Stata into Mata."""
        self.columns.hand_over()
        try:
            yield
        except Stop:
            pass
        except RecursionError:
            hint = "Does a function call itself for ever?"
            raise MataError(3998, hint=hint, where=STATEMENT) from None
        except MemoryError:
            raise MataError(3900, "unable to allocate memory", where=STATEMENT) from None
        finally:
            self.columns.hand_over()
