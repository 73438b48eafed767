"""label: the labels of the data set, of its variables and of their values."""

from __future__ import annotations

import math
import re
from functools import partial

from pystatml.data import labels
from pystatml.data.dataset import Dataset, is_valid_name
from pystatml.data.files.atomic import write_text
from pystatml.data.labels import ValueLabel
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Dispatch, ParsedBy, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options, parse_options

LONGEST_LABEL = 80
_SAVE = Grammar("main using", "REPLACE")
_NUMLABEL = Grammar("main", "Add Remove Mask() [add|remove]")
_GENERAL_FORMAT = re.compile(r"%(-?)(\d+)\.0g")


def _shortened(session: Session, text: str) -> str:
    text = scan.unquote(text)
    if len(text) > LONGEST_LABEL:
        session.out.line(f"note: label truncated to {LONGEST_LABEL} characters")
    return text[:LONGEST_LABEL]


def _label_data(session: Session, text: str) -> None:
    session.data.label, session.data.changed = _shortened(session, text), True


def _label_variable(session: Session, text: str) -> None:
    name = re.split(r'[\s"`]', text, maxsplit=1)[0]
    label = _shortened(session, text[len(name) :])
    session.data.describe(variables.varname(session, name), label=label)


def _words_and_options(table: str, text: str) -> tuple[list[str], Options]:
    """Only quotes bind here, since a label's text may hold any bracket."""
    shape, _, _ = scan.outline(text, brackets=False).partition(",")
    spans = re.finditer(r"\0+|[^\s\0]+", shape)
    words = [scan.unquote(text[span.start() : span.end()]) for span in spans]
    return words, parse_options(text[len(shape) + 1 :], table)


_parse_define = partial(_words_and_options, "Add Modify REPLACE NOFIX")
_parse_values = partial(_words_and_options, "NOFIX")
_parse_copy = partial(_words_and_options, "REPLACE")


@declares(ParsedBy(_parse_define))
def _define(session: Session, text: str) -> None:
    words, options = _parse_define(text)
    if len(words) % 2 == 0 or not (words[1:] or list(options)):
        raise invalid_syntax('Write label define NAME # "text" # "text" ...')
    data, name = session.data, _checked_name(words[0])
    if name in data.value_labels and not {"add", "modify", "replace"} & set(options):
        raise StataError(110, f"label {name} already defined", "Use add, modify or replace.")
    texts = {} if "replace" in options else dict(data.value_labels.get(name, {}))
    for number, meaning in zip(words[1::2], words[2::2], strict=True):
        key = label_key(number)
        if "add" in options and "modify" not in options and texts.get(key, meaning) != meaning:
            raise StataError(180, "invalid attempt to modify label", f"{number} has a label.")
        texts[key] = meaning
    data.value_labels[name] = {key: texts[key] for key in sorted(texts) if texts[key]}
    data.changed = True
    if "nofix" not in options:
        for user in [each for each, held in data.variables.items() if held.value_label == name]:
            attach_label(data, user, name)


def _checked_name(name: str) -> str:
    if not is_valid_name(name):
        raise StataError(198, f"{name} invalid name")
    return name


def label_key(text: str) -> int:
    value = to_number(text)
    if value is None:
        raise invalid_syntax(f"{text} stands where a number is needed; put each text in quotes.")
    key = labels.key_of(value)
    if key is None or text == "." or key < -(2**31) + 1:
        raise StataError(198, f"may not label {text}")
    return key


def attach_label(data: Dataset, variable: str, name: str) -> None:
    """Give a variable a value label, and widen its format to show the longest text."""
    format = data[variable].format
    longest = max(map(len, data.value_labels.get(name, {}).values()), default=0)
    if (found := _GENERAL_FORMAT.fullmatch(format)) and int(found[2]) < longest:
        format = f"%{found[1]}{min(longest, 244)}.0g"
    data.describe(variable, value_label=name, format=format)


@declares(ParsedBy(_parse_values))
def _attach(session: Session, text: str) -> None:
    words, options = _parse_values(text)
    name = words.pop() if words[1:] else "."
    name = "" if name == "." else _checked_name(name)
    for variable in variables.varlist(session, " ".join(words)):
        if name and session.data[variable].is_string:
            raise StataError(181, "may not label strings", f"{variable} is a string variable.")
        if "nofix" in options:
            session.data.describe(variable, value_label=name)
        else:
            attach_label(session.data, variable, name)


def value_label(data: Dataset, name: str) -> ValueLabel:
    if name not in data.value_labels:
        raise StataError(111, f"value label {name} not found")
    return data.value_labels[name]


def _newest_first(data: Dataset) -> list[str]:
    return list(reversed(data.value_labels))


def _list(session: Session, text: str) -> None:
    for name in _named_labels(session.data, text):
        texts = value_label(session.data, name)
        pairs = [(labels.value_of(key), texts[key]) for key in sorted(texts)]
        session.out.lines([f"{name}:", *(f"{general(v, 12):>12} {shown}" for v, shown in pairs)])
        numbers = [value for value, _ in pairs if not math.isnan(value)]
        session.r = {
            "k": float(len(pairs)),
            "hasemiss": float(len(numbers) < len(pairs)),
            "max": max(numbers, default=math.nan),
            "min": min(numbers, default=math.nan),
        }


@declares(Grammar())
def _directory(session: Session, text: str) -> None:
    if text:
        raise invalid_syntax("Nothing follows label dir.")
    session.out.lines(_newest_first(session.data))
    session.r = {"names": " ".join(_newest_first(session.data))}


def _drop(session: Session, text: str) -> None:
    data = session.data
    if not text:
        raise invalid_syntax("Name the labels to drop, or _all.")
    for name in _newest_first(data) if text == "_all" else text.split():
        value_label(data, name)
        del data.value_labels[name]
        data.changed = True


@declares(ParsedBy(_parse_copy))
def _copy(session: Session, text: str) -> None:
    data, (names, options) = session.data, _parse_copy(text)
    if len(names) != 2:
        raise invalid_syntax("Write label copy NAME NEWNAME.")
    if "replace" not in options and names[1] in data.value_labels:
        raise StataError(110, f"label {names[1]} already defined")
    data.value_labels[_checked_name(names[1])] = value_label(data, names[0])
    data.changed = True


@declares(_SAVE)
def _save(session: Session, text: str) -> None:
    """As a do-file that defines the labels again."""
    parsed, data = _SAVE.parse(text), session.data
    if not parsed.using:
        raise StataError(100, "using required")
    lines = [
        f'label define {name} {general(labels.value_of(key), 12)} `"{_inert(said)}"\', modify\n'
        for name in _named_labels(data, parsed.main)
        for key, said in sorted(value_label(data, name).items())
    ]
    path = session.path(parsed.using, ".do")
    write_text(path, "".join(lines), replace="replace" in parsed.options)
    session.out.line(f"file {path.name} saved")


def _inert(text: str) -> str:
    """The text on one line, with nothing that would be expanded as a macro."""
    return re.sub(r"[$`]", r"\\\g<0>", " ".join(text.splitlines()))


def _named_labels(data: Dataset, text: str) -> list[str]:
    return _newest_first(data) if text in ("", "_all") else text.split()


@declares(_NUMLABEL)
def numlabel(session: Session, call: Call) -> None:
    """Put each value in front of its label, or take it away again.

    Syntax:
        numlabel [names], {add|remove} [mask(text)]
    Example:
        numlabel, add
    """
    parsed, data = _NUMLABEL.parse(call.text), session.data
    action, mask = parsed.options.one_of("add remove"), parsed.options.text("mask") or "#. "
    if not action or mask.count("#") != 1:
        raise invalid_syntax("Give add or remove; a mask() holds one #.")

    def changed(key: int, text: str) -> str:
        prefix = mask.replace("#", general(labels.value_of(key), 12))
        return (prefix if action == "add" else "") + text.removeprefix(prefix)

    for name in _named_labels(data, parsed.main):
        texts = value_label(data, name)
        data.value_labels[name] = {key: changed(key, text) for key, text in texts.items()}
        data.changed = True


_SUBCOMMANDS = {
    "DAta": _label_data, "VARiable": _label_variable, "DEfine": _define, "VALues": _attach,
    "List": _list, "DIr": _directory, "drop": _drop, "copy": _copy, "SAve": _save,
}  # fmt: skip


_LABEL = Dispatch("label", _SUBCOMMANDS, lacking="LANGuage")


@declares(_LABEL)
def label(session: Session, call: Call) -> None:
    """Label the data, a variable, or the values of variables.

    Values are labelled in two steps: `label define` makes a named set of labels, and `label values`
    attaches it to variables.

    Syntax:
        label data ["text"]
        label variable varname ["text"]
        label define name # "text" [# "text" ...] [, add modify replace nofix]
        label values varlist [name | .] [, nofix]
        label list [names]
        label dir
        label drop names | _all
        label copy name newname [, replace]
        label save [names] using filename [, replace]
    Example:
        label variable lwage "Log of the hourly wage"
        label define yesno 0 "no" 1 "yes"
        label values union married yesno
    """
    subcommand, rest = _LABEL.chosen(call.text)
    subcommand(session, rest)
