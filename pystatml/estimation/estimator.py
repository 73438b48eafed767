"""The path that every estimation command takes: parse, fit, store, print, or else replay."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property

from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.estimation.maximizing import MAXIMIZE_OPTIONS, parse_techniques
from pystatml.estimation.prediction.predictions import LinearPredictions, Predictions
from pystatml.estimation.reporting import DISPLAY_OPTIONS, Eform, Report, check_formats, table_style
from pystatml.estimation.request import Request
from pystatml.estimation.survey import survey_header
from pystatml.estimation.vce import VCE_OPTIONS, is_resampled, resampling_of, vce_kind
from pystatml.inference.estimates import Estimates
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import count, fixed
from pystatml.output.headers import bottom_aligned, header, with_statistic_below
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Leads, Syntax
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.old_spellings import without_scores
from pystatml.syntax.options import Options, parse_options

#: What every fit by maximum likelihood takes.
LIKELIHOOD_OPTIONS = f"""
    Constraints(numlist|matname)
                  -- Impose these linear constraints: the numbers that the command constraint gave
                  -- them, or a matrix with a row for each. By default there are none.
    COLlinear     -- Keep collinear terms, which constraints may identify. By default they are
                  -- omitted with a note.
    FROM(values)  -- The starting values: a vector such as e(b), matched by its column names, or a
                  -- list such as educ=.1 _cons=-1. After a comma, skip ignores names that the model
                  -- lacks, and copy goes by position. By default the command finds its own.
    {MAXIMIZE_OPTIONS}
"""


class Presentation:
    """How a stored fit is printed: header, table and footer."""

    eform: Eform | None = None

    def header(self, report: Report) -> list[str]:
        """By default, that of probit."""
        e = report.e
        right = [report.number("Number of obs", "N"), *report.model_test()]
        if "r2_p" in e:
            right.append(("Pseudo R2", fixed(e.scalar("r2_p"), 4)))
        left = bottom_aligned([e.macro("title")], [report.likelihood_line()], len(right))
        return header(left, right)

    def table(self, report: Report) -> CoefficientTable:
        return report.table()

    def footer(self, report: Report) -> list[str]:
        return []

    def eform_for(self, e: Estimates, options: Options) -> Eform | None:
        return self.eform if self.eform and self.eform.option.lower() in options else None

    def show(self, session: Session, e: Estimates, options: Options) -> None:
        report = Report(session, e, options, self.eform_for(e, options))
        top = survey_header(e) if e.macro("prefix") == "svy" else self.header(report)
        if "N_reps" in e:
            top = with_statistic_below(
                top, "Number of obs", ("Replications", count(e.scalar("N_reps")))
            )
        footer = [*self.footer(report), *e.details.notes]
        if e.scalar("singleton") == 1 and e.macro("singleunit") == "missing":
            footer.append(
                "Note: Missing standard errors because of stratum with single sampling unit."
            )
        if e.scalar("converged") == 0:
            footer.append("Warning: Convergence not achieved.")
        report.print(top, self.table(report), footer)


class Estimator(Presentation, ABC):
    """A subclass gives its options, a `fit`, and a header. Its docstring is the command's help."""

    #: The command's name in the table.
    name: str
    #: Its own options, and those that it shares with other fits by its method.
    options = ""
    method_options = LIKELIHOOD_OPTIONS
    #: Those of its options that only change the display, and so may be given on replay.
    display_options = ""
    weights = "fweight iweight pweight"
    #: The model-based variances that it has, the default first.
    vces = "oim opg"
    #: Those of its options that have no meaning under a robust variance.
    model_based_options = "lrmodel noskip"
    #: Its own subcommands of estat, each taking the session and the text of the options.
    estat: Mapping[str, Callable[[Session, str], None]] = {}
    #: The option that sets the number of nodes or draws, which a fit keeps in `details.points`.
    points_option = ""
    #: A command with `||` in its syntax has a grammar of its own.
    grammar_type = Grammar
    #: Its statistics for predict and margins.
    predictions: Callable[[Estimates], Predictions] = LinearPredictions

    @abstractmethod
    def fit(self, request: Request) -> Estimates: ...

    @property
    def kinds_of_predictions(self) -> Mapping[str, type[Predictions]]:
        """Where `predictions` picks the class by an option, a subclass gives each by that."""
        assert isinstance(self.predictions, type)
        return {"": self.predictions}

    @cached_property
    def own_display_options(self) -> str:
        return f"{self.display_options} {self.eform.declaration if self.eform else ''}"

    @cached_property
    def replay_options(self) -> str:
        return f"{self.own_display_options} {DISPLAY_OPTIONS}"

    @cached_property
    def grammar(self) -> Grammar:
        options = f"{self.options} {self.method_options} {VCE_OPTIONS} {self.replay_options}"
        return self.grammar_type(f"main if in {self.weights}", options, self._check_fit)

    def check_options(self, options: Options) -> None:
        """Refuse the options that no data could make work, so that --check finds it too."""

    def check_display(self, options: Options) -> None:
        """The same for the options that a replay takes too."""

    def _replayed(self, option_text: str) -> Options:
        options = parse_options(option_text, self.replay_options)
        check_formats(options)
        self.check_display(options)
        return options

    def _check_fit(self, parsed: Parsed) -> None:
        options = parsed.options
        check_formats(options)
        self.check_display(options)
        self.check_options(options)
        parse_techniques(options.text("technique", "nr"))
        if not is_resampled(options):
            vce = vce_kind(options, parsed.weight.kind if parsed.weight else "", self.vces)
            if vce.is_sandwich:
                self._refuse_model_based(options)

    def _refuse_model_based(self, options: Options) -> None:
        options.refuse(self.model_based_options, "It does not go with a robust variance.")

    @property
    def syntax(self) -> Syntax:
        return Leads(self._resampling_line)

    def _resampling_line(self, text: str) -> str:
        """Check a fit or a replay, and give the prefix command that its vce() stands for."""
        if text[:1] in ("", ","):
            self._replayed(text[1:])
            return ""
        text = without_scores(text)[0]
        if is_resampled((parsed := self.grammar.parse(text)).options):
            method, option_text = resampling_of(parsed.options)
            return f"{method} _b, {option_text}: {self.rewritten(text, {'vce': None})}"
        return ""

    def __call__(self, session: Session, call: Call) -> None:
        if call.text[:1] in ("", ","):
            self.replay(session, call.text[1:])
            return
        text, scores = without_scores(call.text)
        parsed = self.grammar.parse(text)
        if is_resampled(parsed.options) and not call.prefixes.survey:
            self._resample(session, call, parsed)
            return
        if call.prefixes.survey:
            self._refuse_model_based(parsed.options)
        level = table_style(session, parsed.options).level  # a bad option fails before the fit
        estimates = self.fit(Request(session, call, parsed, self.vces))
        estimates.details.command, estimates.details.level = self.name, level
        estimates.results.setdefault("cmd", self.name)
        self.conclude(session, estimates, parsed.options)
        if scores:
            execute(session, f"quietly predict double {scores} if e(sample), scores")

    def _resample(self, session: Session, call: Call, parsed: Parsed) -> None:
        """vce(bootstrap) and vce(jackknife) are other spellings of those prefixes."""
        method, option_text = resampling_of(parsed.options)
        rows = None
        session.enter()
        try:
            if call.by:
                marker, group = session.temporary_name(), selected_rows(session, parsed, call.by)
                session.data.put(marker, Variable.of(group.astype(float)))
                rows = f"if {marker}"
            command = self.rewritten(call.text, {"vce": None}, rows)
            execute(session, f"{method} _b, {option_text}: {command}")
        finally:
            session.leave()
        session.e.update(cmdline=call.line)

    def rewritten(
        self, text: str, changes: Mapping[str, str | None], rows: str | None = None
    ) -> str:
        """The command with some options set, or for None taken out. `rows` replaces if and in."""
        parsed = self.grammar.parse(text)
        rows = parsed.qualifiers if rows is None else rows
        weight = f"[{parsed.weight.kind}={parsed.weight.expression}]" if parsed.weight else ""
        options = {name: parsed.options.every(name) for name in parsed.options}
        options |= {name: [] if raw is None else [raw] for name, raw in changes.items()}
        typed = (f"{name}({raw})" if raw else name for name in options for raw in options[name])
        model = " ".join(filter(None, [self.name, parsed.main, rows, weight]))
        return f"{model}, {' '.join(typed)}"

    def pinned(self, text: str, e: Estimates) -> str:
        """The command's text, with any defaults of its own that depend on the sample spelt out."""
        return text

    def conclude(self, session: Session, estimates: Estimates, options: Options) -> None:
        """Store and print a new fit. A search that did not converge then fails."""
        session.post(estimates)
        self.show(session, estimates, options)
        is_evaluation = options.integer("iterate", None) == 0
        if estimates.scalar("converged") == 0 and not is_evaluation:
            raise StataError(430, "convergence not achieved", estimates.details.failure)

    def replay(self, session: Session, option_text: str) -> None:
        if session.e.command != self.name:
            raise StataError(301, "last estimates not found")
        self.show(session, session.e, self._replayed(option_text))


def estimator_of(session: Session, e: Estimates) -> Estimator | None:
    """The built-in estimator that made a fit."""
    if e.command in session.programs and not e.details.command:  # a program of a built-in's name
        return None
    command = session.commands.find(e.command)
    return command.handler if command and isinstance(command.handler, Estimator) else None
