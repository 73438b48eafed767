"""timer and sleep."""

from __future__ import annotations

import time
from dataclasses import dataclass

from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Subcommands, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number

_MOST_TIMERS = 100
_TIMER = Subcommands("timer", dict.fromkeys(("on", "off", "List", "clear"), Grammar("main")))


@dataclass
class _Timer:
    seconds: float = 0.0
    turns: int = 0
    started: float | None = None


class _Timers(dict[int, _Timer]):
    pass


@declares(_TIMER)
def timer(session: Session, call: Call) -> None:
    """Time parts of a do-file. timer list leaves the seconds in r(t1), r(t2), ...

    Syntax:
        timer {on|off} #
        timer {list|clear} [#]
    Example:
        timer on 1
        probit union educ
        timer off 1
        timer list
    """
    now, timers = time.perf_counter(), session.state(_Timers)
    subcommand, rest = _TIMER.split(call.text)
    numbers = [_timer_number(rest)] if rest or subcommand in ("on", "off") else sorted(timers)
    if subcommand == "list":
        _list(session, {number: timers[number] for number in numbers if number in timers})
    elif subcommand == "clear":
        for number in numbers:
            timers.pop(number, None)
    else:
        _switch(timers.setdefault(numbers[0], _Timer()), subcommand == "on", now)


def _timer_number(text: str) -> int:
    if text not in map(str, range(1, _MOST_TIMERS + 1)):
        raise StataError(198, f"timer number must be between 1 and {_MOST_TIMERS}")
    return int(text)


def _switch(timer: _Timer, is_on: bool, now: float) -> None:
    if timer.started is not None and not is_on:
        timer.seconds += now - timer.started
        timer.turns += 1
    timer.started = time.perf_counter() if is_on else None


def _list(session: Session, timers: dict[int, _Timer]) -> None:
    session.r = {}
    for number, timer in timers.items():
        if timer.turns:
            total, mean = timer.seconds, timer.seconds / timer.turns
            session.out.line(f"{number:4}: {total:9.2f} / {timer.turns:8} = {mean:12.4f}")
            session.r |= {f"t{number}": total, f"nt{number}": float(timer.turns)}


@declares(Grammar("main"))
def sleep(session: Session, call: Call) -> None:
    """Wait for a number of milliseconds.

    Syntax:
        sleep #
    Example:
        sleep 10
    """
    milliseconds = to_number(call.text)
    if milliseconds is None or not 0 <= milliseconds < 2**31:
        raise invalid_syntax("Write sleep and a number of milliseconds.")
    time.sleep(milliseconds / 1000)
