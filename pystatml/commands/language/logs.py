"""The log command."""

from __future__ import annotations

import os

from pystatml.data.files.appending import encoding_to_append
from pystatml.data.files.opening import cannot_open, reason_of
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.console import Log
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.runtime.system_values import system_value
from pystatml.syntax.declarations import Subcommands, declares
from pystatml.syntax.grammar import Grammar

_USING = Grammar("main", "APPend replace Text Smcl name() NOMSG [text|smcl] [append|replace]")
_LOG = Subcommands(
    "log",
    {"using": _USING, **dict.fromkeys(("Close", "OFf", "on", "Query"), Grammar("main"))},
    default="query",
)
_UNNAMED = "<unnamed>"


@declares(_LOG)
def log(session: Session, call: Call) -> None:
    """Copy the output to a file. Logs are plain text, even those named .smcl.

    Syntax:
        log using filename [, append replace text smcl name(logname) nomsg]
        log {close|off|on|query} [logname|_all]
    Example:
        log using analysis.log, replace
    """
    _LOG.check(call.text)
    subcommand, rest = _LOG.split(call.text)
    logs = session.out.logs
    if subcommand == "using":
        _open(session, rest)
        return
    names = list(logs) if rest == "_all" else [rest or _UNNAMED]
    if subcommand == "query":
        _query(session, [name for name in names if name in logs])
        return
    for name in names:
        if name not in logs:
            raise StataError(606, "no log file open")
        _switch(session, name, subcommand)


def _open(session: Session, text: str) -> None:
    parsed = _USING.parse(text)
    options = parsed.options
    name, mode = options.text("name", _UNNAMED), options.one_of("append replace")
    kind = options.one_of("text smcl", session.settings.inert.get("logtype", "smcl"))
    if not parsed.main:
        raise invalid_syntax("Write log using FILENAME.")
    path = session.path(parsed.main, ".log" if kind.startswith("t") else ".smcl")
    if name in session.out.logs or any(log.path == path for log in session.out.logs.values()):
        raise StataError(604, "log file already open", "Use log close first.")
    if os.path.exists(path) and not mode:
        raise StataError(602, f"file {path} already exists", "Add the option replace or append.")
    encoding = encoding_to_append(path) if mode == "append" else "utf-8"
    try:
        file = open(path, "a" if mode == "append" else "w", encoding=encoding, errors="replace")  # noqa: SIM115
    except OSError as error:
        raise cannot_open(path, reason_of(error)) from None
    session.out.logs[name] = Log(path, file)
    if "nomsg" not in options:
        session.out.lines([_rule(session), *_description(session, name, "opened")])


def _switch(session: Session, name: str, subcommand: str) -> None:
    out = session.out
    if subcommand == "on":
        out.logs[name].is_on = True
        out.lines([_rule(session), *_description(session, name, "resumed")])
        return
    event = "paused" if subcommand == "off" else "closed"
    out.lines([*_description(session, name, event), _rule(session)])
    out.logs[name].is_on = False
    if subcommand == "close":
        out.logs.pop(name).file.close()


def _query(session: Session, names: list[str]) -> None:
    session.r = {}
    for name in names:
        log = session.out.logs[name]
        status = "on" if log.is_on else "off"
        session.out.lines([*_description(session, name, "")[:-1], f"    status:  {status}"])
        session.r = {"name": name, "filename": str(log.path), "status": status, "type": "text"}
    if not names:
        session.out.line("(closed)")


def _rule(session: Session) -> str:
    return "-" * (session.out.linesize - 1)


def _description(session: Session, name: str, event: str) -> list[str]:
    now = "{}, {}".format(*(system_value(session, f"current_{part}") for part in ("date", "time")))
    facts = {
        "name": name,
        "log": session.out.logs[name].path,
        "log type": "text",
        f"{event} on": now,
    }
    return [f"{title:>10}:  {fact}" for title, fact in facts.items()]
