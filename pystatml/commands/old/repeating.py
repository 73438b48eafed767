"""for, the loop that came before foreach and forvalues."""

from __future__ import annotations

import re
from typing import NamedTuple

from pystatml.errors import INTERNAL_ERROR, StataError, invalid_syntax
from pystatml.output.formats import for_macro
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.numlist import parse_numlist
from pystatml.syntax.options import Options, parse_options

_LIST = re.compile(r"(?:(\S+)\s+in\s+)?(\w+)\s+(.+)", re.DOTALL)
_MARKS = "XYZABCDEF"


class _List(NamedTuple):
    #: What stands for its items in the commands.
    mark: str
    kind: str
    text: str


def _parse(text: str) -> tuple[list[_List], Options, list[str]]:
    head, commands = scan.partition(text, ":")
    listed, option_text = scan.partition(head, ",")
    found = [_LIST.fullmatch(piece) for piece in scan.split(listed, "\\")]
    if not commands or not all(found) or len(found) > len(_MARKS):
        raise invalid_syntax("Write for var|new|num|any LIST: COMMAND, with X for each item.")
    lists = [
        _List(
            one[1] or mark,
            abbreviations.choose(one[2], "Varlist NEWlist NUMlist Anylist", "for"),
            one[3],
        )
        for one, mark in zip(filter(None, found), _MARKS, strict=False)
    ]
    options = parse_options(option_text or "", "Dryrun NOHeader NOStop")
    return lists, options, scan.split(commands, "\\")


def _filled(command: str, items: dict[str, str]) -> str:
    return re.sub("|".join(map(re.escape, items)), lambda mark: items[mark[0]], command)


def _first_command(text: str) -> str:
    lists, _, commands = _parse(text)
    firsts = {each.mark: re.split(r"[\s/(*?-]", each.text)[0] or each.mark for each in lists}
    return _filled(commands[0], firsts)


@declares(Leads(_first_command))
def for_(session: Session, call: Call) -> None:
    """Run commands for each item of a list, which X stands for; Y and Z stand for further lists.

    Syntax:
        for [mark in] {var|new|num|any} list [\\ ...] [, dryrun noheader nostop]: command [\\ ...]
    Example:
        for var educ exper \\ num 12 5: generate high_X = X > Y
    """
    lists, options, commands = _parse(call.text)
    items = {each.mark: _items(session, each) for each in lists}
    if len(set(map(len, items.values()))) > 1:
        raise StataError(198, "lists have unequal number of elements")
    for turn in zip(*items.values(), strict=True):
        for command in commands:
            _run(session, _filled(command, dict(zip(items, turn, strict=True))), options)


def _items(session: Session, listed: _List) -> list[str]:
    match listed.kind:
        case "varlist":
            return variables.varlist(session, listed.text)
        case "newlist":
            return variables.new_names(session, listed.text)
        case "numlist":
            return [for_macro(number) for number in parse_numlist(listed.text)]
    return scan.list_items(listed.text)


def _run(session: Session, command: str, options: Options) -> None:
    if "noheader" not in options:
        session.out.lines(["", f"->  {command}"])
    try:
        if "dryrun" not in options:
            execute(session, command)
    except StataError as error:
        if "nostop" not in options or error.rc == INTERNAL_ERROR:
            raise
        session.out.warn(str(error))
