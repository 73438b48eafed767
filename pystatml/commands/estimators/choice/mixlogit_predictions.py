"""The commands that follow mixlogit: mixlpred, mixlcov and mixlbeta."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.commands.estimators.choice.mixlogit import DRAW_OPTIONS, draw_counts, fitted_mixing
from pystatml.commands.predict.command import add_variable
from pystatml.data.dataset import Dataset, is_valid_name
from pystatml.data.files.dta import write_dta
from pystatml.data.groups import Groups
from pystatml.data.missing import is_missing
from pystatml.data.terms import is_estimated
from pystatml.data.variable import Variable
from pystatml.errors import StataError, no_observations
from pystatml.estimation.choice_sets import by_person, chosen_rows
from pystatml.inference.estimates import Estimates
from pystatml.models.mixed_logit import MixedLogit, Mixing, mean_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.design import columns_named
from pystatml.runtime.interpreter import execute
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

_MIXLPRED = Grammar("main if in", DRAW_OPTIONS)
_MIXLBETA = Grammar("main if in", f"SAVing() !saving replace {DRAW_OPTIONS}")
_MIXLCOV = Grammar("", "sd post Level(real:10..99.99)")


class _Fitted(NamedTuple):
    """The last mixlogit, on the rows that a later command selects."""

    b: Floats
    x: Floats
    sample: Sample
    sets: Groups
    mixing: Mixing


@declares(_MIXLPRED)
def mixlpred(session: Session, call: Call) -> None:
    """After mixlogit, each alternative's probability, averaged over the random coefficients.

    Syntax:
        mixlpred [type] newvar [if] [in] [, nrep(#) burn(#)]
    Example:
        webuse travel, clear
        mixlogit choice travelcost, group(id) rand(termtime)
        mixlpred probability, nrep(500)
    """
    parsed = _MIXLPRED.parse(call.text)
    b, x, sample, sets, mixing = _fitted(session, parsed)
    (name, kind), *others = variables.new_varlist(session, parsed.main)
    if others:
        raise StataError(103, "too many variables specified")
    values = np.full(session.data.rows, np.nan)
    values[sample.rows] = mean_probabilities(b, x, sets, sample.panels, mixing)
    add_variable(session, name, kind or "double", values, "")


@declares(_MIXLBETA)
def mixlbeta(session: Session, call: Call) -> None:
    """After mixlogit, save each person's mean coefficients, given that person's choices.

    Syntax:
        mixlbeta varlist [if] [in], saving(filename) [replace nrep(#) burn(#)]
    Example:
        webuse travel, clear
        mixlogit choice travelcost, group(id) rand(termtime)
        mixlbeta termtime, saving(tastes) replace
    """
    parsed, e = _MIXLBETA.parse(call.text), _last_fit(session)
    path = session.path(parsed.options.required("saving"), ".dta")
    modelled, wanted = e.macro("indepvars").split(), variables.varlist(session, parsed.main)
    if strays := [name for name in wanted if name not in modelled]:
        raise StataError(111, f"{strays[0]} is not a variable of the model")
    b, x, sample, sets, mixing = _fitted(session, parsed, e.macro("depvar"))
    outcome = columns_named(session.data, [e.macro("depvar")], sample.rows)[:, 0]
    chosen = chosen_rows(sample, e.macro("group"), outcome, sets)
    means = MixedLogit(x, chosen, sets, sample.panels, mixing).conditional_means(b)
    person = session.data[sample.group_name].take(sample.rows[sample.panels.starts])
    columns = {name: Variable.of(means[:, modelled.index(name)], "double") for name in wanted}
    saved = Dataset(len(means), {sample.group_name: person.described(value_label=""), **columns})
    saved.sorted_by = (sample.group_name,)
    write_dta(saved, path, replace="replace" in parsed.options)
    session.out.line(f"file {path.name} saved")


@declares(_MIXLCOV)
def mixlcov(session: Session, call: Call) -> None:
    """After mixlogit with corr, the coefficients' covariances or standard deviations.

    Syntax:
        mixlcov [, sd post level(#)]
    Example:
        webuse travel, clear
        mixlogit choice, group(id) rand(travelcost termtime) corr
        mixlcov, sd
    """
    options, e = _MIXLCOV.parse(call.text).options, _last_fit(session)
    if not e.scalar("corr"):
        hint = "Without corr, the table of mixlogit already shows the standard deviations."
        raise StataError(498, "the coefficients were not specified to be correlated", hint)
    random = list(enumerate(e.macro("indepvars").split()[int(e.scalar("kfix")) :], 1))
    if "sd" in options:
        named = {
            name if is_valid_name(name) else f"sd{i}": f"sqrt({_covariance(i, i)})"
            for i, name in random
        }
    else:
        named = {f"v{i}{j}": _covariance(i, j) for j, _ in random for i, _ in random[j - 1 :]}
    expressions = " ".join(f"({name}: {formula})" for name, formula in named.items())
    level = f"level({options.text('level')})" if "level" in options else ""
    execute(session, f"nlcom {expressions}, {level} {'post' if 'post' in options else ''}")


def _covariance(row: int, column: int) -> str:
    """An element of the lower triangle, from the Cholesky factor."""
    return " + ".join(f"_b[/l{row}{k}]*_b[/l{column}{k}]" for k in range(1, column + 1))


def _last_fit(session: Session) -> Estimates:
    if session.e.command not in ("mixlogit", "mixlogitwtp"):
        raise StataError(301, "last estimates not found", "This command follows mixlogit.")
    return session.e


def _fitted(session: Session, parsed: Parsed, *needed: str) -> _Fitted:
    e, data = _last_fit(session), session.data
    names, group, person = e.macro("indepvars").split(), e.macro("group"), e.macro("id")
    kept = selected_rows(session, parsed)
    kept &= ~np.isnan(columns_named(data, [*names, *needed])).any(axis=1)
    for values in data.columns(filter(None, (group, person))):
        kept &= ~is_missing(values)
    if not kept.any():
        raise no_observations()
    sample, sets = by_person(Sample(data, np.flatnonzero(kept), np.ones(kept.sum())), group, person)
    mixing = fitted_mixing(e, *draw_counts(parsed.options))
    b = e.b[[is_estimated(name.name) for name in e.names]]
    return _Fitted(b, columns_named(data, names, sample.rows), sample, sets, mixing)
