"""mata: runs one line, or a block with its echo."""

from __future__ import annotations

from collections.abc import Iterator

from pystatml.commands.mata import directives
from pystatml.commands.mata.blocks import inner_lines, is_in_braces
from pystatml.errors import INTERNAL_ERROR, StataError, invalid_syntax
from pystatml.mata import lexer, tree
from pystatml.mata.parser import Parser
from pystatml.mata.variables import unused_parameters
from pystatml.mata.workspace import Workspace
from pystatml.output.formats import plural
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.macros import Template

_TITLE = " mata (type end to exit) "


@declares(ParsedBy(directives.check_line))
def mata(session: Session, call: Call) -> None:
    """Run statements of Mata, the matrix language.

    `help mata_functions` lists its functions, and docs/reference/mata.md says what the language
    holds.

    Syntax:
        mata[:] statement
        mata[:]
            statements
        end
        mata {clear | describe [names] | drop names | rename old new | set ... | stata command}
    Example:
        mata: mean(st_data(., "educ exper"))
    """
    workspace, text = Workspace.of(session), directives.as_mata(call.text)
    if call.body is None:
        if not text:
            raise invalid_syntax("A statement must follow, or a block that closes with end.")
        _run_line(workspace, text)
    elif is_in_braces(call.statement):
        _Block(workspace, [text, *inner_lines(call.statement)], False).run(False)
    else:
        block = _Block(workspace, inner_lines(call.statement), session.echoed is call.statement)
        block.run(goes_on=not call.text)


def _run_line(workspace: Workspace, text: str) -> None:
    if (statements := workspace.statements.get((text, workspace.home))) is None:
        parser = Parser(line.text for line in lexer.code_lines([text]))
        units = list(iter(parser.next_unit, None))
        if any(
            isinstance(unit, tree.Directive | tree.Definition | tree.Structure) for unit in units
        ):
            for unit in units:
                _run_unit(workspace, unit)
            return
        workspace.remember(text, statements := list(map(workspace.prepared, units)))
    for statement in statements:
        workspace.run(statement)


def _run_unit(workspace: Workspace, unit: tree.Node) -> None:
    if isinstance(unit, tree.Definition | tree.Structure):
        workspace.define(unit)
        unused = unused_parameters(unit) if isinstance(unit, tree.Definition) else []
        workspace.session.out.lines(f"note: argument {name} unused" for name in unused)
    elif workspace.is_reading_library:
        return
    elif isinstance(unit, tree.Directive):
        directives.obey(workspace, unit.text)
    else:
        workspace.run(workspace.prepared(unit))


class _Block:
    def __init__(self, workspace: Workspace, physical: list[str], is_echoed: bool) -> None:
        self._workspace = workspace
        self._out = workspace.session.out
        self._physical = physical
        self._is_echoed = is_echoed
        self._lines_read = 0
        self._prompt = ":"
        self._parser = Parser(self._expanded_lines())

    def _expanded_lines(self) -> Iterator[str]:
        for line in lexer.code_lines(self._physical):
            self._lines_read += len(line.source)
            first, *rest = line.source
            self._echo(f"{self._prompt} {first}", *(f"> {more}" for more in rest))
            if line.text.strip():
                self._prompt = ">"
            yield Template(line.text.replace("\xa0", " ")).expand(self._workspace.session)

    def _echo(self, *lines: str) -> None:
        if self._is_echoed:
            self._out.lines(lines)

    def run(self, goes_on: bool) -> None:
        rule = "-" * (self._out.linesize - 1)
        self._echo(f"{rule[: -len(_TITLE) - 5]}{_TITLE}{rule[:5]}")
        while self._run_next(goes_on):
            self._prompt = ":"
            self._echo("")
        self._echo(": end", rule)

    def _run_next(self, goes_on: bool) -> bool:
        try:
            if (unit := self._parser.next_unit()) is None:
                return False
            _run_unit(self._workspace, unit)
        except StataError as error:
            # Stata would have run what we refuse, so to go on without it could change results.
            if not goes_on or error.rc == INTERNAL_ERROR or "by pystata-ml" in error.message:
                self._note_stop(error)
                raise
            if not self._workspace.is_reading_library:
                self._out.warn(str(error))
            self._parser.abandon_line()
        return True

    def _note_stop(self, error: StataError) -> None:
        if self._lines_read:
            error.places.append(
                f"at this line of Mata: {self._physical[self._lines_read - 1].strip()[:120]}"
            )
        skipped = f"({plural(len(self._physical) - self._lines_read, 'line')} skipped)"
        if self._is_echoed:
            error.message = "\n".join(filter(None, [error.message, skipped]))
