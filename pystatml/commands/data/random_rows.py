"""bsample and sample, which draw rows at random."""

from __future__ import annotations

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import Groups, group_codes, places_within, sort_order
from pystatml.data.resamples import Resamples
from pystatml.data.variable import Variable
from pystatml.errors import StataError, no_observations
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.sampling import resample_rows, sample_rows
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import By, Call
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

_BSAMPLE = Grammar(
    "main if in", "STRata() CLuster() IDcluster() Weight() [idcluster|weight] idcluster>cluster"
)
_SAMPLE = Grammar("main if in", "Count BY()")


def _listed(session: Session, options: Options, name: str) -> list[str]:
    return variables.varlist(session, options.text(name)) if name in options else []


@declares(_BSAMPLE)
def bsample(session: Session, call: Call) -> None:
    """Replace the data with a sample that is drawn with replacement, as `bootstrap` would draw it.

    The size is the number of rows or clusters to draw from each stratum, and by default as many as
    it has. With weight(), the data stay, and that variable receives how often each row was drawn.

    Syntax:
        bsample [size] [if] [in] [, strata(varlist) cluster(varlist) idcluster(newvar)
            weight(varname)]
    Example:
        bsample, cluster(nr) idcluster(copy)
    """
    parsed, data = _BSAMPLE.parse(call.text), session.data
    options, selected = parsed.options, np.flatnonzero(selected_rows(session, parsed))
    if not len(selected):
        raise no_observations()
    source = data.copy()
    source.take_rows(selected)
    clusters, strata = _listed(session, options, "cluster"), _listed(session, options, "strata")
    plan = Resamples(source, 1, clusters, strata, None)
    sizes = _sizes(session, parsed.main or "_N", source, plan)
    picked = [
        s[resample_rows(session.random, len(s), n)] for s, n in zip(plan.strata, sizes, strict=True)
    ]
    rows, copies = plan.units.rows_of(np.concatenate(picked))
    if "weight" in options:
        name = variables.varname(session, options.text("weight"))
        data.numbers(name)
        data.put(name, data[name].fitted(np.bincount(selected[rows], minlength=data.rows) + 0.0))
        return
    data.take_rows(selected[rows])
    if "idcluster" in options:
        name = options.required("idcluster")
        data.drop([name] if name in data else [])
        data.add(name, Variable.of(copies + 1, "long", "Bootstrap sample cluster id"))


def _sizes(session: Session, expression: str, source: Dataset, plan: Resamples) -> list[int]:
    """The expression's value in each stratum, evaluated over one row for each unit."""
    strata = Groups(np.cumsum([0, *map(len, plan.strata)]))
    data, session.data = session.data, source.copy()
    session.data.take_rows(plan.units.order[plan.units.groups.starts][np.concatenate(plan.strata)])
    values = compiled(expression).column(Scope(session, By((), strata)))
    session.data = data
    if values.dtype == object or not np.all(values >= 1) or strata.varies(values).any():
        hint = "It must be at least 1, and constant within each stratum."
        raise StataError(498, f"{expression} is not a valid resample size", hint)
    return [int(size) for size in values[strata.starts]]


@declares(_SAMPLE)
def sample(session: Session, call: Call) -> None:
    """Keep a random percentage of the observations, or with count, that number of them.

    With if or in, the sample is drawn from the rows that those select, and all other rows stay.

    Syntax:
        sample # [if] [in] [, count by(varlist)]
    Example:
        sample 10
    """
    parsed, data = _SAMPLE.parse(call.text), session.data
    amount, is_count = to_number(parsed.main), "count" in parsed.options
    if amount is None or not (amount >= 0 and (amount.is_integer() if is_count else amount <= 100)):
        hint = "Give a percentage from 0 to 100, or a whole number with the option count."
        raise StataError(
            198, f"{parsed.main or 'nothing'} found where a sample size expected", hint
        )
    if call.by:
        parsed.options.refuse("by", "The by prefix gives the groups already.")
    names = list(call.by.names) if call.by else _listed(session, parsed.options, "by")
    is_spared = ~selected_rows(session, parsed, call.by)
    order = sample_rows(session.random, data.rows, data.rows)
    codes, _ = group_codes([column[order] for column in (*data.columns(names), is_spared)])
    kept = is_spared[order] | (places_within(codes) < _quotas(codes, amount, is_count))
    deleted = data.rows - int(kept.sum())
    data.take_rows(order[kept][sort_order([codes[kept]])])
    session.out.line(f"({plural(deleted, 'observation')} deleted)")


def _quotas(codes: Integers, amount: float, is_count: bool) -> Floats | float:
    return amount if is_count else np.floor(np.bincount(codes) * amount / 100 + 0.5)[codes]
