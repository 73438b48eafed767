"""Commands that convert between strings and numbers, and split."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import zip_longest

import numpy as np

from pystatml.commands.data.generate import report_missing
from pystatml.commands.data.labelling import attach_label, value_label
from pystatml.data import labels, missing, storage
from pystatml.data.files.imported import numeric_variable, shown
from pystatml.data.groups import by_level, level_codes
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, no_observations
from pystatml.numerics import columns
from pystatml.output.formats import formatted
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

_READING = "Ignore() FORCE FLOAT PERCENT DPCOMMA"
_ENCODE = Grammar("main if in", "Generate() Label() NOExtend !generate")
_DECODE = Grammar("main if in", "Generate() MAXLength(integer:1..) !generate")
_DESTRING = Grammar("main", f"Generate() REPLACE {_READING} [generate|replace]")
_TOSTRING = Grammar(
    "main",
    "Generate() REPLACE FORCE FORmat() Usedisplayformat "
    "[generate|replace] [format|usedisplayformat]",
)
_SPLIT = Grammar(
    "main if in",
    f"Generate() Parse() Limit(integer:1..) NOTrim DESTRING {_READING} "
    "ignore>destring force>destring float>destring percent>destring dpcomma>destring",
)
_MOST_LABELS = 65_536


def _selected_strings(session: Session, parsed: Parsed) -> Variable:
    """The one string variable of the command, emptied outside `if` and `in`."""
    name = variables.varname(session, parsed.main)
    source = session.data[name]
    if not source.is_string:
        raise StataError(107, "not possible with numeric variable", f"{name} is {source.kind}.")
    return source.with_values(np.where(selected_rows(session, parsed), source.values, ""))


@declares(_ENCODE)
def encode(session: Session, call: Call) -> None:
    """Number the values of a string variable in alphabetical order, and label the numbers.

    Syntax:
        encode varname [if] [in], generate(newvar) [label(name) noextend]
    Example:
        generate sector = cond(union, "union", "open")
        encode sector, generate(code)
    """
    parsed, data = _ENCODE.parse(call.text), session.data
    source, new = _selected_strings(session, parsed), parsed.options.required("generate")
    name = parsed.options.text("label", new)
    levels, codes = level_codes(source.values)
    old = data.value_labels.get(name, {})
    label = labels.extended(old, filter(None, levels))
    if len(label) > _MOST_LABELS:
        raise StataError(134, "too many values", "See egen group(), or destring for numbers.")
    if "noextend" in parsed.options and len(label) > len(old):
        first = next(text for key, text in label.items() if key not in old)
        raise StataError(459, f"value label {name} lacks {shown(first)}")
    numbers = labels.values_by_text(label)
    values = np.array([numbers.get(text, np.nan) for text in levels], dtype=np.float64)[codes]
    data.add(new, Variable(values, "long", "%8.0g", source.label))
    data.value_labels[name] = label
    attach_label(data, new, name)


@declares(_DECODE)
def decode(session: Session, call: Call) -> None:
    """Create a string variable from the value labels of a numeric one.

    Syntax:
        decode varname [if] [in], generate(newvar) [maxlength(#)]
    Example:
        webuse travel, clear
        decode mode, generate(name)
    """
    parsed, data = _DECODE.parse(call.text), session.data
    name, width = (
        variables.varname(session, parsed.main),
        parsed.options.integer("maxlength", None),
    )
    source = data[name]
    if source.is_string:
        raise StataError(108, "not possible with string variable")
    if not source.value_label:
        raise StataError(182, f"{name} not labeled")
    label = value_label(data, source.value_label)
    texts = by_level(source.values, lambda value: (labels.text_of(label, value) or "")[:width])
    texts = np.where(selected_rows(session, parsed), texts, "")
    data.add(parsed.options.required("generate"), Variable.of(texts, label=source.label))


def _conversions(session: Session, parsed: Parsed) -> Iterator[tuple[str, str]]:
    """Each variable with the name of its result, which is its own under `replace`."""
    names = variables.distinct_varlist(session, parsed.main, or_all=True)
    chosen = parsed.options.one_of("generate replace")
    if not chosen:
        raise StataError(198, "must specify either generate or replace option")
    if chosen == "replace":
        return zip(names, names, strict=True)
    new = variables.new_names(session, parsed.options.text("generate"))
    if len(new) != len(names):
        raise invalid_option("generate", "It needs one new name for each variable.")
    return zip(names, new, strict=True)


def _refusal(name: str, target: str) -> str:
    return "no replace" if name == target else "no generate"


@declares(_DESTRING)
def destring(session: Session, call: Call) -> None:
    """Convert strings that spell numbers to numeric variables.

    Syntax:
        destring [varlist], generate(newvars) | replace [ignore("characters") force float percent
            dpcomma]
    Example:
        generate income = "1,200"
        destring income, replace ignore("$,")
    """
    parsed = _DESTRING.parse(call.text)
    for name, target in _conversions(session, parsed):
        if session.data[name].is_string:
            _destring(session, name, target, parsed.options)
        else:
            session.out.line(f"{name} already numeric; {_refusal(name, target)}")


def _destring(session: Session, name: str, target: str, options: Options) -> None:
    source = session.data[name]
    levels, codes = level_codes(source.values)
    removed = [mark for mark in _ignored(options) if any(mark in text for text in levels)]
    table = str.maketrans({",": "."} if "dpcomma" in options else {}) | dict.fromkeys(
        map(ord, removed)
    )
    read = [to_number(text.translate(table).strip() or ".") for text in levels]
    finding = "all characters numeric"
    if None in read:
        finding = "contains nonnumeric characters"
        if "force" not in options:
            session.out.line(f"{name}: {finding}; {_refusal(name, target)}")
            session.out.line(f"({shown(levels[read.index(None)])} is not a number)")
            return
    elif removed:
        finding = f"character{'s' if removed[1:] else ''} {' '.join(removed)} removed"
    values = np.array([np.nan if value is None else value for value in read])[codes]
    values = values / 100 if "percent" in options and "%" in removed else values
    new = numeric_variable(values, "float" if "float" in options else "double")
    new = new.described(label=source.label, format="%10.0g")
    _store(session, name, target, new)
    action = "replaced" if name == target else f"{target} generated"
    session.out.line(f"{name}: {finding}; {action} as {new.kind}")
    report_missing(session, new)


def _ignored(options: Options) -> list[str]:
    text = options.raw("ignore")
    marks = "".join(scan.unquoted_words(text)) if scan.starts_quote(text) else text
    if scan.starts_quote(text) and scan.partition(text, ",")[1]:
        raise invalid_option("ignore", "It takes characters in quotes, and no suboptions.")
    return list(dict.fromkeys(marks + ("%" if "percent" in options else "")))


def _store(session: Session, name: str, target: str, new: Variable) -> None:
    session.data.put(target, new)
    if target != name:
        session.data.place([target], name, after=True)


@declares(_TOSTRING)
def tostring(session: Session, call: Call) -> None:
    """Convert numeric variables to strings, where that loses nothing or `force` is given.

    Syntax:
        tostring varlist, generate(newvars) | replace [force format(%fmt) usedisplayformat]
    Example:
        tostring nr, generate(code) format(%05.0f)
    """
    parsed = _TOSTRING.parse(call.text)
    variables.varlist(session, parsed.main)
    for name, target in _conversions(session, parsed):
        session.out.line(_tostring(session, name, target, parsed.options))


def _tostring(session: Session, name: str, target: str, options: Options) -> str:
    source, is_forced = session.data[name], "force" in options
    if source.is_string:
        return f"{name} already string; {_refusal(name, target)}"
    if source.value_label and name == target and not is_forced:
        return f"{name} has value label; no replace"
    is_own = options.one_of("format usedisplayformat") == "usedisplayformat"
    format = source.format if is_own else options.text("format", "%12.0g")
    levels, codes = level_codes(source.values)
    texts = [formatted(level, format).strip() for level in levels.tolist()]
    is_lossy = columns.differ(levels, np.array(list(map(to_number, texts)), dtype=np.float64))
    if is_lossy and not is_forced:
        return f"{name} cannot be converted reversibly; {_refusal(name, target)}"
    new = Variable.of(storage.strings(texts)[codes], label=source.label)
    _store(session, name, target, new)
    done = f"was {source.kind} now" if name == target else "generated as"
    loss = f"\n{target} was forced to string; some loss of information" if is_lossy else ""
    return f"{target} {done} {new.kind}{loss}"


@declares(_SPLIT)
def split(session: Session, call: Call) -> None:
    """Cut a string variable into parts, at blanks or at other separators.

    Syntax:
        split varname [if] [in] [, generate(stub) parse("separator" ...) limit(#) notrim
            destring ignore("characters") force float percent]
    Options:
        generate(stub) -- The parts are stub1, stub2 and so on. The default stub is the variable's
            name.
        parse("separator" ...) -- Cut at any of these. The default is a blank.
        limit(#) -- Make no more than so many variables.
        destring -- Make the parts numeric where that is possible. It takes ignore(), force, float
            and percent, as the command `destring` does.
    Example:
        generate date = "31/12/1987"
        split date, parse("/") destring
    """
    parsed, data = _SPLIT.parse(call.text), session.data
    options, source = parsed.options, _selected_strings(session, parsed)
    if missing.is_missing(source.values).all():
        raise no_observations()
    levels, codes = level_codes(source.values)
    parts = list(zip_longest(*map(_splitter(options), levels), fillvalue=""))
    stub = options.text("generate") or variables.varname(session, parsed.main)
    names = [f"{stub}{place}" for place in range(1, len(parts) + 1)]
    names = names[: options.integer("limit", None)]
    data.require_room(data.rows, len(names))
    for name, texts in zip(names, parts, strict=False):
        data.add(name, Variable.of(storage.strings(list(texts))[codes]))
    made = "born" if "destring" in options else "created"
    session.out.lines([f"variable{'s' if names[1:] else ''} {made} as string: ", "  ".join(names)])
    for name in names if "destring" in options else ():
        _destring(session, name, name, options)
    session.r = {"k_new": float(len(names)), "nvars": str(len(names)), "varlist": " ".join(names)}


def _splitter(options: Options) -> Callable[[str], list[str]]:
    marks = list(filter(None, scan.unquoted_words(options.raw("parse")))) or [" "]
    is_trimmed = "notrim" not in options
    separator = re.compile(
        "|".join(" +" if m == " " and is_trimmed else re.escape(m) for m in marks)
    )

    def parts(text: str) -> list[str]:
        found = separator.split(text.strip(" ") if is_trimmed else text)
        return found if found[-1] else found[:-1]

    return parts
