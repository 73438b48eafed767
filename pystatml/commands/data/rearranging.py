"""stack, xpose, separate and insobs."""

from __future__ import annotations

import numpy as np

from pystatml.commands.files.paths import require_saved
from pystatml.data import missing
from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, no_observations, type_mismatch
from pystatml.numerics.arrays import Column
from pystatml.output.formats import general, plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_STACK = Grammar("main if in", "Into() Group(integer:1..) CLEAR [into|group]")
_XPOSE = Grammar("", "CLEAR Varname PROMote")
_SEPARATE = Grammar(
    "main if in", "BY() Generate() SEQuential MISSing SHORTlabel VERYSHORTlabel !by"
)
_INSOBS = Grammar("main", "Before(integer:1..) After(integer:1..) [before|after]")


@declares(_STACK)
def stack(session: Session, call: Call) -> None:
    """Put sets of variables one below another; _stack numbers the sets.

    Syntax:
        stack varlist [if] [in], {into(newvars) | group(#)} [clear]
    Example:
        stack nr educ nr exper, into(nr years) clear
    """
    parsed, data = _STACK.parse(call.text), session.data
    options, names = parsed.options, variables.varlist(session, parsed.main)
    if not options.one_of("into group"):
        raise StataError(198, "option into() or group() required")
    into = names[: len(names) // options.integer("group", 1)]
    if "into" in options:
        into = variables.new_names(session, options.text("into"), Dataset())
    if not into or len(names) % options.integer("group", len(into)):
        raise StataError(198, "incorrect number of variables", "The sets must be of one size.")
    require_saved(session, options)
    rows, sets = selected_rows(session, parsed), len(names) // len(into)
    numbers = np.repeat(np.arange(1, sets + 1), rows.sum())
    result = Dataset(len(numbers), {"_stack": Variable.of(numbers)})
    for place, name in enumerate(into):
        sources = [data[source] for source in names[place :: len(into)]]
        if len({source.is_string for source in sources}) > 1:
            raise type_mismatch(f"{name} would hold both numbers and strings.")
        kind = sources[0].kind if len({source.kind for source in sources}) == 1 else ""
        result.add(name, Variable.of(np.concatenate([s.values[rows] for s in sources]), kind))
    session.data = result


@declares(_XPOSE)
def xpose(session: Session, call: Call) -> None:
    """Interchange observations and variables. Strings become missing; _varname gives names.

    Syntax:
        xpose, clear [varname promote]
    Example:
        collapse lwage hours, by(year)
        xpose, clear varname
    """
    options, data = _XPOSE.parse(call.text).options, session.data
    if "clear" not in options:
        raise StataError(198, "option clear required")
    old = [name for name in data.variables if name != "_varname"]
    if not (old and data.rows):
        raise no_observations()
    blank = np.full(data.rows, np.nan)
    table = np.array([blank if data[name].is_string else data[name].values for name in old])
    new = [f"v{number}" for number in range(1, data.rows + 1)]
    if "_varname" in data and data["_varname"].is_string:
        new = data["_varname"].values.tolist()
    result = Dataset(len(old))
    for name, values in zip(new, table.T, strict=True):
        result.add(name, Variable.of(values, "" if "promote" in options else session.settings.type))
    if "varname" in options:
        result.add("_varname", Variable.of(np.array(old, dtype=object)))
    session.data = result


@declares(_SEPARATE)
def separate(session: Session, call: Call) -> None:
    """Copy a variable into one new variable for each group, missing outside that group.

    Syntax:
        separate varname [if] [in], by(varname | exp) [generate(stub) sequential missing
            shortlabel veryshortlabel]
    Example:
        separate lwage, by(union)
    """
    parsed, data = _SEPARATE.parse(call.text), session.data
    options, name = parsed.options, variables.varname(session, parsed.main)
    by, keys = _grouping(session, options.raw("by"))
    rows = selected_rows(session, parsed)
    if "missing" not in options:
        rows &= ~missing.is_missing(keys)
    if not rows.any():
        raise no_observations()
    levels, codes = level_codes(keys)
    used = np.unique(codes[rows])
    is_natural = keys.dtype != object and bool(
        np.all((levels[used] % 1 == 0) & (levels[used] >= 0))
    )
    data.require_room(data.rows, len(used))
    source, made = data[name], []
    for number, code in enumerate(used, 1):
        level = levels[code]
        suffix = int(level) if is_natural and "sequential" not in options else number
        shown = level if isinstance(level, str) else data.label_of(by, level) or general(level)
        claim = f"{by} == {shown}" if by in data else by if level else f"!({by})"
        label = claim if "shortlabel" in options else f"{name}, {claim}"
        label = shown if "veryshortlabel" in options else label
        part = source.with_values(np.where(rows & (codes == code), source.values, source.blank))
        made.append(f"{options.text('generate', name)}{suffix}")
        data.add(made[-1], part.described(label=label[:80]))
    execute(session, f"describe {' '.join(made)}")
    session.r = {"varlist": " ".join(made)}


def _grouping(session: Session, text: str) -> tuple[str, Column]:
    """A variable's name and values, or an expression and whether it holds."""
    if text.isidentifier():
        name = variables.varname(session, text)
        return name, session.data[name].values
    return text, compiled(text).holds(Scope(session)).astype(np.float64)


@declares(_INSOBS)
def insobs(session: Session, call: Call) -> None:
    """Add observations of missing values, at the end or at another place.

    Syntax:
        insobs # [, before(#) after(#)]
    Example:
        insobs 2, before(1)
    """
    parsed, data = _INSOBS.parse(call.text), session.data
    if not parsed.main.isdecimal():
        raise invalid_syntax("Write insobs and the number of observations to add.")
    count, place = int(parsed.main), data.rows
    if side := parsed.options.one_of("before after"):
        place = parsed.options.integer(side, 1, 1, data.rows) - (side == "before")
    data.require_room(data.rows + count)
    data.gather_rows(np.insert(np.arange(data.rows), place, np.full(count, -1)))
    session.out.line(f"({plural(count, 'observation')} added)")
