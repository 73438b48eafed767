"""The set command."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from pystatml.errors import StataError, unsupported
from pystatml.output.formats import formatted
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import forget_ado_programs
from pystatml.runtime.session import Session
from pystatml.runtime.settings import INERT_DEFAULTS
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.numlist import to_number

#: Settings that would change results, with the one value that holds here.
_FIXED = {"fvbase": "on", "rngstream": "1"}
_ABBREVIATED = "MOre MEMory MATsize Rmsg Pagesize LOGType Graphics OUtput"
_WIDEST_FORMAT = 9


def _setting(text: str) -> tuple[str, str]:
    """The setting's full name, and its new value."""
    word, value = scan.first_word(re.sub(r",\s*p\w*$", "", text))
    if name := abbreviations.expand(word, [*_SETTERS, *_ABBREVIATED.split(), *INERT_DEFAULTS]):
        return name, value
    if word not in _FIXED:
        raise StataError(199, f"unrecognized command:  set {word}", "help set lists the settings.")
    if value not in ("", _FIXED[word]) and not (word == "dp" and "period".startswith(value)):
        raise unsupported(f"set {word} {value}")
    return word, value


@declares(ParsedBy(_setting))
def set_(session: Session, call: Call) -> None:
    """Change a setting. Those of Stata's memory, screen and graphs are accepted and do nothing.

    Syntax:
        set {obs|seed|level|linesize|maxiter|tracedepth} #
        set rng {default|mt64|kiss32}
        set rngstate state
        set type {float|double}
        set {autodiff|iterlog|varabbrev|trace|fvlabel} {on|off}
        set {cformat|pformat|sformat} [%fmt]
        set showbaselevels [on|off|all]
        set {showomitted|showemptycells|lstretch} [on|off]
        set emptycells {keep|drop}
        set adofirst [command ... | _all]
        set {more|memory|matsize|maxvar|scheme|...} value
    Example:
        set seed 12345
    """
    name, value = _setting(call.text)
    if setter := next((run for key, run in _SETTERS.items() if key.lower() == name), None):
        setter(session, value)
    elif name in INERT_DEFAULTS:
        session.settings.inert[name] = value


def _number(name: str, text: str, low: float, high: float, whole: bool = True) -> float:
    number = to_number(text)
    if number is None or not low <= number <= high or (whole and not number.is_integer()):
        kind = "an integer" if whole else "a number"
        raise StataError(198, f"{name} must be {kind} between {low:g} and {high:g}")
    return number


def _observations(session: Session, text: str) -> None:
    rows, before = to_number(text), session.data.rows
    if rows is None or not rows.is_integer() or rows < before:
        raise StataError(198, f"observation number must be a whole number of at least {before}")
    session.data.extend(int(rows))
    session.out.line(f"Number of observations (_N) was {before:,}, now {int(rows):,}.")


def _generator_state(session: Session, text: str) -> None:
    session.random.state = text


def _level(session: Session, text: str) -> None:
    session.settings.level = _number("level", text, 10, 99.99, whole=False)


def _linesize(session: Session, text: str) -> None:
    session.out.linesize = int(_number("linesize", text, 40, 255))


def _ado_first(session: Session, text: str) -> None:
    for name in text.split():
        if not name.isidentifier():
            raise StataError(198, f"{name} invalid name", "Name commands, or write _all.")
    session.settings.ado_first = text.split()
    forget_ado_programs(session)


def _count(name: str, most: int, session: Session, text: str) -> None:
    setattr(session.settings, name, int(_number(name, text, 0, most)))


def _choice(name: str, choices: str, session: Session, text: str) -> None:
    setattr(session.settings, name, abbreviations.choose(text, choices, f"set {name}"))


def _switch(name: str, session: Session, text: str) -> None:
    setattr(session.settings, name, abbreviations.choose(text, "on OFf", f"set {name}") == "on")


def _table_format(name: str, session: Session, text: str) -> None:
    format = scan.unquote(text)
    if format and len(formatted(1.0, format)) > _WIDEST_FORMAT:
        raise StataError(198, "width too large", f"A format may be at most {_WIDEST_FORMAT} wide.")
    session.settings.table_options[name] = format


def _table_choice(name: str, choices: str, session: Session, text: str) -> None:
    chosen = text and abbreviations.choose(text, choices, f"set {name}")
    session.settings.table_options[name] = chosen


def _label_lines(session: Session, text: str) -> None:
    session.settings.table_options["fvwrap"] = f"{_number('fvwrap', text, 0, 1000):.0f}"


def _decimal_point(session: Session, text: str) -> None:
    if abbreviations.choose(text, "COMma PERiod", "set dp") == "comma":
        session.out.line("note: set dp comma skipped; numbers are written with a period")


_SETTERS: dict[str, Callable[[Session, str], None]] = {
    "OBs": _observations,
    "SEed": Session.set_seed,
    "adofirst": _ado_first,
    "rngstate": _generator_state,
    "rng": partial(_choice, "rng", "default mt64 kiss32"),
    "TYpe": partial(_choice, "type", "float double"),
    "Level": _level,
    "LInesize": _linesize,
    "maxiter": partial(_count, "maxiter", 16_000),
    "TRACEDepth": partial(_count, "tracedepth", 32_000),
    "autodiff": partial(_switch, "autodiff"),
    "iterlog": partial(_switch, "iterlog"),
    "varabbrev": partial(_switch, "varabbrev"),
    "TRace": partial(_switch, "trace"),
    **{name: partial(_table_format, name) for name in ("cformat", "pformat", "sformat")},
    "showbaselevels": partial(_table_choice, "showbaselevels", "on off all"),
    **{
        name: partial(_table_choice, name, "on off")
        for name in ("fvlabel", "showomitted", "showemptycells", "lstretch")
    },
    "fvwrap": _label_lines,
    "fvwrapon": partial(_table_choice, "fvwrapon", "word width"),
    "emptycells": partial(_table_choice, "emptycells", "keep drop"),
    "dp": _decimal_point,
}
