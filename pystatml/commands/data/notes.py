"""notes and char: text kept with the data set or with a variable."""

from __future__ import annotations

import re
import time

from pystatml.data import notes
from pystatml.errors import invalid_syntax
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import parse_integers

_NEW_NOTE = re.compile(r"(\w*)\s*:(.*)")
_REPLACED_NOTE = re.compile(r"replace\s+(\w+)\s+in\s+([0-9]+)\s*:(.*)")
_NOTES = Grammar("main in")
_DEFINITION = re.compile(r"(?:define\s+)?(\w+)\[(\w{1,32})\](.*)")
_LISTING = re.compile(r"l(?:i|is|ist)?(?:\s+(\w+)\[(\w*)\])?")
_RENAMING = re.compile(r"ren(?:a|am|ame)?\s+(\w+)\s+(\w+)")


def _owner(session: Session, name: str) -> str:
    return "_dta" if name in ("", "_dta") else variables.varname(session, name)


def _stamped(text: str) -> str:
    return re.sub(r"(?<!\S)TS(?!\S)", time.strftime("%d %b %Y %H:%M"), text.strip())


@declares(FREE_TEXT)
def note(session: Session, call: Call) -> None:
    """Add, list, replace or drop notes on the data set (_dta) or on variables.

    Syntax:
        notes [varname]: text
        notes [list] [varlist | _dta] [in #/#]
        notes replace varname | _dta in #: text
        notes drop varlist | _dta [in #/#]
    Example:
        notes lwage: before taxes
    """
    data, (word, rest) = session.data, scan.first_word(call.text)
    if found := _NEW_NOTE.fullmatch(call.text):
        notes.add_note(data, _owner(session, found[1]), _stamped(found[2]))
    elif found := _REPLACED_NOTE.fullmatch(call.text):
        owner, text = _owner(session, found[1]), _stamped(found[3])
        notes.set_notes(data, owner, notes.notes_of(data, owner) | {int(found[2]): text})
    elif word == "drop":
        _drop_notes(session, rest)
    else:
        chosen = _chosen_notes(session, (rest if word == "list" else call.text) or "_all")
        for owner, texts in chosen.items():
            numbered = [f"{number:3}.  {text}" for number, text in texts.items()]
            session.out.lines(["", f"{owner}:", *numbered] if texts else [])


def _chosen_notes(session: Session, text: str) -> dict[str, dict[int, str]]:
    parsed = _NOTES.parse(text)
    words = parsed.main.split()
    owners = ["_dta"] if {"_dta", "_all"} & set(words) else []
    if words != ["_dta"]:
        owners += variables.varlist(session, " ".join(word for word in words if word != "_dta"))
    numbers = parse_integers(re.sub(r"\bl\b", "9999", parsed.range))
    return {
        owner: {
            n: t for n, t in notes.notes_of(session.data, owner).items() if n in (numbers or [n])
        }
        for owner in owners
    }


def _drop_notes(session: Session, text: str) -> None:
    chosen = _chosen_notes(session, text)
    for owner, dropped in chosen.items():
        texts = notes.notes_of(session.data, owner)
        notes.set_notes(session.data, owner, {n: texts[n] for n in texts if n not in dropped})
    session.out.line(f"  ({plural(sum(map(len, chosen.values())), 'note')} dropped)")


def _check_char(text: str) -> None:
    if not any(form.fullmatch(text) for form in (_LISTING, _DEFINITION, _RENAMING)):
        raise invalid_syntax("Write char VARNAME[NAME] TEXT, or char list.")


@declares(ParsedBy(_check_char))
def char(session: Session, call: Call) -> None:
    """Attach a named text, called a characteristic, to a variable or to the data set (_dta).

    Characteristics are saved with the data, and the macro `varname[name]' reads one.

    Syntax:
        char [define] varname[name] | _dta[name] ["text"]
        char list [varname[[name]]]
        char rename oldvar newvar
    Example:
        char occupation[omit] 2
    """
    _check_char(call.text)
    data = session.data
    if found := _LISTING.fullmatch(call.text):
        wanted = found[1] and _owner(session, found[1])
        session.out.lines(
            f"  {f'{owner}[{name}]:':<28}{text}"
            for (owner, name), text in data.characteristics.items()
            if wanted in (None, owner) and (found[2] or name) == name
        )
        return
    if found := _DEFINITION.fullmatch(call.text):
        data.characterize(_owner(session, found[1]), {found[2]: scan.unquote(found[3])})
    elif found := _RENAMING.fullmatch(call.text):
        old, new = _owner(session, found[1]), _owner(session, found[2])
        texts = data.characteristics_of(old)
        data.characterize(old, dict.fromkeys(texts, ""))
        data.characterize(new, texts)
    data.changed = True
