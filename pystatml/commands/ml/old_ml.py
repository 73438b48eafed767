"""What ml did otherwise before version 11, when programs read its state from matrices."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from pystatml.commands.ml.model import Model
from pystatml.commands.ml.state import State
from pystatml.data.matrix import Matrix
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

FIRST_VERSION_IN_MATA = 11
_COEFFICIENTS = "ML_b"


def stops_without_error(model: Model, options: Options) -> bool:
    """Programs then asked for a few steps with iterate(), and ml only warned."""
    return model.version < FIRST_VERSION_IN_MATA and "iterate" in options


@contextmanager
def shared_coefficients(session: Session) -> Iterator[None]:
    """Around a subcommand: the matrix ML_b holds the model's current values, and may set them."""
    if session.frame.version >= FIRST_VERSION_IN_MATA:
        yield
        return
    state = session.state(State)
    model, held = state.model, session.matrices.get(_COEFFICIENTS)
    is_changed = state.shared_b is not None and held is not state.shared_b
    if model and held and is_changed and held.shape == (1, len(model.layout.names)):
        model.b = held.values[0, model.layout.estimated]
    yield
    if model := state.model:
        state.shared_b = Matrix.of(model.layout.spread(model.b), None, model.layout.names)
        session.set_matrix(_COEFFICIENTS, state.shared_b)
        session.globals[_COEFFICIENTS] = _COEFFICIENTS
    elif state.shared_b:
        state.shared_b = None
        session.matrices.pop(_COEFFICIENTS, None)
        session.globals.pop(_COEFFICIENTS, None)
