"""The command after the colon: its run on the whole data, and how to run it on a replicate."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pystatml.commands.resampling.replication import is_builtin
from pystatml.commands.resampling.statistics import Statistics, parse_statistics
from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.data.terms import is_base, parts_of, unmarked
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.choices import FittedAlternatives
from pystatml.estimation.estimator import Estimator
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import for_macro
from pystatml.runtime.interpreter import execute, split_command
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.option_tables import option_names

_ANY_COMMAND = Grammar("main if in using fweight aweight pweight iweight", "*")


@dataclass(frozen=True)
class Subject:
    command: str
    statistics: Statistics
    values: Floats
    #: The results of the run, if the command is a fit; and its estimator, if it is one of ours.
    estimates: Estimates | None
    estimator: Estimator | None

    @property
    def parsed(self) -> Parsed:
        grammar = self.estimator.grammar if self.estimator else _ANY_COMMAND
        return grammar.parse(split_command(self.command)[1])

    @property
    def is_whole_fit(self) -> bool:
        """Whether the statistics are e(b), so that the fit itself gets the new variance."""
        names = tuple(item.name for item in self.statistics.items if item.vector == "b")
        e = self.estimates
        return e is not None and "b" in e and len(names) == len(self.values) and names == e.names

    @property
    def identifiers(self) -> list[str]:
        """The variables that number the fit's panels or cases, the outermost first."""
        if not (self.estimator and self.estimates):
            return []
        names = [self.estimates.details.unit, *map(self.estimates.macro, ("group", "caseid"))]
        return list(dict.fromkeys(filter(None, names)))


def split_prefix(text: str, grammar: Grammar) -> tuple[Parsed, str]:
    """The prefix's own part, and the command after the colon."""
    head, command = scan.partition(text, ":")
    if command is None and scan.starts_quote(text):  # before version 9: "command" exp_list
        quoted, head = scan.first_word(text)
        listed, option_text = scan.partition(head, ",")
        listed = " ".join(scan.unquoted_words(listed))
        head, command = f"{listed}, {option_text or ''}", scan.unquote(quoted)
    if not command:
        raise invalid_syntax("A colon and a command must follow.")
    return grammar.parse(head), command


def observe(session: Session, command: str, listed: str, stem: str, is_noisy: bool) -> Subject:
    """Run the command once, and read the expression list in the light of its results."""
    before = session.e
    with session.inner_work(), session.out.muted(not is_noisy):
        execute(session, command)
    is_fit = session.e is not before
    statistics = parse_statistics(session, listed, stem, is_fit)
    found = (
        session.commands.find(split_command(command)[0]) if is_builtin(session, command) else None
    )
    estimator = found.handler if found and isinstance(found.handler, Estimator) else None
    return Subject(
        command, statistics, statistics.values(session), session.e if is_fit else None, estimator
    )


@contextmanager
def kept_state(session: Session) -> Iterator[None]:
    """Whatever the runs do to the data and to e(), both are put back."""
    data, estimates = session.data, session.e
    frame = session.enter()
    frame.locals.update(session.frames[-2].locals)
    session.data = data.copy()
    try:
        yield
    finally:
        session.leave()
        session.data, session.e = data, estimates


def for_replicates(
    session: Session, subject: Subject, data: Dataset, drop: bool
) -> tuple[str, Dataset]:
    """The command as a replicate runs it, and the data that replicates are drawn from."""
    data, e, parsed = data.copy(), subject.estimates, subject.parsed
    if e is not None and e.sample_ids is not None and drop and not _has_emptied_a_base(e):
        used = e.in_sample(data)
    else:
        session.data = data
        used = selected_rows(session, parsed) if drop or parsed.range else np.ones(data.rows, bool)
    if not (subject.estimator and e):
        data.keep_rows(used)
        return without_range(subject.command, parsed), data
    rows = ""
    if has_lags(e):
        rows = f"if {(marker := session.temporary_name())}"
        data.put(marker, Variable.of(used * 1.0))
        panels = level_codes(data[_require_panels(subject)].values)[1]
        used = np.isin(panels, panels[used])
    data.keep_rows(used)
    text = subject.estimator.pinned(split_command(subject.command)[1], e)
    return subject.estimator.rewritten(text, _pinned(session, subject, e), rows), data


def _has_emptied_a_base(e: Estimates) -> bool:
    """Without the rows of a base level that predicts perfectly, a replicate would pick another."""
    spent = {rule.term for rule in e.details.rules}
    return any(is_base(name) and unmarked(name) in spent for _, name in e.names)


def without_range(command: str, parsed: Parsed) -> str:
    """The rows of `in` have been picked already, and a replicate's row numbers are others."""
    if not parsed.range:
        return command
    start = scan.outline(command).index(" in ")
    return command[:start] + command[start + 4 :].replace(parsed.range, "", 1)


def has_lags(e: Estimates) -> bool:
    names = [*e.macro("depvar").split(), *(name.name for name in e.names)]
    return any(part.shift for name in names for part in parts_of(name))


def _require_panels(subject: Subject) -> str:
    if not subject.identifiers:
        hint = "Only the xt estimators keep their lags in a resample. Generate them as variables."
        raise StataError(198, "time-series operators are not allowed with resampling", hint)
    return subject.identifiers[0]


def _pinned(session: Session, subject: Subject, e: Estimates) -> dict[str, str | None]:
    """Options that start a replicate at the estimates, and hold what depends on the sample."""
    assert subject.estimator is not None
    accepted = option_names(subject.estimator.grammar.options)
    options = {}
    if "ic" in e:  # it was found by iterating
        session.set_matrix(start := session.temporary_name(), e.matrix("b"))
        options["from"] = f"{start}, skip"
        if e.macro("technique") == "bfgs" and "technique" not in subject.parsed.options:
            options["technique"] = "nr"  # from so near, it takes a few steps and BFGS dozens
    if "baseout" in e and "basecategory" not in subject.parsed.options:
        options["baseoutcome"] = for_macro(e.scalar("baseout"))
    for option, index in (("basealternative", "i_base"), ("scalealternative", "i_scale")):
        if index in e and e.has(FittedAlternatives):
            value = e.record(FittedAlternatives).values[int(e.scalar(index)) - 1]
            options[option] = scan.quoted(value) if isinstance(value, str) else for_macro(value)
    if e.details.points:
        options[subject.estimator.points_option] = str(e.details.points)
    return {name: text for name, text in options.items() if name in accepted}
