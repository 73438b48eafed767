"""Commands that set macros."""

from __future__ import annotations

import re
from fnmatch import fnmatchcase
from itertools import count, takewhile
from pathlib import Path

from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope, compiled, evaluate
from pystatml.runtime.macro_functions import check_function
from pystatml.runtime.macro_values import macro_text, stepped
from pystatml.runtime.old_language import global_name
from pystatml.runtime.scratch import Scratch
from pystatml.runtime.selection import row_range
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, Subcommands, declares

_DEFINITION = re.compile(r"(\w+)(?:\s*([=:])|\s+|(?=[\"`,(])|$)(.*)", re.DOTALL)
_IN_ROW = re.compile(r"(.+) in\s+(-?\d+|[fl])")
_STEP = re.compile(r"(\+\+|--)\s*(\w+)")


def _parts(text: str) -> tuple[str, str | None, str]:
    found = _DEFINITION.fullmatch(text)
    if not found:
        raise invalid_syntax("A macro is set with a name, then text, `= exp` or `: function`.")
    return found[1], found[2], found[3].strip()


def _check_definition(text: str) -> None:
    _, operator, value = _parts(text)
    if operator == ":":
        check_function(value)


def _check_local(text: str) -> None:
    if not _STEP.fullmatch(text):
        _check_definition(text)


DEFINITION = ParsedBy(_check_definition)
_MACRO = Subcommands(
    "macro", {"DEfine": DEFINITION, **dict.fromkeys(("DIr", "drop", "List", "Shift"), FREE_TEXT)}
)


@declares(ParsedBy(_check_local))
def local(session: Session, call: Call) -> None:
    """Set a macro that belongs to the current program or do-file. See `help macros`.

    Syntax:
        local name [text | "text" | = exp | : function]
        local ++name | --name
    Example:
        local controls educ exper
        regress lwage `controls'
    """
    if step := _STEP.fullmatch(call.text):
        stepped(session, step[2], step[1])
    else:
        name, text = definition(session, call.text, longest_name=31)
        session.locals[name] = text


@declares(DEFINITION)
def global_(session: Session, call: Call) -> None:
    """Set a macro that every program and do-file sees. See `help macros`.

    Syntax:
        global name [text | "text" | = exp | : function]
    Example:
        global controls educ exper
        regress lwage $controls
    """
    name, text = definition(session, call.text)
    session.globals[global_name(session.frame.version, name)] = text


def definition(session: Session, text: str, longest_name: int = 32) -> tuple[str, str]:
    """The name and the text that `name text`, `name = exp` or `name : function` gives a macro."""
    name, operator, value = _parts(text)
    if len(name) > longest_name:
        raise StataError(198, f"{name} invalid name")
    if operator == "=":
        return name, macro_text(_value_of(session, value))
    return name, session.computed_macro(f":{value}") if operator else without_outer_quotes(value)


def _value_of(session: Session, text: str) -> float | str:
    """In `local price = cost in 3`, a variable means its value in that row."""
    if " in " not in text or not (found := _IN_ROW.fullmatch(text)):
        return evaluate(session, text)
    row = row_range(found[2], session.data.rows).start
    value = compiled(found[1]).value(Scope(session, row=row))
    return value if isinstance(value, str) else float(value)


def without_outer_quotes(text: str) -> str:
    """Stata drops the first and last quote even where they belong to different words."""
    if text.startswith('`"') and text.endswith("\"'") and len(text) >= 4:
        return text[2:-2]
    return text[1:-1] if text.startswith('"') and text.endswith('"') else text


@declares(_MACRO)
def macro(session: Session, call: Call) -> None:
    """List or drop macros, or shift the numbered ones.

    These commands call the local macro x by the name _x. `macro shift` drops the first argument of
    a program, and moves the others up.

    Syntax:
        macro {list|dir} [name ...|_all]
        macro drop {name ...|stub*|_all}
        macro shift [#]
        macro define name ...
    Example:
        macro drop draws
    """
    subcommand, rest = _MACRO.split(call.text)
    match subcommand:
        case "define":
            name, text = definition(session, rest)
            (session.locals if name[0] == "_" else session.globals)[name.removeprefix("_")] = text
        case "shift":
            _shift(session, rest or "1")
        case "drop":
            _drop(session, rest)
        case _:
            for name, text in _macros_named(session, rest or "_all").items():
                session.out.line(f"{name + ':':<15} {text}")


def _macros_named(session: Session, patterns: str) -> dict[str, str]:
    known = dict(reversed(session.globals.items()))
    known |= {f"_{name}": text for name, text in reversed(session.locals.items())}
    version = session.frame.version
    wanted = ["*" if word == "_all" else global_name(version, word) for word in patterns.split()]
    return {
        name: known[name] for p in wanted for name in known if known[name] and fnmatchcase(name, p)
    }


def _drop(session: Session, patterns: str) -> None:
    if not patterns:
        raise invalid_syntax("Write macro drop NAMES, or macro drop _all.")
    for name in _macros_named(session, patterns):
        holder = session.globals if name in session.globals else session.locals
        holder.pop(name if holder is session.globals else name[1:])


def _shift(session: Session, text: str) -> None:
    if not re.fullmatch(r"\d{1,9}", text):
        raise invalid_syntax("Write macro shift, or macro shift #.")
    names = takewhile(session.locals.__contains__, map(str, count(1)))
    set_numbered(session, [session.locals[name] for name in names][int(text) :])


def set_numbered(session: Session, values: list[str]) -> None:
    """Fill `1', `2', ... and empty those that come after."""
    for name in [name for name in session.locals if name.isdecimal() and name != "0"]:
        del session.locals[name]
    session.locals.update({str(place): value for place, value in enumerate(values, 1)})


def _macro_names(text: str) -> list[str]:
    if not re.fullmatch(r"[\w\s]*", text):
        raise invalid_syntax("Only names of macros may follow.")
    return text.split()


@declares(ParsedBy(_macro_names))
def args(session: Session, call: Call) -> None:
    """Put the arguments of a program or do-file into local macros of these names.

    Syntax:
        args name [name ...]
    Example:
        program add
            args first second
            display `first' + `second'
        end
        add 2 3
    """
    values = [session.locals[str(place)] for place in range(1, len(call.text.split()) + 1)]
    session.locals.update(zip(_macro_names(call.text), values, strict=True))


@declares(ParsedBy(_macro_names))
def tempname(session: Session, call: Call) -> None:
    """Get names for variables, scalars or matrices that vanish when the program ends.

    Syntax:
        tempvar name [name ...]
        tempname name [name ...]
    Example:
        tempvar square
        generate `square' = exper^2
        summarize `square'
    """
    for name in _macro_names(call.text):
        session.locals[name] = session.temporary_name()


@declares(ParsedBy(_macro_names))
def tempfile(session: Session, call: Call) -> None:
    """Get names for files that are erased when the program or do-file ends.

    Syntax:
        tempfile name [name ...]
    Example:
        tempfile whole
        save "`whole'"
        keep if union
        use "`whole'", clear
    """
    for name in _macro_names(call.text):
        path = session.state(_TemporaryFolder).new_path()
        session.frame.temporary_files.append(path)
        session.locals[name] = path.as_posix()


class _TemporaryFolder(Scratch):
    """Private to this user, and removed at exit with whatever is left in it."""

    def __init__(self) -> None:
        import atexit
        import shutil
        from tempfile import mkdtemp

        self._path = Path(mkdtemp(prefix="pystatml"))
        self._count = 0
        atexit.register(shutil.rmtree, self._path, ignore_errors=True)

    def new_path(self) -> Path:
        self._count += 1
        return self._path / f"St{self._count:05}.tmp"
