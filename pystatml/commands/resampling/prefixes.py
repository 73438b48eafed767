"""bootstrap and jackknife, as prefixes and as vce() of any estimator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pystatml.commands.resampling import results
from pystatml.commands.resampling.jobs import Work
from pystatml.commands.resampling.replication import RUN_OPTIONS, Replicates, is_builtin, replicate
from pystatml.commands.resampling.saving import as_dataset, saving_from
from pystatml.commands.resampling.subjects import (
    Subject,
    for_replicates,
    kept_state,
    observe,
    split_prefix,
)
from pystatml.data.dataset import Dataset
from pystatml.data.declarations import REPEATED_PANELS, panel_of
from pystatml.data.groups import group_codes
from pystatml.data.missing import is_missing
from pystatml.data.resamples import LeaveOneOut, Plan, Resamples
from pystatml.data.variable import Variable
from pystatml.errors import StataError, no_observations
from pystatml.estimation.reporting import DISPLAY_OPTIONS, table_style
from pystatml.inference.estimates import Estimates
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import split_command
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.grammar import Grammar, Parsed

_SHARED = (
    f"CLuster() IDcluster() SAving() DOUBle mse reject() NODROP TItle() NOLegend {RUN_OPTIONS} "
    f"{DISPLAY_OPTIONS}"
)
_GRAMMARS = {
    "bootstrap": Grammar(
        "main",
        "Reps(integer:2..1e9) SEED() STRata() SIze(integer:1..) group() bca parallel NOWARN "
        "[noisily|parallel] "
        f"force {_SHARED}",
    ),
    "jackknife": Grammar("main", f"Eclass Rclass {_SHARED} [eclass|rclass]"),
}


def _is_replay(text: str) -> bool:
    return scan.partition(text, ":")[1] is None and text[:1] in ("", ",")


def _subject(method: str, text: str) -> str:
    return "" if _is_replay(text) else split_prefix(text, _GRAMMARS[method])[1]


@declares(Leads(partial(_subject, "bootstrap")))
def bootstrap(session: Session, call: Call) -> None:
    """Standard errors and confidence intervals from samples that are drawn with replacement.

    The command is run again on each sample, using all cores. The panels and cases of a built-in
    estimator are drawn whole. `estat bootstrap, all` then shows the percentile intervals and
    others. A program of your own runs on one core if it draws random numbers or leaves anything
    behind, such as a file or a global macro.

    Syntax:
        bootstrap [exp_list] [, reps(#) seed(#) strata(varlist) size(#) cluster(varlist)
            idcluster(newvar) group(varname) saving(file[, replace double]) bca mse reject(exp)
            nodrop parallel nodots noisily display_options]: command
    Options:
        reps(#) -- The number of samples. The default, 50, is too few for results that you will
            publish.
        seed(#) -- The seed. By default the stream of random numbers goes on from where it is.
        strata(varlist) -- Draw within each of these strata.
        size(#) -- The number of rows or clusters to draw; by default as many as there are.
        cluster(varlist) -- Draw whole clusters. The default is the estimator's own cluster, panel
            or case, and otherwise single rows.
        idcluster(newvar) -- A variable that numbers the drawn clusters, so that two copies of one
            differ.
        group(varname) -- A variable that is numbered anew in each sample for the same purpose.
        saving(file[, replace double]) -- Write the results of the samples to a data set.
        bca -- Also compute the bias-corrected and accelerated intervals, which takes a jackknife.
        mse -- Measure the variance around the estimate. By default it is around the mean of the
            samples.
        reject(exp) -- Count a sample as failed if the expression is true after it.
        nodrop -- Draw from all rows. By default those that the command did not use are dropped
            first.
        parallel -- Give each sample a seed of its own, so that any program can use all cores. The
            results then differ from Stata's.
        nodots; noisily -- Show no dots; or show the output of each run.
    Example:
        bootstrap ratio=(_b[educ]/_b[exper]), reps(200) seed(1): probit union educ exper
    """
    _prefix(session, call, "bootstrap")


@declares(Leads(partial(_subject, "jackknife")))
def jackknife(session: Session, call: Call) -> None:
    """Standard errors from leaving out one observation, panel, case or cluster at a time.

    Syntax:
        jackknife [exp_list] [, cluster(varlist) idcluster(newvar) saving(file[, replace double])
            mse reject(exp) nodrop nodots noisily display_options]: command
    Options:
        cluster(varlist) -- Leave out one cluster at a time. The default is the estimator's own
            cluster, panel or case, and otherwise one row.
        saving(file[, replace double]) -- Write the result of each run to a data set.
        mse; reject(exp); nodrop; idcluster(newvar); nodots; noisily -- As in `help bootstrap`.
    Example:
        jackknife r(mean), cluster(nr): summarize lwage
    """
    _prefix(session, call, "jackknife")


def _prefix(session: Session, call: Call, method: str) -> None:
    if _is_replay(call.text):
        results.replay(session, method, call.text[1:])
    else:
        _Resampling(session, method, *split_prefix(call.text, _GRAMMARS[method])).run(call.line)


def resampled_command(
    session: Session, method: str, option_text: str, command: str, line: str
) -> Estimates:
    """The fit that a command makes, with the variance of its replicates. No table is printed."""
    own = _GRAMMARS[method].parse(f"_b, {option_text}")
    return _Resampling(session, method, own, command).estimate(line)[1]


@dataclass
class _Resampling:
    session: Session
    method: str
    parsed: Parsed
    command: str

    def run(self, line: str) -> None:
        self._conclude(*self.estimate(line))

    def estimate(self, line: str) -> tuple[Subject, Estimates]:
        session, options = self.session, self.parsed.options
        level, saving = table_style(session, options).level, saving_from(session, options)
        if "seed" in options:
            session.set_seed(options.text("seed"))
        with kept_state(session):
            subject, work, clusters = self._prepare()
            if not subject.statistics.items:
                raise StataError(322, f"the command gives {self.method} nothing to collect")
            replicates = self._replicate(work, self.method)
            kept = as_dataset(
                subject.statistics, replicates.values, saving.kind, f"{self.method}: {self.command}"
            )
            saving.write(kept)
            if self.method == "bootstrap":  # Stata computes from the replicates as stored
                replicates = Replicates(
                    np.column_stack(kept.columns(kept.variables)), replicates.errors
                )
            e = results.resampled_estimates(self.method, subject, replicates, "mse" in options)
            e.update(N=e.scalar("N") if "N" in e else work.data.rows, cmdline=line)
            e.update(command=self.command, title=options.text("title") or e.macro("title"))
            results.store_clusters(e, clusters, work.plan, options.text("strata"))
            if self.method == "bootstrap":
                results.store_intervals(
                    e, replicates, self._level(subject, level), self._jackknifed(work, clusters)
                )
            if e.sample_ids is None:
                e.sample_ids = work.data.row_ids
        e.details.level = self._level(subject, level)
        return subject, e

    def _prepare(self) -> tuple[Subject, Work, list[str]]:
        session, options = self.session, self.parsed.options
        clusters = self._variables("cluster")
        self._add_cluster_id(clusters)
        data = session.data.copy()
        session.out.line(f"(running {split_command(self.command)[0]} on estimation sample)")
        stem = "_bs_" if self.method == "bootstrap" else "_jk_"
        subject = observe(session, self.command, self.parsed.main, stem, "noisily" in options)
        self._check(subject)
        size = data.rows
        command, data = for_replicates(session, subject, data, "nodrop" not in options)
        if panel_of(data).time and data.rows < size and not is_builtin(session, self.command):
            session.out.line(
                "note: rows outside the sample are dropped; if lags need them, give nodrop."
            )
        if not clusters and subject.estimates and subject.estimator:
            clusters = subject.estimates.macro("clustvar").split() or subject.identifiers[:1]
        for values in data.columns([*clusters, *self._variables("strata")]):
            if is_missing(values).any():
                raise StataError(459, "missing values in cluster or strata variables not allowed")
        if not data.rows:
            raise no_observations()
        plan = self._plan(subject, data, clusters)
        return (
            subject,
            Work(command, subject.statistics, plan, data, options.text("reject")),
            clusters,
        )

    def _variables(self, option: str) -> list[str]:
        text = self.parsed.options.text(option)
        return variables.varlist(self.session, text) if text else []

    def _add_cluster_id(self, clusters: list[str]) -> None:
        """The command may name the variable of idcluster(), so the first run needs it too."""
        if name := self.parsed.options.text("idcluster"):
            if not clusters:
                raise StataError(198, "option idcluster() requires option cluster()")
            data = self.session.data
            if name not in data:
                data.check_new_name(name)
            data.put(name, Variable.of(group_codes(data.columns(clusters))[0] + 1.0, "long"))

    def _check(self, subject: Subject) -> None:
        weight, options = subject.parsed.weight, self.parsed.options
        if (
            weight
            and (weight.kind == "fweight" or self.method == "bootstrap")
            and "force" not in options
        ):
            raise StataError(101, f"{weight.kind}s not allowed with {self.method}")
        kind = options.one_of("eclass rclass")
        if kind and (kind == "eclass") != (subject.estimates is not None):
            raise StataError(198, f"option {kind} not allowed", "The command is not of that class.")
        for item, value in zip(subject.statistics.items, subject.values, strict=True):
            if np.isnan(value):
                raise StataError(322, f"'{item.expression}' evaluated to missing in full sample")

    def _plan(self, subject: Subject, data: Dataset, clusters: list[str]) -> Plan:
        options = self.parsed.options
        if self.method == "jackknife":
            return LeaveOneOut(data, clusters)
        count, size = options.integer("reps", 50), options.integer("size", None)
        plan = Resamples(data, count, clusters, self._variables("strata"), size)
        plan.new_id = options.text("idcluster")
        plan.identifiers = [*subject.identifiers, *self._variables("group")]
        panel = panel_of(data)
        if (clusters or panel.time) and panel.unit not in (plan.new_id, *plan.identifiers):
            data.characterize("_dta", {REPEATED_PANELS: panel.unit})
        return plan

    def _replicate(self, work: Work, method: str) -> Replicates:
        title = f"{method.capitalize()} replications"
        return replicate(self.session, work, self.parsed.options, title)

    def _jackknifed(self, work: Work, clusters: list[str]) -> Replicates | None:
        """For the acceleration of BCa intervals."""
        if "bca" not in self.parsed.options:
            return None
        return self._replicate(replace(work, plan=LeaveOneOut(work.data, clusters)), "jackknife")

    def _level(self, subject: Subject, default: float) -> float:
        return subject.parsed.options.real("level", default) if subject.estimator else default

    def _conclude(self, subject: Subject, e: Estimates) -> None:
        session, options = self.session, self.parsed.options
        session.post(e)
        if subject.estimator and subject.is_whole_fit:
            subject.estimator.show(session, e, subject.parsed.options.merged(options))
        else:
            results.show(session, e, options)
