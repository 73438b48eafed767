"""Defining programs and running do-files."""

from __future__ import annotations

from pathlib import Path

from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime import interpreter
from pystatml.runtime.call import Call
from pystatml.runtime.frames import Program
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import parse_options

_DEFINE = Grammar("main", "Nclass Rclass Eclass Sclass BYable() SORTpreserve PROPerties()")


def program(session: Session, call: Call) -> None:
    """Define, list or drop programs.

    Syntax:
        program [define] name [, rclass eclass sclass byable(recall|onecall) sortpreserve]
            commands
        end
        program {drop|list} {name ...|_all}
        program dir
    Example:
        program hello
            display "hello, `1'"
        end
    """
    word, rest = scan.first_word(call.text)
    subcommand = abbreviations.expand(word, "DEfine drop dir List")
    if subcommand in ("drop", "list", "dir"):
        names = list(session.programs) if rest in ("_all", "_allado", "") else rest.split()
        _drop_or_list(session, subcommand, names)
    else:
        _define(session, call, rest if subcommand and rest[:1] not in ("", ",") else call.text)


def _define(session: Session, call: Call, text: str) -> None:
    parsed = _DEFINE.parse(text)
    name, options = parsed.main, parsed.options
    if not name.isidentifier() or call.body is None:
        raise invalid_syntax("Write program NAME, then its commands, then end.")
    if name in session.programs:
        raise StataError(110, f"program {name} already defined", f"Use program drop {name} first.")
    byable, _ = scan.partition(options.text("byable"), ",")
    session.programs[name] = Program(
        name,
        call.body,
        options.one_of("nclass rclass eclass sclass", "nclass"),
        byable and abbreviations.choose(byable, "Recall Onecall", "byable():"),
        "sortpreserve" in options,
    )


def _drop_or_list(session: Session, subcommand: str, names: list[str]) -> None:
    for name in names:
        if name not in session.programs:
            raise StataError(111, f"program {name} not found")
    for name in dict.fromkeys(names):
        if subcommand == "drop":
            del session.programs[name]
            continue
        session.out.line(f"{name}:" if subcommand == "list" else f"  {name}")
        if subcommand == "list":
            for number, statement in enumerate(session.programs[name].body, 1):
                session.out.line(f"{number:3}. " + "\n     ".join(statement.source))


def do(session: Session, call: Call) -> None:
    """Run a do-file, showing each command. Its arguments are `1', `2', ...

    Syntax:
        do filename [arguments]
    Example:
        do analysis.do 2019
    """
    path, arguments = _file_and_arguments(session, call.text)
    session.out.line()
    interpreter.run_file(session, path, arguments)
    session.out.lines([". ", "end of do-file"])


def run(session: Session, call: Call) -> None:
    """Run a do-file without printing.

    Syntax:
        run filename [arguments]
    Example:
        run evaluators.do
    """
    with session.out.muted():
        interpreter.run_file(session, *_file_and_arguments(session, call.text))


def include(session: Session, call: Call) -> None:
    """Run a do-file as if its lines stood here, sharing the local macros.

    Syntax:
        include filename
    Example:
        include settings.do
    """
    statements = interpreter.file_statements(session, session.path(call.text, ".do"))
    interpreter.run_script(session, statements, echo=True)


def _file_and_arguments(session: Session, text: str) -> tuple[Path, str]:
    text, options = scan.partition(text, ",")
    parse_options(options or "", "")
    name = next(iter(scan.words(text)), "")
    return session.path(name, ".do"), text[len(name) :].strip()
