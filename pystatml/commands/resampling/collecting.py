"""statsby and simulate, which gather a command's results into a data set."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.resampling.jobs import Outcome, Work
from pystatml.commands.resampling.replication import RUN_OPTIONS, Replicates, replicate
from pystatml.commands.resampling.saving import as_dataset, saving_from
from pystatml.commands.resampling.subjects import (
    Subject,
    kept_state,
    observe,
    split_prefix,
    without_range,
)
from pystatml.data.dataset import Dataset
from pystatml.data.missing import is_missing
from pystatml.data.resamples import EachGroup, Repeats
from pystatml.errors import StataError, no_observations
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options, parse_options

_SHARED = f"SAving() DOUBle NOLegend {RUN_OPTIONS}"
_STATSBY = Grammar("main", f"by() !by clear Total {_SHARED}")
_SIMULATE = Grammar(
    "main", f"Reps(integer:1..1e9) SEED() parallel {_SHARED} !reps [noisily|parallel]"
)


@declares(Leads(lambda text: split_prefix(text, _STATSBY)[1]))
def statsby(session: Session, call: Call) -> None:
    """Run a command for each group, and keep its results as a data set.

    Syntax:
        statsby [exp_list], by(varlist[, missing]) {clear|saving(file[, replace double])}
            [total nodots noisily nolegend]: command
    Options:
        by(varlist[, missing]) -- The groups; required. With missing, a missing value makes a group
            too.
        clear -- Replace the data in memory with the results, even if they have not been saved.
        saving(file[, replace double]) -- Write the results to a file, and keep the data in memory.
        total -- Add a row for all groups together.
    Example:
        statsby _b _se, by(year) clear: regress lwage educ
    """
    parsed, command = split_prefix(call.text, _STATSBY)
    options, saving = parsed.options, saving_from(session, parsed.options)
    if not (saving.path or "clear" in options) and session.data.changed:
        raise StataError(
            4, "no; dataset in memory has changed since last saved", "Give clear or saving()."
        )
    by_text, by_options = scan.partition(options.required("by"), ",")
    names = variables.varlist(session, by_text)
    with kept_state(session):
        data = session.data.copy()
        subject = observe(session, command, parsed.main, "_stat_", "noisily" in options)
        session.data = data
        rows = selected_rows(session, subject.parsed)
        if "missing" not in parse_options(by_options or "", "MISSing"):
            rows &= ~np.any([is_missing(values) for values in data.columns(names)], axis=0)
        if not rows.any():
            raise no_observations()
        data.keep_rows(rows)
        _show_legend(session, subject, options, [("By", " ".join(names))])
        plan = EachGroup(data, names)
        work = Work(without_range(command, subject.parsed), subject.statistics, plan, data)
        replicates = replicate(session, work, options, "Statsby groups")
    data.take_rows(plan.units.order[plan.units.groups.starts])
    values = replicates.values
    if "total" in options:
        data.extend(data.rows + 1)
        values = np.vstack([values, subject.values])
    result = _with_keys(
        data, names, as_dataset(subject.statistics, values, saving.kind, f"statsby: {command}")
    )
    _report_failures(session, replicates)
    saving.write(result)
    if not saving.path:
        session.data = result


def _with_keys(groups: Dataset, names: Sequence[str], statistics: Dataset) -> Dataset:
    result = Dataset(statistics.rows, {name: groups[name] for name in names})
    for name, variable in statistics.variables.items():
        result.add(name, variable)
    result.value_labels, result.label = groups.value_labels, statistics.label
    result.sort(names)
    return result


@declares(Leads(lambda text: split_prefix(text, _SIMULATE)[1]))
def simulate(session: Session, call: Call) -> None:
    """Run a command many times, and replace the data with its results, one row for each run.

    The runs follow one another on one stream of random numbers, as in Stata. With `parallel` each
    gets a seed of its own, and they run on all cores.

    Syntax:
        simulate [exp_list], reps(#) [seed(#) saving(file[, replace double]) parallel nodots
            noisily nolegend]: command
    Options:
        reps(#) -- The number of runs.
        seed(#) -- Set the seed first, so that the results can be repeated.
        saving(file) -- Also write the results to this .dta file.
        nodots; noisily -- Print no dot for each run, or print each run's output.
    Example:
        program one_sample
            drawnorm x, n(50) clear
            summarize x
        end
        simulate mean=r(mean), reps(100) seed(1): one_sample
    """
    parsed, command = split_prefix(call.text, _SIMULATE)
    options, saving = parsed.options, saving_from(session, parsed.options)
    options.required("reps")
    plan = Repeats(options.integer("reps", 1))
    if "seed" in options:
        session.set_seed(options.text("seed"))
    with kept_state(session):
        data = session.data.copy()
        subject = observe(session, command, parsed.main, "_sim_", "noisily" in options)
        _show_legend(session, subject, options)
        # In sequence, the run that was needed to read the list is the first replicate.
        first = None if "parallel" in options else Outcome(subject.values)
        work = Work(command, subject.statistics, plan, session.data if first else data)
        replicates = replicate(session, work, options, "Simulations", first)
    result = as_dataset(subject.statistics, replicates.values, saving.kind, f"simulate: {command}")
    _report_failures(session, replicates)
    saving.write(result)
    result.changed = not saving.path
    session.data = result


def _show_legend(
    session: Session, subject: Subject, options: Options, more: Sequence[tuple[str, str]] = ()
) -> None:
    named = [
        (item.variable, item.expression) for item in subject.statistics.items if not item.vector
    ]
    if "nolegend" not in options:
        legend = [("Command", subject.command), *named, *more]
        session.out.lines(["", *(f"{name:>13}: {text}" for name, text in legend)])


def _report_failures(session: Session, replicates: Replicates) -> None:
    if failed := replicates.errors.total():
        session.out.line(
            f"note: the command failed {plural(failed, 'time')}, which gave missing values:"
        )
        session.out.lines(f"      {reason}" for reason in replicates.reasons())
        if any("r(430)" in reason for reason in replicates.reasons()):
            session.out.line("      With capture before a fit, its unconverged results are kept.")
