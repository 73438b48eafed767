"""Defining programs and running do-files."""

from __future__ import annotations

import re
from pathlib import Path

from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.runtime import interpreter
from pystatml.runtime.call import Call
from pystatml.runtime.call_stack import Program
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import parse_options

_DEFINE = Grammar(
    "main",
    "Nclass Rclass Eclass Sclass BYable({Recall|Onecall}[,noheader]) SORTpreserve PROPerties() "
    "[nclass|rclass|eclass|sclass]",
)
_PLUGIN = re.compile(r",\s*plug")


def _parse(text: str) -> Parsed:
    if _PLUGIN.search(text):
        raise unsupported("a plugin", "It is compiled for Stata itself.")
    return _DEFINE.parse(text)


@declares(ParsedBy(_parse))
def program(session: Session, call: Call) -> None:
    """Define, list or drop programs.

    A program is run by its name, and finds its arguments in the macros `1', `2' and so on; `args`
    and `syntax` give them names. With rclass, eclass or sclass it may store results by `return`,
    `ereturn` or `sreturn`.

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
        hello world
    """
    word, rest = scan.first_word(call.text)
    subcommand = abbreviations.expand(word, "DEfine drop dir List")
    if subcommand in ("drop", "list", "dir"):
        if subcommand == "drop" and not rest:
            raise invalid_syntax("Write program drop NAMES, or program drop _all.")
        _drop_or_list(session, subcommand, _program_names(session, rest))
    else:
        _define(session, call, rest if subcommand and rest[:1] not in ("", ",") else call.text)


def _program_names(session: Session, text: str) -> list[str]:
    if text == "_allado":
        return [name for name, known in session.programs.items() if known.companions]
    return list(session.programs) if text in ("_all", "") else text.split()


def _define(session: Session, call: Call, text: str) -> None:
    parsed = _parse(text)
    name, options = parsed.main, parsed.options
    if not name.isidentifier() or call.body is None:
        raise invalid_syntax("Write program NAME, then its commands, then end.")
    if name in session.programs:
        raise StataError(110, f"program {name} already defined", f"Use program drop {name} first.")
    session.programs[name] = Program(
        name,
        call.body,
        options.one_of("nclass rclass eclass sclass", "nclass"),
        options.keyword("byable"),
        "sortpreserve" in options,
        options.text("properties"),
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


@declares(Grammar())
def discard(session: Session, call: Call) -> None:
    """Forget the programs that came from ado-files, and the stored results.

    Syntax:
        discard
    Example:
        discard
    """
    Grammar().parse(call.text)
    interpreter.forget_ado_programs(session)
    session.e, session.r, session.s = Estimates(), {}, {}


def _do_parts(text: str) -> tuple[str, str, bool]:
    text, goes_on = re.subn(r",\s*nostop$", "", text)
    name = scan.first_word(text)[0] if scan.starts_quote(text) else re.split(r"[\s,]", text)[0]
    arguments = text[len(name) :].strip()
    if arguments.startswith(","):
        parse_options(arguments, "")
    return name, arguments, bool(goes_on)


@declares(ParsedBy(_do_parts))
def do(session: Session, call: Call) -> None:
    """Run a do-file, showing each command. Its arguments are `1', `2', ...

    Syntax:
        do filename [arguments] [, nostop]
    Example:
        do analysis.do 2019
    """
    path, arguments, goes_on = file_and_arguments(session, call.text)
    session.out.line()
    interpreter.run_file(session, path, arguments, goes_on=goes_on)
    if not session.frame.program:
        session.out.lines([". ", "end of do-file"])


@declares(ParsedBy(_do_parts))
def run(session: Session, call: Call) -> None:
    """Run a do-file without printing.

    Syntax:
        run filename [arguments] [, nostop]
    Example:
        run evaluators.do
    """
    path, arguments, goes_on = file_and_arguments(session, call.text)
    with session.out.muted():
        interpreter.run_file(session, path, arguments, goes_on=goes_on)


@declares(FREE_TEXT)
def include(session: Session, call: Call) -> None:
    """Run a do-file as if its lines stood here, sharing the local macros.

    Syntax:
        include filename
    Example:
        include settings.do
    """
    statements = interpreter.file_statements(session, session.path(call.text, ".do"))
    interpreter.run_script(session, statements, echo=True)


def file_and_arguments(session: Session, text: str) -> tuple[Path, str, bool]:
    """The do-file, its arguments, and whether nostop was given."""
    name, arguments, goes_on = _do_parts(text)
    return session.path(name, ".do"), arguments, goes_on
