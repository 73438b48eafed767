"""reshape, which remembers its last specification in characteristics, as Stata does."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pystatml.data import reshaping
from pystatml.data.dataset import Dataset
from pystatml.data.reshaping import Shape, long_name, wide_name
from pystatml.errors import StataError, invalid_syntax, no_observations
from pystatml.output.formats import count, plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Subcommands, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import parse_integers

_GRAMMAR = Grammar(
    "main",
    "I() J() String FAVOR({memory|speed})",
    lambda parsed: parsed.main and parsed.options.required("i"),
)
#: The steps of the advanced syntax, with their names of version 5, and where each is kept.
_STEPS = {
    "i": "ReS_i", "j": "ReS_j", "xij": "ReS_Xij", "xi": "ReS_Xi",
    "cons": "ReS_i", "groups": "ReS_j", "vars": "ReS_Xij",
}  # fmt: skip
_J_STEP = Grammar("main", "String")
_RESHAPE = Subcommands(
    "reshape",
    {
        **dict.fromkeys(("long", "wide"), _GRAMMAR),
        **{step: _J_STEP if part == "ReS_j" else Grammar("main") for step, part in _STEPS.items()},
        **dict.fromkeys(("clear", "Query"), Grammar()),
    },
    default="query",
    lacking="error",
)
_STUB = re.compile(r"\w*@?\w*")
_MEMORY = ("ReS_", "__JVa", "__XijVarLab")


@declares(_RESHAPE)
def reshape(session: Session, call: Call) -> None:
    """Turn variables such as inc80 and inc81 into rows of inc (long), or the reverse (wide).

    A stub is the name without its suffix, here inc; an @ in it marks where the suffix stands if
    that is not the end. `reshape long` and `reshape wide` alone reverse the last reshape.

    Syntax:
        reshape long stubs, i(varlist) j(newvar [values]) [string]
        reshape wide stubs, i(varlist) j(varname [values]) [string]
        reshape long | wide | clear | query
        reshape {i varlist | j varname [values] [, string] | xij stubs | xi [varlist]}
    Options:
        i(varlist) -- The variables that identify a row of the wide form, such as the person.
        j(varname [values]) -- The variable that holds the suffix in the long form, such as the
            year.
        string -- The suffixes are text, and not numbers.
    Example:
        keep nr year lwage union
        reshape wide lwage union, i(nr) j(year)
        reshape long lwage union, i(nr) j(year)
    """
    _RESHAPE.check(call.text)
    (form, rest), before = _RESHAPE.split(call.text), session.data
    if form not in ("long", "wide"):
        _declare(session, form, rest)
        return
    shape = _specified(session, _GRAMMAR.parse(rest), form) if rest else _remembered(before)
    if not rest and (shape.j in before) == (form == "long"):
        session.out.line(f"(already {form})")
        return
    shape = _for_long(session, shape) if form == "long" else _for_wide(before, shape)
    session.out.line(f"(j = {' '.join(shape.suffixes)})")
    source = before if rest else _without_unlisted(session, shape)
    after = (reshaping.to_long if form == "long" else reshaping.to_wide)(source, shape)
    if form == "long":
        _restore_labels(after, shape)
    _remember(after, shape, after if form == "long" else before)
    session.data = after
    session.out.lines(_report(before, after, shape, form))


def _declare(session: Session, step: str, text: str) -> None:
    data = session.data
    if step == "clear":
        _forget(data)
    elif step == "query":
        texts = data.characteristics_of("_dta")
        parts = list(_STEPS.items())[:4]
        session.out.lines(f"{name:>6}: {texts.get(key, '(not defined)')}" for name, key in parts)
    elif _STEPS[step] == "ReS_j":
        parsed = _J_STEP.parse(text)
        j, values = scan.first_word(parsed.main)
        is_string = str(int("string" in parsed.options))
        data.characterize("_dta", {"ReS_j": j, "ReS_jv": values, "ReS_str": is_string})
    else:
        names = (
            text
            if _STEPS[step] == "ReS_Xij" or not text
            else " ".join(variables.varlist(session, text))
        )
        data.characterize("_dta", {_STEPS[step]: names})


def _without_unlisted(session: Session, shape: Shape) -> Dataset:
    data = session.data.copy()
    if listed := data.characteristics_of("_dta").get("ReS_Xi"):
        wide = [wide_name(stub, suffix) for stub in shape.stubs for suffix in shape.suffixes]
        data.keep([*shape.i, shape.j, *map(long_name, shape.stubs), *wide, *listed.split()])
    return data


def _suffixes(listed: str, is_string: bool) -> tuple[str, ...]:
    if is_string:
        return tuple(dict.fromkeys(scan.unquoted_words(listed)))
    return tuple(dict.fromkeys(map(str, parse_integers(re.sub(r"\s*-\s*", "/", listed)))))


def _specified(session: Session, parsed: Parsed, form: str) -> Shape:
    options, stubs = parsed.options, parsed.main.replace('"', " ").split()
    i = variables.distinct_varlist(session, options.required("i"))
    of_j = _J_STEP.parse(options.raw("j") or "_j")
    j, listed = scan.first_word(scan.unquote(of_j.main))
    is_string = "string" in options or "string" in of_j.options
    if form == "wide":
        stubs = [
            name for s in stubs for name in ([s] if "@" in s else variables.varlist(session, s))
        ]
        j = session.data.find(j) or j
    if not stubs or not all(map(_STUB.fullmatch, stubs)):
        raise invalid_syntax("Name the stubs, as in reshape long inc, i(id) j(year).")
    if len({*i, j, *map(long_name, stubs)}) < len(i) + 1 + len(stubs):
        raise invalid_syntax("A variable is named twice among the stubs, i() and j().")
    return Shape(tuple(stubs), tuple(i), j, _suffixes(listed, is_string), is_string)


def _for_long(session: Session, shape: Shape) -> Shape:
    data = session.data
    if shape.j in data:
        raise StataError(110, f"variable {shape.j} already exists", "Data are already long.")
    shape = shape._replace(suffixes=shape.suffixes or reshaping.suffixes_in_names(data, shape))
    names = [wide_name(stub, suffix) for suffix in shape.suffixes for stub in shape.stubs]
    if not any(name in data for name in names):
        hint = f"No name is like {wide_name(shape.stubs[0], '1')}. If j is text, add string."
        raise StataError(111, "no xij variables found", hint)
    session.out.lines(f"(variable {name} not found)" for name in names if name not in data)
    return shape


def _for_wide(data: Dataset, shape: Shape) -> Shape:
    if shape.j not in data:
        raise StataError(111, f"variable {shape.j} not found", "Data are already wide.")
    if not data.rows:
        raise no_observations()
    return shape._replace(suffixes=shape.suffixes or reshaping.suffixes_in_j(data, shape))


def _forget(data: Dataset) -> None:
    names = [name for name in data.characteristics_of("_dta") if name.startswith(_MEMORY)]
    data.characterize("_dta", dict.fromkeys(names, ""))


def _remember(data: Dataset, shape: Shape, long: Dataset) -> None:
    _forget(data)
    texts = {
        "ReS_i": " ".join(shape.i),
        "ReS_j": shape.j,
        "ReS_Xij": " ".join(shape.stubs),
        "ReS_str": str(int(shape.is_string)),
        "__JVarLab": long[shape.j].label,
        "__JValLabName": long[shape.j].value_label,
    }
    texts |= {_label_key(stub): long[long_name(stub)].label for stub in shape.stubs}
    data.characterize("_dta", texts)


def _label_key(stub: str) -> str:
    return f"__XijVarLab{long_name(stub)}"[:32]


def _remembered(data: Dataset) -> Shape:
    texts = data.characteristics_of("_dta")
    stubs, i, j = (texts.get(f"ReS_{part}", "").split() for part in ("Xij", "i", "j"))
    if not (stubs and i and j):
        hint = "Give the stubs, i() and j(), as in reshape long inc, i(id) j(year)."
        raise StataError(111, "data have not been reshaped yet", hint)
    is_string = texts.get("ReS_str") == "1"
    return Shape(
        tuple(stubs), tuple(i), j[0], _suffixes(texts.get("ReS_jv", ""), is_string), is_string
    )


def _restore_labels(long: Dataset, shape: Shape) -> None:
    """Give back the labels that the data had when they were last long."""
    texts = long.characteristics_of("_dta")
    if texts.get("ReS_j") != shape.j:
        return
    value_label = "" if shape.is_string else texts.get("__JValLabName", "")
    long.describe(shape.j, label=texts.get("__JVarLab", ""), value_label=value_label)
    for stub in shape.stubs:
        long.describe(long_name(stub), label=texts.get(_label_key(stub), ""))


def _report(before: Dataset, after: Dataset, shape: Shape, form: str) -> Iterator[str]:
    def row(title: str, old: str, new: str) -> str:
        return f"{title}{old:>{max(39 - len(title), 0)}}   ->   {new}"

    is_long = form == "long"
    yield from ("", row("Data", "Wide" if is_long else "Long", form.title()), "-" * 77)
    yield row("Number of observations", count(before.rows), count(after.rows))
    yield row("Number of variables", count(len(before.variables)), count(len(after.variables)))
    j_title = f"j variable ({plural(len(shape.suffixes), 'value')})"
    yield row(j_title, "", shape.j) if is_long else row(j_title, shape.j, "(dropped)")
    yield "xij variables:"
    for stub in shape.stubs:
        names = [wide_name(stub, suffix) for suffix in shape.suffixes]
        wide = " ".join(names if len(names) <= 3 else [*names[:2], "...", names[-1]])
        yield row("", wide, long_name(stub)) if is_long else row("", long_name(stub), wide)
    yield "-" * 77
