"""fvset."""

from __future__ import annotations

from pystatml.data.factor_settings import BASE, DESIGN
from pystatml.errors import StataError
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, Subcommands, declares
from pystatml.syntax.grammar import Grammar

_VARLIST, _REPORT = Grammar("main"), Grammar("main", "Base() Design()")


def _base(word: str) -> str:
    if word.isdecimal():
        return str(int(word))
    return abbreviations.choose(word, "default first last FREQuent none", "fvset base")


def _design(word: str) -> str:
    return abbreviations.choose(word, "default ASBALanced ASOBServed", "fvset design")


_SYNTAX = Subcommands(
    "fvset",
    {
        "Base": ParsedBy(lambda text: _base(scan.first_word(_VARLIST.parse(text).main)[0])),
        "Design": ParsedBy(lambda text: _design(scan.first_word(_VARLIST.parse(text).main)[0])),
        "clear": _VARLIST,
        "REPort": _REPORT,
    },
)


@declares(_SYNTAX)
def fvset(session: Session, call: Call) -> None:
    """Declare a factor's base level, and how margins and contrast weigh its levels.

    The settings are saved with the data. An operator in a command, such as ib2., overrides them.

    Syntax:
        fvset base {#|first|last|frequent|none|default} varlist
        fvset design {asbalanced|asobserved|default} varlist
        fvset clear varlist
        fvset report [varlist] [, base(setting) design(setting)]
    Example:
        fvset base last year
        regress lwage i.year
    """
    subcommand, rest = _SYNTAX.split(call.text)
    if subcommand == "report":
        _report(session, rest)
        return
    texts = {BASE: "", DESIGN: ""}
    if subcommand != "clear":
        word, rest = scan.first_word(rest)
        name, setting = (BASE, _base(word)) if subcommand == "base" else (DESIGN, _design(word))
        texts = {name: "" if setting == "default" else setting}
    if not (listed := _VARLIST.parse(rest).main):
        raise StataError(100, "varlist required")
    reader = variables.varlist if subcommand == "clear" else variables.numeric_varlist
    for variable in reader(session, listed):
        session.data.characterize(variable, texts)


def _report(session: Session, text: str) -> None:
    parsed, rows = _REPORT.parse(text), []
    readers = {"base": _base, "design": _design}
    wanted = {option: readers[option](parsed.options.text(option)) for option in parsed.options}
    for name in variables.varlist(session, parsed.main) if parsed.main else session.data.variables:
        texts = session.data.characteristics_of(name)
        own = {"base": texts.get(BASE, ""), "design": texts.get(DESIGN, "")}
        if any(own.values()) and all((own[key] or "default") == wanted[key] for key in wanted):
            rows.append((name, own["base"], own["design"]))
    if rows:
        width = max(12, *(len(name) for name, _, _ in rows))
        lines = [f"{name:<{width}}  {base:<10}{design}".rstrip() for name, base, design in rows]
        session.out.lines(["", f"{'Variable':<{width}}  Base      Design", *lines])
    names = ("varlist", "baselist", "designlist")
    session.r = {
        name: " ".join(row[place] or "default" for row in rows)
        for place, name in enumerate(names)
        if rows
    }
