"""rename, for one variable or for groups given by patterns."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator

from pystatml.commands.data.sorting import natural_order
from pystatml.data.declarations import rename_with_declarations
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import TextAndOptions, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_SYNTAX = TextAndOptions(
    "Upper Lower Proper ADDnumber ADDnumber() RENumber RENumber() Sort Dryrun R "
    "[addnumber|renumber] [upper|lower|proper]"
)
_RENPFIX = Grammar("main")
_CASES = {"upper": str.upper, "lower": str.lower, "proper": str.title}
_OLD_WILDCARD = re.compile(r"(\(#+\)|[*?#])")
_NEW_WILDCARD = re.compile(r"(\(#+\)|[*?#.=])(?:\[(\d+)\])?")
_SIDE = re.compile(r"\((?!#+\))((?:\(#+\)|[^()])*)\)|((?:\(#+\)|[^\s()])+)")


@declares(_SYNTAX)
def rename(session: Session, call: Call) -> None:
    """Rename one variable, or many by a pattern.

    In a pattern, * is any text, ? one character and # a number. The wildcards of the new pattern
    take over what those of the old one matched. There, = stands for the whole old name, and a dot
    passes over one wildcard.

    Syntax:
        rename old new [, addnumber[(#)] renumber[(#)] sort dryrun r]
        rename (old1 old2 ...) (new1 new2 ...) [, options]
        rename varlist, upper | lower | proper
    Example:
        rename exper* experience*
    """
    text, options = _SYNTAX.parse(call.text)
    sides = [(group or word).split() for group, word in _SIDE.findall(text)]
    if case := options.one_of("upper lower proper"):
        olds = [name for side in sides for old in side for name, _ in _matches(session, old)]
        pairs = [(name, _CASES[case](name)) for name in dict.fromkeys(olds)]
    elif len(sides) == 2:
        pairs = list(_pairs(session, sides[0], sides[1], options))
    else:
        raise invalid_syntax("Write rename OLD NEW, or rename (OLD1 OLD2) (NEW1 NEW2).")
    _check(session, pairs)
    if "dryrun" in options:
        session.out.lines(f"  {old:>32} | {new}" for old, new in pairs)
    else:
        rename_with_declarations(session.data, dict(pairs))
    if "r" in options:
        changed = {old: new for old, new in pairs if old != new}
        session.r = {"n": float(len(changed)), "V": float(len(pairs))}
        session.r |= {"oldnames": " ".join(changed), "newnames": " ".join(changed.values())}


def _pairs(
    session: Session, olds: list[str], news: list[str], options: Options
) -> Iterator[tuple[str, str]]:
    if len(news) == 1:
        news = news * len(olds)
    elif len(olds) != len(news):
        olds = [name for old in olds for name, _ in _matches(session, old)]
    if len(olds) != len(news):
        raise invalid_syntax(f"There are {len(olds)} old names and {len(news)} new ones.")
    numbering = options.one_of("addnumber renumber")
    if numbering and not (options.raw(numbering) or "1").isdecimal():
        raise invalid_option(numbering, "It takes the first number.")
    numbers = itertools.count(int(options.raw(numbering) or 1))
    for old, new in zip(olds, news, strict=True):
        found = _matches(session, old)
        if "sort" in options:
            found.sort(key=lambda match: natural_order(match[0]))
        for name, pieces in found:
            yield name, _new_name(new, name, pieces, numbering, next(numbers))


def _matches(session: Session, pattern: str) -> list[tuple[str, tuple[str, ...]]]:
    """The variables that fit, each with the text that each wildcard stood for."""
    if not _OLD_WILDCARD.search(pattern):
        return [(name, ()) for name in variables.varlist(session, pattern)]
    expression = re.compile("".join(map(_regular, _OLD_WILDCARD.split(pattern))))
    fits = filter(None, map(expression.fullmatch, session.data.variables))
    if not (found := [(fit[0], fit.groups()) for fit in fits]):
        raise StataError(111, f"variable {pattern} not found")
    return found


def _regular(piece: str) -> str:
    if piece.startswith("(#"):
        return rf"(\d{{{len(piece) - 2}}})"
    return {"*": "(.*?)", "?": "(.)", "#": r"(\d+)"}.get(piece, re.escape(piece))


def _new_name(pattern: str, old: str, pieces: tuple[str, ...], numbering: str, number: int) -> str:
    places = itertools.count()

    def filled(wildcard: re.Match[str]) -> str:
        mark, width = wildcard[1], len(wildcard[1]) - 2
        if mark == "=":
            return old
        if "#" in mark and numbering == "addnumber":
            return str(number).zfill(width)
        place = int(wildcard[2]) - 1 if wildcard[2] else next(places)
        if not 0 <= place < len(pieces):
            raise StataError(198, "too many wildcards in newname", f"See {pattern}.")
        if "#" not in mark:
            return "" if mark == "." else pieces[place]
        if not pieces[place].isdecimal():
            raise StataError(198, "# in newname must correspond to a number in oldname")
        return str(number if numbering else int(pieces[place])).zfill(width)

    return _NEW_WILDCARD.sub(filled, pattern)


def _check(session: Session, pairs: list[tuple[str, str]]) -> None:
    leaving = Counter(old for old, _ in pairs)
    arriving = Counter(new for _, new in pairs)
    for old, new in pairs:
        if leaving[old] > 1:
            raise StataError(198, f"variable {old} specified more than once")
        if arriving[new] > 1:
            raise StataError(198, f"{new} is the new name of more than one variable")
        if new not in leaving:
            session.data.check_new_name(new)


@declares(_RENPFIX)
def renpfix(session: Session, call: Call) -> None:
    """Change or remove the start of variables' names: the older form of rename old* new*.

    Syntax:
        renpfix old [new]
    Example:
        renpfix exper years
    """
    old, *new = _RENPFIX.parse(call.text).main.split() or [""]
    if not old or new[1:]:
        raise invalid_syntax("Write renpfix OLD NEW, or renpfix OLD.")
    names = (name for name in session.data.variables if name.startswith(old))
    pairs = [(name, "".join(new) + name.removeprefix(old)) for name in names]
    _check(session, pairs)
    rename_with_declarations(session.data, dict(pairs))
