"""What ml remembers between its subcommands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pystatml.commands.ml.model import Model
from pystatml.commands.ml.workspace import Workspace
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.runtime.scratch import Scratch
from pystatml.runtime.session import Session


@dataclass
class State(Scratch):
    model: Model | None = None
    #: Where an evaluator is running now, for mleval and the sums.
    workspace: Workspace | None = None
    #: What ml hold has set aside.
    held: list[Model | None] = field(default_factory=list)
    #: The matrix ML_b as ml last wrote it, before version 11.
    shared_b: Matrix | None = None
    is_tracing: bool = False
    #: The evaluator's calls and seconds by `todo`; None while ml count is off.
    calls: Counter[int] | None = None
    seconds: dict[int, float] = field(default_factory=dict)


def current_model(session: Session, subcommand: str) -> Model:
    model = session.state(State).model
    if model is None:
        hint = f"ml {subcommand} works on the model that an earlier ml model defined, so it comes\n"
        hint += "after that line. ml maximize ends a model, unless it has the option noclear."
        raise StataError(198, "you must issue -ml model- first", hint)
    return model


def set_model(session: Session, model: Model | None) -> None:
    """Make a model the current one. An evaluator that used ml gets its own macros back."""
    state = session.state(State)
    for name in state.model.macros() if state.model else ():
        session.globals.pop(name, None)
    state.model = model
    if model:
        session.globals.update(model.macros())
    elif state.workspace:
        session.globals.update(state.workspace.macros)


@contextmanager
def opened_workspace(session: Session, model: Model) -> Iterator[Workspace]:
    """Whatever happens inside, the data, e() and the state of ml come back."""
    state, data, estimates = session.state(State), session.data, session.e
    outer = state.model, state.workspace
    macros = {name: text for name, text in session.globals.items() if name.startswith("ML_")}
    session.enter().version = model.version
    try:
        state.model, state.workspace = None, Workspace(session, model)
        session.globals.update(state.workspace.macros)
        with session.inner_work():
            yield state.workspace
        data = state.workspace.users_data()
    finally:
        session.data, session.e = data, estimates
        session.leave()
        for name in state.workspace.macros if state.workspace else ():
            session.globals.pop(name, None)
        session.globals.update(macros)
        state.model, state.workspace = outer
