"""Branches and loops."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import lru_cache, partial

from pystatml.commands.language.return_codes import MESSAGES
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import for_macro
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number, is_true
from pystatml.runtime.interpreter import execute, run_block
from pystatml.runtime.session import Session
from pystatml.runtime.signals import Break, Continue, Exit, Quit
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, Leads, ParsedBy, declares
from pystatml.syntax.expressions import condition_end
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import NUMBER, parse_numlist, run_length, to_number
from pystatml.syntax.statements import Statement

_FOREACH = re.compile(r"(\w+)\s+(?:in\b|of\s+(\w+))(.*)", re.DOTALL)
_FORVALUES = re.compile(
    rf"(\w+)\s*=\s*({NUMBER})(?:\s*/|\s*[(\[]\s*({NUMBER})\s*[)\]]|\s+({NUMBER})\s*(?:to|:))"
    rf"\s*({NUMBER})"
)
_CONTINUE = Grammar("", "BReak")
_EXIT = Grammar("main", "clear")


@lru_cache(maxsize=1024)
def condition_and_command(text: str) -> tuple[str, str]:
    end = condition_end(text)
    command = text[end:].strip()
    if command.startswith("="):
        raise invalid_syntax("Write == to compare.")
    return text[:end], command


@declares(Leads(lambda text: condition_and_command(text)[1]))
def if_(session: Session, call: Call) -> None:
    """Run commands if an expression is true.

    The expression is judged once, and a variable in it means its first observation. To select rows,
    put if at the end of a command, as in `summarize lwage if union`.

    Syntax:
        if exp { commands } [else if exp { commands }] [else { commands }]
        if exp command
    Example:
        if _N > 0 display "there are data"
    """
    condition, command = condition_and_command(call.text)
    if not command and call.body is None:
        raise StataError(100, "{ required", "The opening brace must end the line of the `if`.")
    session.frame.branch_taken = taken = is_true(session, condition)
    if taken:
        execute(session, command, call.statement)
        session.frame.branch_taken = True  # the branch may have run other ifs


@declares(Leads(str))
def else_(session: Session, call: Call) -> None:
    """Run commands if the `if` before was not taken.

    Syntax:
        else { commands }
        else command
    Example:
        if _N > 0 summarize
        else display "no data"
    """
    # Published programs have an else before any if, and count on it to run.
    if session.frame.branch_taken is None and not session.frame.program:
        raise StataError(199, "else is not a valid command name", "No `if` comes before it.")
    if not session.frame.branch_taken:
        execute(session, call.text, call.statement)
        if not re.match(r"if\b", call.text):
            session.frame.branch_taken = False  # as in Stata, a second else runs too


def _foreach_parts(text: str) -> tuple[str, str | None, str]:
    found = _FOREACH.fullmatch(text)
    if not found:
        raise invalid_syntax("Write foreach NAME in LIST, or foreach NAME of KIND LIST.")
    kinds = "LOCal GLObal Varlist NEWlist NUMlist any"
    kind = found[2] and abbreviations.choose(found[2], kinds, "foreach: list of")
    return found[1], kind, found[3].strip()


@declares(ParsedBy(_foreach_parts))
def foreach(session: Session, call: Call) -> None:
    """Loop over the items of a list.

    Syntax:
        foreach name in list { commands }
        foreach name of {local|global|varlist|newlist|numlist} list { commands }
    Example:
        foreach v of varlist exper lwage {
            summarize `v'
        }
    """
    name, kind, text = _foreach_parts(call.text)
    _loop_over(session, call, name, _items(session, kind, text))


def _items(session: Session, kind: str | None, text: str) -> list[str]:
    match kind:
        case "local":
            return scan.list_items(session.locals[text])
        case "global":
            return scan.list_items(session.globals[text])
        case "varlist":
            return variables.varlist(session, text)
        case "newlist":
            return [name for name, _ in variables.new_varlist(session, text)]
        case "numlist":
            return [for_macro(number) for number in parse_numlist(text)]
    return scan.list_items(text)


def _forvalues_parts(text: str) -> re.Match[str]:
    if not (found := _FORVALUES.fullmatch(text)):
        raise invalid_syntax("Write forvalues NAME = 1/10 or 0(2)10; is a macro empty?")
    return found


@declares(ParsedBy(_forvalues_parts))
def forvalues(session: Session, call: Call) -> None:
    """Loop over a range of numbers.

    Syntax:
        forvalues name = {first/last | first(step)last | first second to last} { commands }
    Example:
        forvalues r = 1/50 {
            display `r'
        }
    """
    found = _forvalues_parts(call.text)
    first, step, second, last = (to_number(text or "1") or 0.0 for text in found.groups()[1:])
    step = second - first if found[4] else step
    _loop_over(session, call, found[1], _spelled_run(first, step, run_length(first, step, last)))


def _spelled_run(first: float, step: float, length: int) -> Iterable[str]:
    if first.is_integer() and step.is_integer() and abs(first) + abs(step) < 1e15:
        return map(str, range(int(first), int(first) + length * int(step), int(step)))
    return (for_macro(float(f"{first + turn * step:.15g}")) for turn in range(length))


def _loop_over(session: Session, call: Call, name: str, items: Iterable[str]) -> None:
    body = _body(call)
    for session.locals[name] in items:
        if not _turn(session, body):
            break
    session.locals.pop(name, None)


@declares(FREE_TEXT)
def while_(session: Session, call: Call) -> None:
    """Repeat commands while an expression is true.

    Syntax:
        while exp { commands }
    Example:
        local i 0
        while `i' < 10 {
            local ++i
        }
    """
    repeat_while(session, call, partial(is_true, session))


def repeat_while(session: Session, call: Call, holds: Callable[[str], bool]) -> None:
    body, condition = _body(call), call.text
    while holds(condition) and _turn(session, body):
        # The macros of the condition have changed, so the line is expanded afresh.
        condition = call.statement.template.expand(session).partition("while")[2]


def _body(call: Call) -> list[Statement]:
    if call.body is None:
        raise StataError(100, "{ required", "The opening brace must end the line of the loop.")
    return call.body


def _turn(session: Session, body: list[Statement]) -> bool:
    """Run the body once, and return whether the loop goes on."""
    frame = session.frame
    frame.loop_depth += 1
    try:
        run_block(session, body)
    except Continue:
        pass
    except Break:
        return False
    finally:
        frame.loop_depth -= 1
    return True


@declares(_CONTINUE)
def continue_(session: Session, call: Call) -> None:
    """Go to the next turn of a loop, or with break, leave it.

    Syntax:
        continue [, break]
    Example:
        forvalues r = 1/100 {
            if `r' > 10 continue, break
        }
    """
    options = _CONTINUE.parse(call.text).options
    if not session.frame.loop_depth:
        raise StataError(198, "continue outside a loop")
    raise Break if "break" in options else Continue


def _exit_parts(text: str) -> tuple[Parsed, bool]:
    text, ends_run = re.subn(r"(?<=[\s,])STATA\b", "", text)
    return _EXIT.parse(text), bool(ends_run)


@declares(ParsedBy(_exit_parts))
def exit_(session: Session, call: Call) -> None:
    """Leave the program or do-file, with a return code if one is given.

    Syntax:
        exit [[=] exp] [, clear STATA]
    Example:
        if _N == 0 exit 2000
    """
    parsed, ends_run = _exit_parts(call.text)
    if parsed.main and (rc := _return_code(session, parsed.main)):
        raise StataError(rc)
    leaves_prompt = session.at_prompt and len(session.frames) == 1
    if leaves_prompt and session.data.changed and "clear" not in parsed.options:
        message = "no; dataset in memory has changed since last saved"
        raise StataError(4, message, "Save the data, or type exit, clear.")
    raise Quit if ends_run else Exit


@declares(FREE_TEXT)
def error(session: Session, call: Call) -> None:
    """Stop with the message and return code of one of Stata's errors; 0 does nothing.

    Syntax:
        error exp
    Example:
        if _N == 0 error 2000
    """
    if rc := _return_code(session, call.text):
        raise StataError(rc, MESSAGES.get(rc, ""))


def _return_code(session: Session, text: str) -> int:
    number = evaluate_number(session, text.removeprefix("="))
    if not abs(number) < 2**31:
        raise invalid_syntax(f"{text} is not a return code.")
    return int(number)
