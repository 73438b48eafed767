"""Walks through a do-file's statements, blocks, prefixes and further files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from pystatml.commands.check.expressions import computed_macro_errors, expression_errors
from pystatml.commands.check.findings import Finding, Findings
from pystatml.commands.check.graphs import Rehearsal
from pystatml.commands.check.last_fit import fit_after
from pystatml.commands.check.lines import inner_command, refusal_of, without_unknown_options
from pystatml.commands.check.macros import UNKNOWN, KnownMacros
from pystatml.commands.community import installing_command
from pystatml.commands.data.egen import egen_parts, require_byable
from pystatml.commands.data.egen.registry import FUNCTIONS
from pystatml.commands.language.programs import file_and_arguments
from pystatml.errors import StataError
from pystatml.estimation.after_fit import AfterFit
from pystatml.estimation.estimator import Estimator
from pystatml.output.formats import plural
from pystatml.runtime import interpreter
from pystatml.runtime.ado_files import ado_file, prefers_ado_file
from pystatml.runtime.session import Session
from pystatml.runtime.table import Command, Heading
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, Skippable, Syntax, syntax_of
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.statements import Statement

_BRANCHES, _LOOPS = {"if", "else"}, {"foreach", "forvalues", "while"}
_CHANGES_FOLDERS = {"cd", "adopath", "sysdir"}
_SETS_ANY_MACRO = {"syntax", "parse", "macro", "mata"}
_CONDITIONAL = re.compile(r"((else|qui\w*|noi\w*|cap\w*)\s+)*(if|while)\b")
_EXIT = re.compile(r"(e|ex|exi|exit)\s*0?\s*(,.*)?")
_LISTED_LOOP = re.compile(r"(\w+)\s+in\b(.*)", re.DOTALL)
#: A loop over a list is followed item by item, while the loops around it leave it this many turns.
_MOST_TURNS = 24


class _Line(NamedTuple):
    """One command of a statement, with the prefixes that stand before it."""

    statement: Statement
    word: str
    rest: str
    by: bool = False
    svy: bool = False


class Walk:
    def __init__(self, session: Session, findings: Findings) -> None:
        self.session = session
        self.findings = findings
        self.macros = KnownMacros()
        self.fit: Estimator | None = None
        self.files: set[str] = set()
        self.turns = 1
        self.rehearsal = Rehearsal(session.commands)

    def file(self, statements: Iterable[Statement]) -> None:
        last = Statement("")
        try:
            for last in statements:
                if _EXIT.fullmatch(last.text):  # people keep notes below it
                    break
                self.files.add(last.file)
                self._statement(last)
        except StataError as error:  # the file cannot be cut into statements from here on
            place = re.match(r"at (.*), line (\d+):", "".join(error.places[:1]))
            where = Statement("", place[1], int(place[2])) if place else last
            self.findings.add(Finding.of(where, "", error))

    def _statement(self, statement: Statement) -> None:
        if _CONDITIONAL.match(statement.text):
            self.macros.forget_read(statement.text)
        try:
            text = self.macros.expanded(statement)
        except StataError:
            return
        line = _Line(statement, *interpreter.split_command(text))
        for body in self.macros.computed:
            self._report(line, *computed_macro_errors(body))
        self._line(line)

    def _line(self, line: _Line) -> None:
        word, session = line.word, self.session
        command = session.commands.find(word)
        if not word:
            self._block(line.statement)
        elif UNKNOWN in word or word in self.findings.programs:
            self._unseen_work(line)
        elif (not command or prefers_ado_file(session, word)) and (path := ado_file(session, word)):
            self._ado_file(line, path)
            self._unseen_work(line)
        elif command:
            self._built_in(line, command)
        else:
            error = session.commands.refuse(word)
            finding = Finding.of(line.statement, word, error)
            self.findings.add(finding._replace(install=installing_command(word)))
            self._unseen_work(line)

    def _unseen_work(self, line: _Line) -> None:
        self.fit = None
        self.macros.globals.clear()
        self.macros.forget_named(line.rest)
        self._block(line.statement)

    def _built_in(self, line: _Line, command: Command) -> None:
        syntax = syntax_of(command.handler) or FREE_TEXT
        is_accepted = self._judge(line, command, syntax)
        if command.heading is Heading.GRAPHS and command.name != "marginsplot":
            self._note_skipping(line, syntax)
        inner = inner_command(syntax, line.rest)
        if not inner or command.name == "if":
            grammar = getattr(command.handler, "grammar", syntax)
            accepting = grammar if is_accepted and isinstance(grammar, Grammar) else None
            self._report(line, *expression_errors(command.name, line.rest, accepting))
        with self._control_flow(line, command.name):
            if inner:
                self._line(_prefixed(line, command, inner))
            else:
                self._follow(line, command.name)
        self.fit = fit_after(command, "" if inner else line.rest, self.fit)

    def _note_skipping(self, line: _Line, syntax: Syntax) -> None:
        text = f"{line.word} {line.rest}"
        error = refusal_of(syntax.parse, text, False) if isinstance(syntax, Skippable) else None
        if error := error or self.rehearsal.lacking_part(text):
            message = f"{line.word} will be skipped; {error.message}"
            self.findings.note(line.statement, line.word, message)

    def _judge(self, line: _Line, command: Command, syntax: Syntax) -> bool:
        check = syntax.after(self.fit) if isinstance(syntax, AfterFit) else syntax.check
        try:
            interpreter.refuse_misuse(command, line.statement.body is not None, line.by, line.svy)
        except StataError as misuse:
            self._report(line, misuse)
        has_forms = not isinstance(syntax, Grammar) and not isinstance(command.handler, Estimator)
        if error := refusal_of(check, line.rest, has_forms):
            self._report(line, error)
        return error is None

    @contextmanager
    def _control_flow(self, line: _Line, name: str) -> Iterator[None]:
        """What a branch or a loop sets is not known after it."""
        if name not in _BRANCHES | _LOOPS:
            yield
            return
        if name in _LOOPS:
            self.macros.forget_named(line.rest)
            self.macros.forget_set_in(line.statement.body or ())
        fit = self.fit
        with self.macros.perhaps_skipped():
            yield
        self.fit = fit if self.fit is fit else None

    def _follow(self, line: _Line, name: str) -> None:
        """Take note of what a command that runs no other does to the lines after it."""
        if name in ("local", "global"):
            self.macros.define(name, line.rest)
        elif name == "program":
            self._program(line)
        elif name == "foreach":
            self._foreach(line)
        elif name in ("do", "run", "include"):
            self._do_file(line, name)
        else:
            self.macros.forget_named(line.rest)
            if name in _SETS_ANY_MACRO:
                self.macros.locals.clear()
                self.macros.globals.clear()
            elif name == "egen":
                self._egen_function(line)
            elif name in _CHANGES_FOLDERS or (name == "set" and not line.rest.startswith("ob")):
                self._rehearse(line, name)
            if name == "mata":
                self._mata(line)
            self._block(line.statement)

    def _mata(self, line: _Line) -> None:
        from pystatml.commands.mata.checking import Review

        own = line.statement
        review = Review(own, line.rest, lambda text: self.macros.expanded(Statement(text)), UNKNOWN)
        self.findings.programs |= review.defined
        for offset, name, error in review.faults(self.session):
            self.findings.add(Finding.of(Statement("", own.file, own.line + offset), name, error))

    def _block(self, statement: Statement) -> None:
        for inner in (statement.body or ()) if statement.holds_commands else ():
            self._statement(inner)

    def _program(self, line: _Line) -> None:
        if line.statement.body is not None:
            self.findings.programs.update(re.findall(r"\w+", line.rest.partition(",")[0])[-1:])
            fit, self.fit = self.fit, None
            with self.macros.own_scope(runs_later=True):
                self._block(line.statement)
            self.fit = fit

    def _foreach(self, line: _Line) -> None:
        found = _LISTED_LOOP.fullmatch(line.rest)
        items = scan.list_items(found[2]) if found else []
        if not (found and 0 < len(items) * self.turns <= _MOST_TURNS):
            self._block(line.statement)
            return
        self.turns *= len(items)
        for self.macros.locals[found[1]] in items:
            self._block(line.statement)
        self.turns //= len(items)

    def _rehearse(self, line: _Line, name: str) -> None:
        """These change only the session, which is thrown away."""
        try:
            with self.session.out.muted():
                if UNKNOWN not in line.rest:
                    interpreter.execute(self.session, f"{name} {line.rest}")
        except StataError as error:
            if name == "set":  # a folder may be there by the time of the run
                self._report(line, error)

    def _egen_function(self, line: _Line) -> None:
        try:
            function = egen_parts(without_unknown_options(line.rest))[1]
        except StataError:
            return
        program = line._replace(word=f"_g{function}")
        try:
            if function in FUNCTIONS:
                if line.by:
                    require_byable(function)
            elif path := ado_file(self.session, program.word):
                self._ado_file(program, path)
            elif UNKNOWN not in function:
                raise StataError(133, f"unknown egen function {function}()")
        except StataError as error:
            finding = Finding.of(line.statement, program.word, error)
            self.findings.add(finding._replace(install=installing_command(program.word)))

    def _do_file(self, line: _Line, name: str) -> None:
        try:
            path = file_and_arguments(self.session, line.rest)[0]
        except StataError:
            return
        if UNKNOWN in str(path) or not os.path.isfile(path):
            reason = "its name holds a macro" if UNKNOWN in str(path) else "it was not found"
            self.findings.note(line.statement, name, f"file not checked, since {reason}")
        elif self._is_new(path):
            if name == "include":
                self._read(line, path)
                return
            with self.macros.own_scope(runs_later=False):
                self._read(line, path)
            return
        self._unseen_work(line)
        self.macros.locals.forget(list(self.macros.locals) if name == "include" else ())

    def _ado_file(self, line: _Line, path: Path) -> None:
        """Most of an installed package is never reached by one use, so its faults are a note."""
        if not self._is_new(path):
            return
        plus = self.session.path(scan.quoted(self.session.settings.system_folders["PLUS"]))
        outer = self.findings
        self.findings = Findings() if path.is_relative_to(plus) else outer
        with self.macros.own_scope(runs_later=True):
            self._read(line, path)
        own, self.findings = self.findings, outer
        if own is not outer and (problems := own.problems()):
            doubt = f"{path.name} has {plural(len(problems), 'line')} that would be refused"
            outer.note(line.statement, line.word, f"{doubt} if reached; the first: {problems[0]}")

    def _is_new(self, path: Path) -> bool:
        return interpreter.shown_name(self.session, path) not in self.files

    def _read(self, line: _Line, path: Path) -> None:
        try:
            self.file(interpreter.file_statements(self.session, path))
        except StataError as error:
            self._report(line, error)

    def _report(self, line: _Line, *errors: StataError) -> None:
        for error in errors:
            self.findings.add(Finding.of(line.statement, line.word, error))


def _prefixed(line: _Line, prefix: Command, inner: str) -> _Line:
    """by and svy reach through to the next command, unless the prefix runs it afresh."""
    passes_on = prefix.name not in _BRANCHES and not isinstance(prefix.handler, Estimator)
    by = prefix.name in ("by", "bysort") or (line.by and passes_on and prefix.by != "no")
    svy = prefix.name == "svy"
    return _Line(line.statement, *interpreter.split_command(inner), by, svy)
