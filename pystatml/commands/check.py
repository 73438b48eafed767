"""--check: finds what a do-file uses that is not supported, without running it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from pystatml.commands.data.egen.registry import FUNCTIONS
from pystatml.commands.language.programs import file_and_arguments
from pystatml.commands.unsupported import is_real_command, refuse_lacking_subcommand
from pystatml.errors import StataError
from pystatml.estimation.estimator import Estimator
from pystatml.output.formats import plural
from pystatml.runtime import interpreter
from pystatml.runtime.ado_files import ado_file
from pystatml.runtime.functions import known_function
from pystatml.runtime.session import Session
from pystatml.runtime.table import Command
from pystatml.syntax import scan
from pystatml.syntax.expressions import expression_end, parse_expression
from pystatml.syntax.options import parse_options
from pystatml.syntax.statements import Statement
from pystatml.syntax.trees import Apply, walk

#: Stands for each macro, whose text is not known until the do-file runs.
_MACRO = "_macro_"
_INNERMOST_MACRO = re.compile(r"`(?!\")[^`']*'|\$\{[^{}]*\}|\$[^\W\d]\w*")
_BARE_PREFIXES = {"quietly", "noisily", "capture", "nobreak", "else"}
_COLON_PREFIXES = {
    "by", "bysort", "version", "xi", "svy", "bootstrap", "jackknife", "simulate", "statsby",
    "permute", "eststo",
}  # fmt: skip
_ASSIGNING = {"generate", "replace", "scalar", "local", "global", "matrix", "return", "ereturn"}
_CHANGES_FOLDERS = {"cd", "adopath", "sysdir"}
#: Written as functions, but part of the grammar of expressions.
_NOT_FUNCTIONS = {"scalar", "matrix", "nullmat", "sum"}
_EGEN_FUNCTION = re.compile(r"[\w\s:]+=\s*(\w+)\s*\(")
_CONDITION = re.compile(r"\bif\b")


def check_statements(session: Session, statements: Iterable[Statement]) -> None:
    """Print each finding with its line, and fail if there is any."""
    checker = _Checker(session)
    checker.check_file(statements)
    findings = [text for word, text in checker.findings if word not in checker.programs]
    session.out.lines([*checker.notes, *findings])
    if findings:
        raise StataError(199, f"{plural(len(findings), 'problem')} found")
    session.out.line("Nothing unsupported was found. Only estimators had their options checked.")


class _Checker:
    def __init__(self, session: Session) -> None:
        self.session = session
        #: Each with the unknown word, if it could still turn out to be a program.
        self.findings: list[tuple[str, str]] = []
        self.notes: list[str] = []
        self.programs: set[str] = set()
        self.files: set[str] = set()

    def check_file(self, statements: Iterable[Statement]) -> None:
        try:
            for statement in statements:
                if statement.text == "exit":  # people keep notes below it
                    break
                self.files.add(statement.file)
                self._statement(statement)
        except StataError as error:
            self.findings.append(("", "; ".join([*error.places, error.message, error.hint])))

    def _statement(self, statement: Statement) -> None:
        self._command(statement, _without_macros(statement.text))
        for inner in (statement.body or ()) if statement.holds_commands else ():
            self._statement(inner)

    def _command(self, statement: Statement, text: str) -> None:
        word, rest = interpreter.split_command(text)
        if not word or _MACRO in word:
            return
        command = self.session.commands.find(word)
        if not command:
            self._unknown(statement, word)
        elif problem := _refusal(self.session, command, rest):
            self._report(statement, problem)
        name = command.name if command else word
        # What cannot be taken apart without its macros is left for the run to judge.
        with suppress(StataError):
            for inner in _inner_commands(name, rest):
                self._command(statement, inner)
            self._follow(statement, name, rest)
            for function in _unknown_functions(_expressions(name, rest) if command else ()):
                self._report(statement, f"unknown function {function}()")

    def _unknown(self, statement: Statement, word: str) -> None:
        if path := ado_file(self.session, word):
            self._file(path)
            return
        error = self.session.commands.refuse(word)
        hint = "" if is_real_command(word) else error.hint
        self._report(statement, f"{error.message}. {hint}" if hint else error.message, word)

    def _follow(self, statement: Statement, name: str, rest: str) -> None:
        """Take note of programs, folders and other files."""
        if name == "program" and statement.body is not None:
            self.programs.update(re.findall(r"\w+", rest.partition(",")[0])[-1:])
        elif name == "egen" and (found := _EGEN_FUNCTION.match(rest)):
            function, program = found[1], f"_g{found[1]}"
            if not (function in FUNCTIONS or _MACRO in function or ado_file(self.session, program)):
                self._report(statement, f"unknown egen function {function}()", program)
        elif name in _CHANGES_FOLDERS and _MACRO not in rest:
            with self.session.out.muted():
                interpreter.execute(self.session, f"{name} {rest}")
        elif name in ("do", "run", "include"):
            path = file_and_arguments(self.session, rest)[0]
            if _MACRO in str(path) or not os.path.isfile(path):
                reason = "its name holds a macro" if _MACRO in str(path) else "it was not found"
                self.notes.append(f"note: {_place(statement)}: file not checked, since {reason}")
            else:
                self._file(path)

    def _file(self, path: Path) -> None:
        if interpreter.shown_name(self.session, path) not in self.files:
            self.check_file(interpreter.file_statements(self.session, path))

    def _report(self, statement: Statement, message: str, word: str = "") -> None:
        self.findings.append((word, f"{_place(statement)}: {message}"))


def _refusal(session: Session, command: Command, rest: str) -> str:
    """Of a subcommand that we lack, of a command under svy, or of an estimator's option."""
    try:
        if not re.match(r"\w+\s*[=[]", rest):  # as in matrix glsaccum = ...
            refuse_lacking_subcommand(command.name, scan.first_word(rest)[0])
        if command.name == "svy":
            inner = interpreter.split_command(scan.partition(rest, ":")[1] or "")[0]
            if (found := session.commands.find(inner)) and not found.survey:
                return f"{found.name} is not supported by svy"
        elif isinstance(command.handler, Estimator):
            # A second comma returns to the main part.
            typed = " ".join(scan.split(rest, ",")[1:2])
            known = (word for word in scan.words(typed, brackets=True) if word != _MACRO)
            parse_options(" ".join(known), command.handler.grammar.options)
    except StataError as error:
        return "" if _MACRO in error.message else error.message
    return ""


def _place(statement: Statement) -> str:
    return statement.place or f"line {statement.line}"


def _without_macros(text: str) -> str:
    changes = 1
    while changes:
        text, changes = _INNERMOST_MACRO.subn(_MACRO, text)
    return text


def _inner_commands(name: str, rest: str) -> list[str]:
    if name in _BARE_PREFIXES:
        return [rest.removeprefix(":")]
    if name == "if":
        return [rest[expression_end(rest) :]]
    inner = scan.partition(rest, ":")[1] if name in _COLON_PREFIXES else None
    return [inner] if inner else []


def _expressions(name: str, rest: str) -> Iterator[str]:
    """Texts that open with an expression."""
    if name in _BARE_PREFIXES or name in _COLON_PREFIXES:
        return
    if name in ("if", "while", "assert"):
        yield rest
    elif name == "display":
        yield from (word for word in scan.words(rest, brackets=True) if word[0] not in "_%")
    elif name in _ASSIGNING and (target := re.match(r"[\w\s]+(\[[^=]*\])?\s*=", rest)):
        yield rest[target.end() :]
    if name not in ("if", "local", "global") and (found := _CONDITION.search(scan.outline(rest))):
        yield rest[found.end() :]


def _unknown_functions(texts: Iterable[str]) -> list[str]:
    names: list[str] = []
    for text in texts:
        with suppress(StataError):
            tree = parse_expression(text[: expression_end(text)])
            names += [node.function for node in walk(tree) if isinstance(node, Apply)]
    named = (name for name in dict.fromkeys(names) if _MACRO not in name)
    return [name for name in named if name not in _NOT_FUNCTIONS and not known_function(name)]
