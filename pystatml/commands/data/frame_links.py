"""frlink and frget."""

from __future__ import annotations

import re

import numpy as np

from pystatml.commands.data.frames import frame_named
from pystatml.data.dataset import Dataset
from pystatml.data.groups import group_codes
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.numerics.arrays import Integers
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import TextAndOptions, declares

_FRLINK = TextAndOptions("FRame(name) GENerate(newvar) !frame")
_FRGET = TextAndOptions("from(link) PREfix(text) SUFfix(text) EXclude(varlist) !from")
#: The characteristics of a link: the other frame, and the keys on this side and on that.
_PARTS = ("frlink_fname", "frlink_vl1", "frlink_vl2")


def _listed(data: Dataset, text: str) -> list[str]:
    return [name for word in text.split() for name in variables.matching(data, word)]


def _matches(data: Dataset, keys: list[str], other: Dataset, other_keys: list[str]) -> Integers:
    """Each row's row in the other data, or -1."""
    pairs = list(zip(data.columns(keys), other.columns(other_keys), strict=True))
    if any(own.dtype != theirs.dtype for own, theirs in pairs):
        raise type_mismatch("A key is a string in one frame and a number in the other.")
    codes, count = group_codes([np.concatenate(pair) for pair in pairs])
    if len(np.unique(codes[data.rows :])) < other.rows:
        message = f"{' '.join(other_keys)} does not uniquely identify the rows of the other frame"
        raise StataError(459, message)
    places = np.full(count, -1)
    places[codes[data.rows :]] = np.arange(other.rows)
    return places[codes[: data.rows]]


@declares(_FRLINK)
def frlink(session: Session, call: Call) -> None:
    """Link each row to the row of another frame that has the same keys, for frget.

    Syntax:
        frlink {1:1|m:1} varlist, frame(name [varlist]) [generate(newvar)]
    Example:
        frame put nr lwage if year == 1980, into(start)
        frlink m:1 nr, frame(start)
    """
    (text, options), data = _FRLINK.parse(call.text), session.data
    kind, _, key_text = text.partition(" ")
    name, other_text = scan.first_word(options.text("frame"))
    keys, other = variables.varlist(session, key_text), frame_named(session, name)
    other_keys = _listed(other, other_text or " ".join(keys))
    if kind not in ("1:1", "m:1") or len(keys) != len(other_keys):
        raise invalid_syntax("Write frlink m:1 KEYS, frame(NAME), with as many keys on each side.")
    if kind == "1:1" and group_codes(data.columns(keys))[1] < data.rows:
        raise StataError(459, f"{' '.join(keys)} does not uniquely identify the rows")
    rows, link = _matches(data, keys, other, other_keys), options.text("generate", name)
    data.add(link, Variable.of(np.where(rows < 0, np.nan, rows + 1)))
    parts = name, " ".join(keys), " ".join(other_keys)
    data.characterize(link, dict(zip(_PARTS, parts, strict=True)))
    lost = float(np.count_nonzero(rows < 0))
    verdict = f"{plural(lost, 'observation')} unmatched" if lost else "all observations matched"
    session.out.line(f"  ({verdict})")
    session.r = {"unmatched": lost}


@declares(_FRGET)
def frget(session: Session, call: Call) -> None:
    """Copy variables from a linked frame. The keys are matched anew, so a link is never stale.

    Syntax:
        frget varlist, from(link) [prefix(text) suffix(text) exclude(varlist)]
        frget newvar = varname [newvar = varname ...], from(link)
    Example:
        frame put nr lwage if year == 1980, into(start)
        frlink m:1 nr, frame(start)
        frget first = lwage, from(start)
    """
    (text, options), data = _FRGET.parse(call.text), session.data
    link = data.characteristics_of(variables.varname(session, options.text("from")))
    if not set(_PARTS) <= set(link):
        raise StataError(459, f"{options.text('from')} is not a link", "frlink makes one.")
    name, keys, other_keys = (link[part] for part in _PARTS)
    other = frame_named(session, name)
    rows = _matches(data, keys.split(), other, other_keys.split())
    if "=" in text:
        if not re.fullmatch(r"(\s*\w+\s*=\s*\w+)+", text):
            raise invalid_syntax("Write frget NEW = OLD for each variable, or none.")
        sources = dict(re.findall(r"(\w+)\s*=\s*(\w+)", text))
    else:
        left_out = [*_listed(other, options.text("exclude")), *other_keys.split()]
        listed = [old for old in _listed(other, text.replace("_all", "*")) if old not in left_out]
        sources = {f"{options.text('prefix')}{old}{options.text('suffix')}": old for old in listed}
    for new, old in sources.items():
        source = other[old]
        data.add(new, source.gather(rows, np.flatnonzero(rows < 0)))
        if labels := other.value_labels.get(source.value_label):
            data.value_labels.setdefault(source.value_label, dict(labels))
    session.out.line(f"({plural(len(sources), 'variable')} copied from linked frame)")
