"""describe, ds and lookfor."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase

from pystatml.commands.files.paths import using_outline
from pystatml.data import storage
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import invalid_option, invalid_syntax
from pystatml.output.formats import abbreviated, count
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import name_patterns

_DESCRIBE = Grammar(
    "main using", "SImple Short Fullnames Numbers VARList [simple|short] [numbers|fullnames]"
)


def _check_properties(parsed: Parsed) -> None:
    for option in ("has", "not"):
        for spec in filter(None, parsed.options.every(option)):
            _property(option, spec, ignores_case=False)


_DS = Grammar(
    "main",
    "not Alpha Detail Varwidth(integer:5..32) skip(integer:1..10) has() not() INSEnsitive",
    _check_properties,
)
_LABEL_COLUMN = 46


@declares(_DESCRIBE)
def describe(session: Session, call: Call) -> None:
    """Show the variables of the data in memory, or of a file.

    Syntax:
        describe [varlist] [using filename] [, simple short fullnames numbers varlist]
    Options:
        simple; short -- Show only the names, or only the size of the data.
        fullnames -- Do not shorten long names.
        numbers -- Number the variables.
        varlist -- Leave the names in r(varlist).
    Example:
        describe hours-union
    """
    parsed = _DESCRIBE.parse(call.text)
    options, width = parsed.options, session.out.linesize - 1
    data = using_outline(session, parsed.using) if parsed.using else session.data
    patterns = name_patterns(parsed.main) if parsed.main else ["_all"]
    abbreviate = session.settings.varabbrev
    names = [name for each in patterns for name in variables.matching(data, each, abbreviate)]
    style = options.one_of("simple short")
    if style == "simple":
        session.out.lines(_in_columns(names, width, 12, 2))
    elif parsed.main and not style:
        session.out.lines(["", *_variable_table(data, names, width, options)])
    else:
        table = _variable_table(data, names, width, options) if names and not style else []
        rule = ["-" * width] if table else []
        session.out.lines(["", *_heading(data), *rule, *table, *rule, *_footing(data)])
    session.r = {
        "N": float(data.rows),
        "k": float(len(data.variables)),
        "width": float(sum(_bytes(variable.kind) for variable in data.variables.values())),
        "changed": float(data.changed),
    }
    if "varlist" in options:
        session.r.update(varlist=" ".join(names), sortlist=" ".join(data.sorted_by))


def _bytes(kind: str) -> float:
    return 8 if kind == "strL" else storage.BYTES.get(kind) or storage.string_width(kind)


def _has_notes(data: Dataset, owner: str) -> bool:
    return (owner, "note0") in data.characteristics


def _heading(data: Dataset) -> Iterator[str]:
    yield f"Contains data from {data.filename}" if data.filename else "Contains data"
    yield f" Observations:{count(data.rows):>14}{'':18}{data.label}".rstrip()
    yield f"    Variables:{count(len(data.variables)):>14}{'':18}{data.timestamp}".rstrip()
    if _has_notes(data, "_dta"):
        yield " " * _LABEL_COLUMN + "(_dta has notes)"


def _footing(data: Dataset) -> Iterator[str]:
    yield f"Sorted by: {'  '.join(data.sorted_by)}".rstrip()
    if data.changed:
        yield "     Note: Dataset has changed since last saved."


def _variable_table(data: Dataset, names: list[str], width: int, options: Options) -> list[str]:
    lines = [
        "Variable      Storage   Display    Value",
        "    name         type    format    label      Variable label",
        "-" * width,
    ]
    places = {name: place for place, name in enumerate(data.variables, 1)}
    style = options.one_of("numbers fullnames")
    for name in names:
        shown = name if style == "fullnames" else abbreviated(name, 15)
        if style == "numbers":
            shown = f"{places[name]:4}. {abbreviated(name, 9)}"
        lines += _variable_lines(shown, data[name], _has_notes(data, name), width)
    return lines


def _variable_lines(name: str, variable: Variable, has_notes: bool, width: int) -> Iterator[str]:
    """A field that overruns its column sends the rest to a new line."""
    line = ""
    label, *more = textwrap.wrap(
        variable.label, max(width + 1 - _LABEL_COLUMN, 20), subsequent_indent="  "
    ) or [""]
    format = variable.format if len(variable.format) < 10 else variable.format[:3] + ".."
    fields = {0: name, 16: variable.kind, 24: format, 35: variable.value_label}
    fields[_LABEL_COLUMN - 2] = ("* " if has_notes else "  " if label else "") + label
    for column, text in fields.items():
        if text and len(line.rstrip()) > column - (column < _LABEL_COLUMN - 2) > 0:
            yield line.rstrip()
            line = ""
        line = line.rstrip().ljust(column) + text
    yield line.rstrip()
    yield from (" " * _LABEL_COLUMN + text for text in more)


def _in_columns(names: list[str], width: int, longest: int, gap: int) -> list[str]:
    """The names run down each column in turn."""
    shown = [abbreviated(name, longest) for name in names]
    each = max(map(len, shown), default=0) + gap
    height = -(-len(shown) // max((width + gap) // each, 1))
    return ["".join(n.ljust(each) for n in shown[row::height]).rstrip() for row in range(height)]


@declares(_DS)
def ds(session: Session, call: Call) -> None:
    """List the names of variables, or of those with some property, and leave them in r(varlist).

    Syntax:
        ds [varlist] [, not alpha detail varwidth(#) skip(#) has(spec) not(spec) insensitive]
        spec: type {numeric|string|types}, or {format|varlabel|vallabel} [patterns]
    Options:
        not -- List the variables that are not in varlist.
        alpha -- Sort the names. By default they are in the order of the data.
        has(spec); not(spec) -- List only those with this property, or without it, as in `has(type
            string)`.
        insensitive -- Ignore case in the patterns.
    Example:
        ds, has(type numeric)
    """
    parsed = _DS.parse(call.text)
    options, data, width = parsed.options, session.data, session.out.linesize - 1
    names = variables.varlist(session, parsed.main, or_all=True)
    if "" in options.every("not"):
        names = [name for name in data.variables if name not in names]
    for option, wanted in (("has", True), ("not", False)):
        for spec in filter(None, options.every(option)):
            has = _property(option, spec, "insensitive" in options)
            names = [name for name in names if has(data[name]) == wanted]
    if "alpha" in options:
        names.sort()
    if "detail" in options:
        session.out.lines(["", *_variable_table(data, names, width, options)])
    else:
        longest, gap = options.integer("varwidth", 12), options.integer("skip", 2)
        session.out.lines(_in_columns(names, width, longest, gap))
    session.r = {"varlist": " ".join(names)} if names else {}


@declares(FREE_TEXT)
def lookfor(session: Session, call: Call) -> None:
    """Describe the variables whose name or label holds any of the texts, in either case.

    Syntax:
        lookfor text ["text" ...]
    Example:
        lookfor wage "hours worked"
    """
    data, texts = session.data, scan.list_items(call.text.lower())
    if not texts:
        raise invalid_syntax("Give a text to look for.")
    names = [
        name
        for name, variable in data.variables.items()
        if any(text in name.lower() or text in variable.label.lower() for text in texts)
    ]
    table = _variable_table(data, names, session.out.linesize - 1, _DESCRIBE.parse("").options)
    session.out.lines(["", *table] if names else [])
    session.r = {"varlist": " ".join(names)} if names else {}


def _property(option: str, spec: str, ignores_case: bool) -> Callable[[Variable], bool]:
    word, *patterns = scan.unquoted_words(spec)
    what = abbreviations.choose(word, "Type Format VARLabel VALLabel", f"option {option}():")
    if what == "type":
        groups = {"numeric": storage.NUMERIC_TYPES, "string": ("str*",), "str#": ("str[0-9]*",)}
        if not patterns or not all(p in groups or storage.is_type_name(p) for p in patterns):
            raise invalid_option(option, "After type come numeric, string or storage types.")
        patterns = [kind for pattern in patterns for kind in groups.get(pattern, (pattern,))]
    field = {"type": "kind", "varlabel": "label", "vallabel": "value_label"}.get(what, what)
    fold = str.lower if ignores_case else str
    return lambda variable: any(
        fnmatchcase(fold(getattr(variable, field)), fold(pattern)) for pattern in patterns or ["?*"]
    )
