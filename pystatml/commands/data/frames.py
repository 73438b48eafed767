"""frame: several data sets in memory."""

from __future__ import annotations

import re

from pystatml.commands.files.paths import chosen_part
from pystatml.data.dataset import Dataset, is_valid_name
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, type_mismatch, unsupported
from pystatml.output.formats import count
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.data_frames import DataFrames
from pystatml.runtime.expressions import evaluate
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Dispatch, Leads, TextAndOptions, declares
from pystatml.syntax.grammar import Grammar

_PREFIX = re.compile(r"(\w+)\s*(?::(.*))?", re.DOTALL)
_COPY = TextAndOptions("REPLACE")
_PUT = Grammar("main if in", "into(name) !into")
_BARE = Grammar()


def frame_named(session: Session, name: str) -> Dataset:
    frames = session.state(DataFrames)
    if name not in frames:
        raise StataError(111, f"frame {name} not found")
    return session.data if name == frames.current else frames.others[name]


def _keep(session: Session, name: str, data: Dataset, replace: bool = False) -> None:
    frames = session.state(DataFrames)
    if not is_valid_name(name):
        raise StataError(198, f"{name} invalid name")
    # A temporary name is used again once its program has ended.
    if name in frames and not (replace or name.startswith("__")):
        raise StataError(110, f"frame {name} already defined")
    if name == frames.current:
        session.data = data
    else:
        frames.others[name] = data


def _switch(session: Session, name: str) -> None:
    frames, data = session.state(DataFrames), frame_named(session, name)
    frames.others[frames.current] = session.data
    frames.current, session.data = name, data
    del frames.others[name]


def _two_names(text: str) -> list[str]:
    if len(names := text.split()) != 2:
        raise invalid_syntax("Name the frame, and then its new name.")
    return names


def _create(session: Session, text: str) -> None:
    (name, rest), data = scan.first_word(text), Dataset()
    for new, kind in variables.new_varlist(session, rest, data) if rest else ():
        data.add(new, Variable.empty(0, kind or session.settings.type))
    _keep(session, name, data)


def _change(session: Session, name: str) -> None:
    is_preserved = any(each.preserved is not None for each in session.frames)
    if is_preserved and name != session.state(DataFrames).current:
        raise unsupported("frame change while data are preserved", f"Use frame {name}: COMMAND.")
    _switch(session, name)


def _drop(session: Session, text: str) -> None:
    frames = session.state(DataFrames)
    for name in text.split():
        frame_named(session, name)
        if name == frames.current:
            raise StataError(119, "may not drop current frame")
    frames.others = {name: data for name, data in frames.others.items() if name not in text.split()}


@declares(_COPY)
def _copy(session: Session, text: str) -> None:
    names, options = _COPY.parse(text)
    old, new = _two_names(names)
    _keep(session, new, frame_named(session, old).copy(), "replace" in options)


def _rename(session: Session, text: str) -> None:
    (old, new), frames = _two_names(text), session.state(DataFrames)
    _keep(session, new, frame_named(session, old))
    if old == frames.current:
        _switch(session, new)
    del frames.others[old]


@declares(_PUT)
def _put(session: Session, text: str) -> None:
    parsed = _PUT.parse(text)
    data = chosen_part(session, _PUT.parse(f"{parsed.qualifiers}, {parsed.options.typed}"))
    data.keep(names := variables.distinct_varlist(session, parsed.main, or_all=True))
    data.reorder(names)
    _keep(session, parsed.options.text("into"), data)


def _post(session: Session, text: str) -> None:
    name, rest = scan.first_word(text)
    data = frame_named(session, name).copy()
    row = [evaluate(session, expression) for expression, _ in scan.parenthesized(rest)]
    if len(row) != len(data.variables):
        raise StataError(198, f"{len(data.variables)} expressions expected and {len(row)} found")
    data.extend(data.rows + 1)
    for (column, variable), value in zip(list(data.variables.items()), row, strict=True):
        if variable.is_string != isinstance(value, str):
            raise type_mismatch(f"{column} is {variable.kind}, and cannot hold {value!r}.")
        values = variable.values.copy()
        values[-1] = value
        data.put(column, variable.fitted(values))
    _keep(session, name, data, replace=True)


@declares(_BARE)
def _dir(session: Session, text: str) -> None:
    frames = session.state(DataFrames)
    names = sorted([frames.current, *frames.others])
    for name in names:
        data = frame_named(session, name)
        size = f"{count(data.rows)} x {count(len(data.variables))}"
        session.out.line(f"  {name:<{max(map(len, names))}}  {size}")
    session.r = {"frames": " ".join(names)}


@declares(_BARE)
def _pwf(session: Session, text: str) -> None:
    session.r = {"currentframe": (name := session.state(DataFrames).current)}
    session.out.line(f"  (current frame is {name})")


@declares(_BARE)
def _reset(session: Session, text: str) -> None:
    frames = session.state(DataFrames)
    frames.current, frames.others, session.data = "default", {}, Dataset()


_SUBCOMMANDS = Dispatch(
    "frame",
    {
        "create": _create, "change": _change, "drop": _drop, "copy": _copy, "rename": _rename,
        "put": _put, "post": _post, "dir": _dir, "pwf": _pwf, "reset": _reset,
    },
    default="pwf",
    lacking="save use Describe modify",
)  # fmt: skip


def _as_prefix(text: str) -> re.Match[str] | None:
    found = _PREFIX.fullmatch(text)
    return found if found and (found[2] or found[1] not in _SUBCOMMANDS.names) else None


def _inner_command(text: str) -> str:
    if found := _as_prefix(text):
        return (found[2] or "").strip()
    _SUBCOMMANDS.check(text)
    return ""


@declares(Leads(_inner_command))
def frame(session: Session, call: Call) -> None:
    """Keep several data sets in memory, each under a name. The first is named default.

    Syntax:
        frame name: command
        frame name { commands }
        frame create name [[type] newvar ...] | frame post name (exp) (exp) ...
        frame {change|drop} name | frame {copy|rename} name newname [, replace]
        frame put [varlist] [if] [in], into(name)
        frames {dir|pwf|reset}
    Example:
        frame put nr lwage if union, into(members)
        frame members: summarize lwage
    """
    if not (found := _as_prefix(call.text)):
        _SUBCOMMANDS.check(call.text)
        run, rest = _SUBCOMMANDS.chosen(call.text)
        run(session, rest)
        return
    if not found[2] and call.body is None:
        raise invalid_syntax(f"Write frame {found[1]}: COMMAND, or frame change {found[1]}.")
    frames, caller = session.state(DataFrames), session.frame
    home = frames.current
    _switch(session, found[1])
    # Each frame has its own preserve.
    preserved, caller.preserved = caller.preserved, None
    try:
        execute(session, found[2] or "", call.statement)
    finally:
        is_left_preserved, caller.preserved = caller.preserved is not None, preserved
        if home in session.state(DataFrames):
            _switch(session, home)
    if is_left_preserved:
        raise unsupported("a preserve that outlasts the frame prefix", "Put restore in its block.")


@declares(Leads("frame change {}".format))
def cwf(session: Session, call: Call) -> None:
    """Another name for frame change.

    Syntax:
        cwf name
    Example:
        frame create results
        cwf results
    """
    _change(session, call.text)
