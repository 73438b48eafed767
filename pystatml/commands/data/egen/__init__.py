"""egen, which finds its function in the registry or among the user's programs."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

from pystatml.commands.data.egen.registry import FUNCTIONS
from pystatml.commands.data.egen.request import Request
from pystatml.commands.data.generate import new_variable, report_missing
from pystatml.data import storage
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.numerics.arrays import Column
from pystatml.runtime.ado_files import prefers_ado_file, with_failed_installs
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import call_program, find_program
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed

_ANY_OPTIONS = Grammar("main = if in", "*")
_APPLICATION = re.compile(r"(\w+)\s*\((\0*)\)")


@lru_cache(maxsize=1024)
def egen_parts(text: str) -> tuple[Parsed, str, str]:
    """The command, the name of its function, and the text in that function's parentheses."""
    parsed = _ANY_OPTIONS.parse(text)
    found = _APPLICATION.fullmatch(scan.outline(parsed.expression))
    if not found:
        raise invalid_syntax("Write egen NEWVAR = FUNCTION(ARGUMENTS), with one function alone.")
    return parsed, found[1], parsed.expression[slice(*found.span(2))].strip()


def _check(text: str) -> None:
    """A function that we lack may be the user's own program, with any options."""
    if function := FUNCTIONS.get(egen_parts(text)[1]):
        function.grammar.check(text)


def require_byable(name: str) -> None:
    if not FUNCTIONS[name].by:
        raise StataError(190, f"egen ... {name}() may not be combined with by")


@declares(ParsedBy(_check))
def egen(session: Session, call: Call) -> None:
    """Create a variable from a function of a group of rows, or of several variables.

    `help egen_functions` explains all the functions, and `help egen rowmean` one. A program called
    _gNAME, as packages have them, adds the function NAME.

    Syntax:
        egen [type] newvar = function(arguments) [if] [in] [, by(varlist) options]
        egen newvar = mvnp(limits) [if] [in], prefix(name) [draws(#) chol(matname) signs(varlist)
            adoonly]
    Example:
        egen mean_wage = mean(lwage), by(nr)
        egen cell = group(union married)
    """
    parsed, function_name, argument = egen_parts(call.text)
    kind, name, value_label = new_variable(parsed.main)
    session.data.check_new_name(name)
    if not is_built_in(session, function_name):
        _run_user_function(session, call)
        return
    function = FUNCTIONS[function_name]
    if call.by:
        require_byable(function_name)
    request = Request(session, name, argument, function.grammar.parse(call.text), call.by)
    variable = _stored(function.compute(request), kind, session.settings.type)
    session.data.add(name, variable.described(value_label=value_label) if value_label else variable)
    session.data.value_labels.update(request.value_labels)
    report_missing(session, variable)


def is_built_in(session: Session, function_name: str) -> bool:
    """Whether we have the function, and no program of the user's takes its place."""
    if function_name not in FUNCTIONS:
        return False
    if prefers_ado_file(session, function_name):
        return find_program(session, f"_g{function_name}") is None
    return f"_g{function_name}" not in session.programs


def _stored(result: Variable | Column, kind: str, default: str) -> Variable:
    if not isinstance(result, Variable):
        result = Variable(result, "str") if result.dtype == object else Variable(result, default)
    kind = kind or result.kind
    if storage.is_string_type(kind) != result.is_string:
        raise type_mismatch(f"A variable of type {kind} cannot hold the result.")
    stored = Variable.of(result.values, kind)
    return result.with_values(stored.values, stored.kind)


def _run_user_function(session: Session, call: Call) -> None:
    parsed, function_name, argument = egen_parts(call.text)
    program = find_program(session, f"_g{function_name}")
    if program is None:
        unknown = StataError(133, f"unknown egen function {function_name}()")
        raise with_failed_installs(session, function_name, unknown)
    kind, name, _ = new_variable(parsed.main)
    options = parsed.options.others + (f" by({' '.join(call.by.names)})" if call.by else "")
    parts = {"if": parsed.condition, "in": parsed.range, ",": options}
    rest = "".join(f" {mark} {text}" for mark, text in parts.items() if text)
    arguments = f"{kind or session.settings.type} {name} = ({argument}){rest}"
    before, session.globals["EGEN_Varname"] = session.data.copy(), name
    try:
        with session.out.muted():
            call_program(session, replace(program, sortpreserve=True), arguments)
        report_missing(session, session.data[name])
    except BaseException:
        session.data = before
        raise
    finally:
        session.globals.pop("EGEN_Varname", None)
