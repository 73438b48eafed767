"""vce(bootstrap) and vce(jackknife): each replicate is the model again, in its one-line form."""

from __future__ import annotations

import numpy as np

from pystatml.commands.ml import display
from pystatml.commands.ml.model import Model
from pystatml.commands.ml.workspace import located_sample
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.estimation.vce import RESAMPLED
from pystatml.inference.estimates import Estimates
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.option_tables import option_names
from pystatml.syntax.options import Options, parse_options

# These belong to the first fit alone, or to its display.
_NOT_REPEATED = (
    "vce maximize init search repeat bounds continue lf0 score noclear nooutput log nolog"
)


def resampled(model: Model, options: Options, estimates: Estimates) -> Estimates:
    from pystatml.commands.resampling.prefixes import resampled_command
    from pystatml.commands.resampling.subjects import has_lags

    session, (word, option_text) = model.request.session, scan.partition(model.resampling, ",")
    method = abbreviations.choose(word, RESAMPLED, "vcetype")
    if has_lags(estimates):
        hint = "Replicates break up the lags. Generate them as variables."
        raise StataError(198, "time-series operators are not allowed with resampling", hint)
    options.refuse("novce", f"vce({method}) asks for a variance.")
    own = f"{option_text or ''} {_units(model, method, option_text or '')}"
    if "level" in options:
        own += f" level({options.text('level')})"
    session.enter().version = model.version
    try:
        command = _command(session, model, options, estimates)
        result = resampled_command(session, method, own, command, model.request.call.line)
    finally:
        session.leave()
    result.update(
        command=model.request.call.line, ic=estimates.scalar("ic"), ilog=estimates.matrix("ilog")
    )
    return result


def _command(session: Session, model: Model, options: Options, estimates: Estimates) -> str:
    marker, start = session.temporary_name(), session.temporary_name()
    is_used = np.isin(np.arange(session.data.rows), located_sample(model, session.data))
    session.data.put(marker, Variable.of(is_used * 1.0))
    session.set_matrix(start, estimates.matrix("b"))
    parsed, shown = model.request.parsed, " ".join(option_names(display.OPTIONS))
    options = model.options.merged(options.without(shown)).without(_NOT_REPEATED)
    weight = f"[{parsed.weight.kind}={parsed.weight.expression}]" if parsed.weight else ""
    return (
        f"ml model {parsed.main} if {marker} {weight}, {options.typed} "
        f"maximize init({start}, skip) search(off) nolog"
    )


def _units(model: Model, method: str, option_text: str) -> str:
    """The options that draw groups whole, and number two copies of one apart."""
    given, group = parse_options(option_text, "CLuster() group() *"), model.sample.group_name
    added = [f"cluster({group})"] if group and "cluster" not in given else []
    if model.method.family != "lf" and not group:  # its evaluator may work by the clusters
        group = given.text("cluster")
        if not group:
            model.request.out.line("note: rows are resampled one by one; for panels give group().")
    terms = [term for equation in model.equations for term in equation.statement.terms]
    is_data = group in {*model.depvars, *(factor.variable for term in terms for factor in term)}
    if method == "bootstrap" and len(group.split()) == 1 and not (is_data or "group" in given):
        added.append(f"group({group})")
    return " ".join(added)
