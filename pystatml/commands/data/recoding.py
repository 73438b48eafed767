"""recode, mvdecode and mvencode, which map values to other values by rules."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pystatml.commands.data.labelling import attach_label, label_key
from pystatml.data import missing, storage
from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.assignment import changed_rows
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import parse_numlist, to_number
from pystatml.syntax.options import Options

_RECODE = Grammar(
    "main if in",
    "Generate() INTO() PREfix() Label() COPYrest Test [generate|into|prefix] "
    "label>generate|into|prefix copyrest>generate|into|prefix",
)
_MVDECODE = Grammar("main if in", "MV() !mv")
_MVENCODE = Grammar("main if in", "MV() Override !mv")
_FIRST_RULE = re.compile(r"\(|(?<!\S)(?:[-+.\d]|(?:min|max|else|\*|(?:non)?mis\w*)\s*[/=])")
_BARE_RULE = re.compile(r"\s*([^=]+=\s*[^\s=]+)")


class _Rule(NamedTuple):
    #: Each a number, a range such as 1/max, or a word such as missing.
    sources: list[str]
    target: str
    label: str


@declares(_RECODE)
def recode(session: Session, call: Call) -> None:
    """Change the values of variables by rules, of which the first that fits is used.

    The left of a rule has numbers, ranges such as 1/5 or min/0, or one of the words missing,
    nonmissing and else. Values that no rule fits stay as they are. Without generate() or prefix(),
    the variable itself is changed.

    Syntax:
        recode varlist (values = # ["label"]) ... [if] [in] [, generate(newvars) prefix(text)
            label(name) copyrest]
    Example:
        recode educ (min/12 = 1 "school") (13/max = 2 "college"), generate(band)
    """
    parsed, data = _RECODE.parse(call.text), session.data
    start = _FIRST_RULE.search(parsed.main, 1)
    if not start:
        raise StataError(198, "rules expected", "Write recode VARLIST (1 2 = 3) (else = 0).")
    names = variables.numeric_varlist(session, parsed.main[: start.start()])
    rules, rows = _rules(parsed.main[start.start() :]), selected_rows(session, parsed)
    targets = _new_names(session, names, parsed.options)
    if "test" in parsed.options:
        session.out.line(
            "note: option test skipped; it only remarks on unused or overlapping rules"
        )
    value_label = _define_label(session, rules, targets, parsed.options)
    for name, target in zip(names, targets or names, strict=True):
        old = data[name]
        others = np.nan if targets and "copyrest" not in parsed.options else old.values
        new = old.fitted(np.where(rows, _recoded(old.values, rules, rows), others))
        changes = int((changed_rows(old.values, new.values) & rows).sum())
        if targets:
            label = f"RECODE of {name} ({old.label})".removesuffix(" ()")[:80]
            data.add(target, Variable(new.values, new.kind, "%9.0g", label))
            attach_label(data, target, value_label)
            session.out.line(f"({plural(changes, 'difference')} between {name} and {target})")
        else:
            data.put(name, new)
            session.out.line(f"({plural(changes, 'change')} made to {name})")
    session.r = {"N": float(changes)}


def _rules(text: str) -> list[_Rule]:
    if not text.startswith("("):
        pieces = _BARE_RULE.split(text)
        return [_rule(piece) for piece in pieces if piece.strip()]
    return [_rule(piece) for piece, _ in scan.parenthesized(text)]


def _rule(text: str) -> _Rule:
    left, right = scan.partition(text, "=")
    sources = re.sub(r"\s*(/|\bthru\b)\s*", "/", left).replace(",", " ").split()
    found = re.fullmatch(r'([^\s"`]+)(.*)', right or "")
    if not sources or not found:
        raise invalid_syntax(f"{text.strip()} is not a rule such as (1 2 = 3).")
    return _Rule(sources, found[1], scan.unquote(found[2]))


def _recoded(values: Floats, rules: list[_Rule], rows: Mask) -> Floats:
    sample = GroupStatistics.of_all(values[rows])
    ends = {"min": sample.min.item(), "max": sample.max.item()}
    masks = [np.any([_fits(values, each, ends) for each in r.sources], axis=0) for r in rules]
    return np.select(masks, [_number(rule.target, ends) for rule in rules], values)


def _number(word: str, ends: dict[str, float]) -> float:
    value = ends.get(word, to_number(word))
    if value is None:
        raise StataError(198, f"unknown el {word} in rule")
    return value


def _fits(values: Floats, source: str, ends: dict[str, float]) -> Mask:
    if source in ("else", "*"):
        return np.ones(len(values), dtype=bool)
    if word := abbreviations.expand(source, "MISsing NONMissing"):
        return np.isnan(values) == (word == "missing")
    first, _, last = source.partition("/")
    words = first, last or first
    low, high = (_number(word, ends) for word in words)
    if ends.keys() & words and words[1] not in missing.BY_NAME:
        return (values >= low) & (values <= high)
    low, high = sorted(map(missing.rank, (low, high)))
    return (missing.sort_key(values) >= low) & (missing.sort_key(values) <= high)


def _new_names(session: Session, names: list[str], options: Options) -> list[str]:
    chosen = options.one_of("generate into prefix")
    if not chosen:
        return []
    if chosen == "prefix":
        return [options.required("prefix") + name for name in names]
    new = variables.new_names(session, options.text(chosen))
    if len(new) != len(names):
        raise invalid_option(chosen, f"It needs {plural(len(names), 'name')}, one a variable.")
    return new


def _define_label(session: Session, rules: list[_Rule], new: list[str], options: Options) -> str:
    texts = {label_key(rule.target): rule.label for rule in reversed(rules) if rule.label}
    if not texts:
        options.refuse("label", "No rule has a label.")
        return ""
    if not new:
        raise StataError(198, "rules defining value labels not allowed when overwriting a variable")
    name = options.text("label", new[0])
    session.data.value_labels[name] = {**session.data.value_labels.get(name, {}), **texts}
    return name


def _numeric(session: Session, text: str) -> list[str]:
    names = variables.distinct_varlist(session, text)
    strings = [name for name in names if session.data[name].is_string]
    session.out.lines(f"{name:>12}: string variable ignored" for name in strings)
    return [name for name in names if name not in strings]


def _pairs(options: Options) -> list[tuple[str, str]]:
    """The two sides of each rule in mv(a = b \\ c = d); a rule may have only the left one."""
    rules = [rule.partition("=") for rule in options.required("mv").split("\\")]
    return [(left.strip(), right.strip()) for left, _, right in rules]


def _missing_value(text: str) -> float:
    if text not in missing.BY_NAME:
        raise invalid_option("mv", f"{text} is not a missing value, such as . or .a.")
    return missing.BY_NAME[text]


@declares(_MVDECODE)
def mvdecode(session: Session, call: Call) -> None:
    """Turn numbers into missing values.

    Syntax:
        mvdecode varlist [if] [in], mv(numlist [= .a] [\\ numlist = .b ...])
    Example:
        mvdecode hours educ, mv(-9 -8)
    """
    parsed, data = _MVDECODE.parse(call.text), session.data
    rules = [
        (parse_numlist(old), _missing_value(new or ".")) for old, new in _pairs(parsed.options)
    ]
    rows = selected_rows(session, parsed)
    for name in _numeric(session, parsed.main):
        old = data[name]
        listed = [
            storage.stored_as("float", np.array(n)) if old.kind == "float" else n for n, _ in rules
        ]
        masks = [rows & np.isin(old.values, numbers) for numbers in listed]
        if changes := int(np.any(masks, axis=0).sum()):
            data.put(name, old.with_values(np.select(masks, [new for _, new in rules], old.values)))
            session.out.line(f"{name:>12}: {plural(changes, 'missing value')} generated")


@declares(_MVENCODE)
def mvencode(session: Session, call: Call) -> None:
    """Turn missing values into numbers, which must not occur already unless `override` is given.

    Syntax:
        mvencode varlist [if] [in], mv(# | .a = # [\\ .b = # ...] [\\ else = #]) [override]
    Example:
        mvencode hours, mv(0) override
    """
    parsed, data = _MVENCODE.parse(call.text), session.data
    rules = [(old, new) if new else ("else", old) for old, new in _pairs(parsed.options)]
    numbers = parse_numlist(" ".join(new for _, new in rules))
    if len(numbers) != len(rules) or np.isnan(numbers).any():
        raise invalid_option("mv", "Each rule must give one number.")
    codes = [None if old == "else" else missing.code_of(_missing_value(old)) for old, _ in rules]
    rows = selected_rows(session, parsed)
    for name in _numeric(session, parsed.main):
        old = data[name]
        absent = rows & np.isnan(old.values)
        masks = [
            absent if c is None else absent & (missing.codes_of(old.values) == c) for c in codes
        ]
        if changes := int(np.any(masks, axis=0).sum()):
            if "override" not in parsed.options and np.isin(old.values[rows], numbers).any():
                raise StataError(9, f"{name} already has the new value", "See the option override.")
            data.put(name, old.fitted(np.select(masks, numbers, old.values)))
            session.out.line(f"{name:>12}: {plural(changes, 'missing value')} recoded")
