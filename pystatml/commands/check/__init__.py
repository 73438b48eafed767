"""--check: finds what a do-file's run would refuse, without running it."""

from __future__ import annotations

from collections.abc import Iterable

from pystatml.commands.check.findings import Findings
from pystatml.commands.check.walk import Walk
from pystatml.errors import StataError
from pystatml.output.formats import plural
from pystatml.output.json_report import AddedKeys
from pystatml.runtime.session import Session
from pystatml.syntax.statements import Statement


def check_statements(session: Session, statements: Iterable[Statement]) -> None:
    """Print each finding with its line, and fail if there is any."""
    findings = Findings()
    Walk(session, findings).file(statements)
    session.state(AddedKeys).update(findings.as_data())
    problems = findings.problems()
    session.out.lines([*findings.note_lines(), *map(str, problems)])
    if problems:
        raise StataError(199, f"{plural(len(problems), 'problem')} found")
    session.out.line("Nothing unsupported was found.")
