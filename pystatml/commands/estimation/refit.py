"""Runs a fit's command again with other options."""

from __future__ import annotations

from collections.abc import Mapping

from pystatml.data.signature import data_signature
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import typed_options


def with_options(line: str, changes: Mapping[str, str | None]) -> str:
    """The command with these options set to new arguments, or for None, taken out."""
    main, option_text = scan.partition(line, ",")

    def is_changed(typed: str) -> bool:
        return any(name.startswith(typed) and len(typed) >= min(len(name), 2) for name in changes)

    kept = [
        str(o) for o in typed_options(option_text or "") if not (o.argument and is_changed(o.name))
    ]
    added = [f"{name}({argument})" for name, argument in changes.items() if argument is not None]
    return f"{main}, {' '.join(kept + added)}"


def refitted(
    session: Session, e: Estimates, changes: Mapping[str, str | None], from_estimates: bool
) -> Estimates:
    """The new fit. The current results stay as they were."""
    current, results = session.e, session.r
    session.enter()
    try:
        if from_estimates:
            session.set_matrix(start := session.temporary_name(), e.matrix("b"))
            changes = {**changes, "from": f"{start}, copy"}
        with session.inner_work():
            execute(session, e.hidden.get("prefix", "") + with_options(e.macro("cmdline"), changes))
        return session.e
    finally:
        session.leave()
        session.e, session.r = current, results


def require_unchanged_data(session: Session, e: Estimates) -> None:
    data, names = session.data, e.macro("datasignaturevars").split()
    is_there = all(name in data for name in names)
    if not is_there or data_signature(data, names, e.in_sample(data)) != e.macro("datasignature"):
        raise StataError(459, "data have changed since estimation", "Fit the model again first.")
