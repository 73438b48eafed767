"""Helpers that name the new variables of a predict program, and a model's outcomes."""

from __future__ import annotations

import re

import numpy as np

from pystatml.commands.ml.scores import score_variables
from pystatml.commands.predict.command import new_variables
from pystatml.data.matrix import equations
from pystatml.inference.estimates import Results, equation_named
from pystatml.output.formats import for_macro
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_STUB = Grammar("main", "NVars(integer:1..) SINGLEok OUTcome NOSUBcommand !nvars")
_SCORE = Grammar("main if in", "EQuation() b() SCores")
_NAMES = Grammar("main")
_LABELS = Grammar("main if in", "INDEXfrom() NOLABel stub() NOINTeger")


@declares(_STUB)
def stub_to_names(session: Session, call: Call) -> None:
    """Write out stub*, or check a list of new variables, into s(varlist) and s(typlist).

    Syntax:
        _stubstar2names [type] {stub* | newvars}, nvars(#) [singleok]
    Example:
        _stubstar2names double p*, nvars(3)
    """
    parsed = _STUB.parse(call.text)
    count = parsed.options.integer("nvars", 1)
    is_single = (
        "singleok" in parsed.options and len(new_variables(session, parsed.main, count)) == 1
    )
    session.s = _listed(session, parsed.main, 1 if is_single else count)
    session.s["stub"] = str(int(parsed.main.endswith("*")))


def _listed(session: Session, text: str, count: int) -> Results:
    targets = score_variables(session, text, count)
    return {
        "varlist": " ".join(name for name, _ in targets),
        "typlist": " ".join(kind or session.settings.type for _, kind in targets),
    }


@declares(_SCORE)
def score_spec(session: Session, call: Call) -> None:
    """Name a score variable for each equation, or for one, in s(varlist) and s(typlist).

    s(eqspec) and s(eqname) give the equation where there is one variable.

    Syntax:
        _score_spec [type] {stub* | newvars} [if] [in] [, equation(eq) b(matname)]
    Example:
        mlogit occupation educ
        _score_spec double s*
    """
    parsed = _SCORE.parse(call.text)
    columns = existing_matrix(session, parsed.options.text("b", "e(b)")).cols
    names = list(dict.fromkeys(n.name if n.eq == "/" else n.eq for n in columns))
    is_single = len(new_variables(session, parsed.main, len(names))) == 1
    is_single |= "equation" in parsed.options
    session.s = _listed(session, parsed.main, 1 if is_single else len(names))
    if is_single:
        name = equation_named(columns, parsed.options.text("equation", "#1"))
        session.s |= {"eqname": name or "_", "eqspec": f"#{names.index(name) + 1}"}
    else:
        session.s["coleq"] = " ".join(eq or "_" for eq in equations(columns))
    parts = {"if": parsed.condition, "in": parsed.range}
    session.s |= {word: f"{word} {text}" for word, text in parts.items() if text}


@declares(_LABELS)
def labels_to_names(session: Session, call: Call) -> None:
    """List a variable's categories: s(n_cat), their labels in s(labels), and names in s(names).

    Syntax:
        _labels2names varname [if] [in] [, nolabel nointeger stub(name) indexfrom(#)]
    Example:
        _labels2names occupation, stub(job)
    """
    parsed, data = _LABELS.parse(call.text), session.data
    name, options = variables.varname(session, parsed.main), parsed.options
    values = data.numbers(name)[selected_rows(session, parsed)]
    labels = [
        (None if "nolabel" in options else data.label_of(name, level)) or for_macro(level)
        for level in np.unique(values[~np.isnan(values)]).tolist()
    ]
    first, stub = options.integer("indexfrom", 1), options.text("stub")
    usable = r"(?!\d)\w{1,32}" if "nointeger" in options else r"\w{1,32}"
    names = [
        label if re.fullmatch(usable, label) else f"{stub or '_'}{number}"
        for number, label in enumerate(labels, first)
    ]
    session.s = {
        "n_cat": str(len(labels)), "names": " ".join(names), "indexfrom": str(first),
        "labels": " ".join(label if label.isalnum() else f'`"{label}"\'' for label in labels),
    }  # fmt: skip


@declares(_NAMES)
def list_names(session: Session, call: Call) -> None:
    """Write out a list of variables, by default all, into r(varlist).

    Syntax:
        ds_util [varlist]
    Example:
        ds_util e*
    """
    names = variables.distinct_varlist(session, _NAMES.parse(call.text).main, or_all=True)
    session.r = {"varlist": " ".join(names)}
