"""mata clear, mata drop and the other commands about Mata itself."""

from __future__ import annotations

from collections.abc import Iterable
from fnmatch import fnmatchcase

from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.mata import lexer, library, tree
from pystatml.mata.library.shapes import organization
from pystatml.mata.parser import Parser
from pystatml.mata.values import element_type, shape_of
from pystatml.mata.workspace import Workspace
from pystatml.runtime import interpreter
from pystatml.syntax import abbreviations, scan

_SUBCOMMANDS = "clear Describe drop rename set query memory mosave mlib stata which"
_LACKING = ("matsave", "matuse", "matdescribe", "help")


def as_mata(text: str) -> str:
    """What follows the word mata on its line. A subcommand, as in `mata clear`, keeps that word."""
    word, rest = scan.first_word(text)
    is_known = word in _SUBCOMMANDS.lower().split() or word in _LACKING
    if is_known and (not rest or rest[0].isalpha() or rest[0] in "_*,"):
        return f"mata {text}"
    return text.removeprefix(":").strip()


def check_units(lines: Iterable[str]) -> None:
    """Fail as these lines would when they are compiled."""
    for unit in iter(Parser(lines).next_unit, None):
        if isinstance(unit, tree.Directive):
            parsed(unit.text)


def check_line(text: str) -> None:
    """It may be the head of a block in braces, which a statement then completes."""
    check_units([*(line.text for line in lexer.code_lines([as_mata(text)])), ";"])


def parsed(text: str) -> tuple[str, str]:
    word, rest = scan.first_word(text)
    if word in _LACKING:
        raise unsupported(f"mata {word}")
    return abbreviations.choose(word, _SUBCOMMANDS, "mata subcommand"), rest


def obey(workspace: Workspace, text: str) -> None:
    """Settings change nothing here, and functions that are saved stay in memory."""
    name, rest = parsed(text)
    if name == "clear":
        workspace.clear()
    elif name == "drop":
        _drop(workspace, rest)
    elif name == "rename":
        _rename(workspace, rest.split())
    elif name == "describe":
        _describe(workspace, rest.partition(",")[0].split() or ["*", "*()"])
    elif name == "which":
        _which(workspace, rest.removesuffix("()"))
    elif name == "stata":
        interpreter.execute(workspace.session, rest)
    elif name in ("mosave", "mlib") and not rest.startswith(("index", "query")):
        workspace.keep_as_library()


def _matching(workspace: Workspace, patterns: list[str]) -> list[str]:
    """The names of functions end in ()."""
    functions = [f"{name}()" for name in workspace.public]
    return [
        name
        for pattern in patterns
        for name in sorted(functions if pattern.endswith("()") else workspace.globals)
        if fnmatchcase(name, pattern)
    ]


def _drop(workspace: Workspace, text: str) -> None:
    if not (patterns := text.replace(" (", "(").split()):
        raise invalid_syntax("Write mata drop NAMES, with () after a function's.")
    for pattern in patterns:
        if not set(pattern) & set("*?") and not _matching(workspace, [pattern]):
            raise StataError(111, f"{pattern} not found")
    for name in set(_matching(workspace, patterns)):
        if name.endswith("()"):
            del workspace.public[name[:-2]]
            workspace.relink()
        else:
            del workspace.globals[name]


def _rename(workspace: Workspace, names: list[str]) -> None:
    if len(names) != 2 or not names[1].isidentifier():
        raise invalid_syntax("Write mata rename OLD NEW.")
    if names[0] not in workspace.globals:
        raise StataError(111, f"{names[0]} not found")
    if names[1] in workspace.globals:
        raise StataError(110, f"{names[1]} already exists")
    workspace.globals[names[1]] = workspace.globals.pop(names[0])


def _which(workspace: Workspace, name: str) -> None:
    try:
        workspace.require(name, workspace.home)
    except StataError:
        raise StataError(111, f"function {name}() not found") from None
    workspace.session.out.line(f"  {name}():  {'built-in' if library.find(name) else 'in memory'}")


def _describe(workspace: Workspace, patterns: list[str]) -> None:
    out = workspace.session.out
    rule = "-" * (out.linesize - 1)
    out.lines(["", f"{'# bytes':>13}   {'type':<28}name and extent", rule])
    for name in _matching(workspace, patterns):
        if name.endswith("()"):
            found = workspace.public[name[:-2]]
            kind = (
                " ".join(found.result[:2])
                if isinstance(found, tree.Definition)
                else "structdef scalar"
            )
            out.line(f"{'':13}   {kind.replace('void matrix', 'void'):<28}{name}")
            continue
        value = workspace.globals[name].value
        (rows, columns), shape = shape_of(value), organization(value)
        extent = {"scalar": "", "matrix": f"[{rows},{columns}]"}.get(shape, f"[{rows * columns}]")
        out.line(f"{8 * rows * columns:13,}   {f'{element_type(value)} {shape}':<28}{name}{extent}")
    out.line(rule)
