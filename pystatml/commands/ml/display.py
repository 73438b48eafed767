"""ml display: the table of a fit by ml, which a user's own command may have added to."""

from __future__ import annotations

from itertools import chain, count, takewhile

from pystatml.errors import StataError
from pystatml.estimation.estimator import Presentation
from pystatml.estimation.reporting import DISPLAY_OPTIONS, Eform, Report
from pystatml.inference.estimates import Estimates
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.headers import bottom_aligned, header
from pystatml.runtime.session import Session
from pystatml.syntax.option_tables import alike
from pystatml.syntax.options import Options

EFORM_TITLES = {
    "eform": "exp(b)", "or": "Odds ratio", "rrr": "RRR", "irr": "IRR", "hr": "Haz. ratio",
    "shr": "SHR",
}  # fmt: skip
OPTIONS = f"""
    First            -- Show the first equation only. By default all are shown.
    neq(integer:1..) -- Show the first so many equations.
    SHOWEQns         -- Name the equation even if there is only one.
    PLus             -- Leave the table open at the bottom, so that your command can add rows.
    NOFOOTnote       -- Leave out the warning below a fit that did not converge.
    DIPARM(text...)  -- Add a row for a function of the parameters, as for ml model.
    EForm            -- Show exp(b) in place of the coefficients b of the first equation.
    EForm(title)     -- The same, with this title over the column.
    {alike("or RRr IRr hr shr", "The same, under the title of that kind of ratio.")}
    {DISPLAY_OPTIONS}
    [first|neq]
"""


class _Display(Presentation):
    def header(self, report: Report) -> list[str]:
        if "chi2type" in report.e or "F" in report.e:
            return super().header(report)
        title = [report.e.macro("title")] if "title" in report.e else []
        likelihood = [report.likelihood_line()] if "ll" in report.e else []
        left = bottom_aligned(title, likelihood, len(title) + 1)
        return header(left, [*[""] * len(title), report.number("Number of obs", "N")])

    def table(self, report: Report) -> CoefficientTable:
        e, options = report.e, report.options
        shown = 1 if options.one_of("first neq") == "first" else options.integer("neq", None)
        starts = _equation_starts(e)
        is_cut = shown is not None and shown < len(starts)
        table = report.table(columns=starts[shown] if shown and is_cut else None)
        stored = takewhile(bool, (e.macro(f"diparm{number}") for number in count(1)))
        if derived := [*(() if is_cut else stored), *options.every("diparm")]:
            from pystatml.commands.postestimation.diparm import add_diparm

            table.rule()
            for text in derived:
                add_diparm(report.session, e, table, text)
        return table

    def eform_for(self, e: Estimates, options: Options) -> Eform | None:
        if not (option := options.one_of(" ".join(EFORM_TITLES))):
            return None
        equations = int(e.scalar("k_eform")) if "k_eform" in e else 1
        return Eform(option, options.text(option) or EFORM_TITLES[option], equations=equations)


def show(session: Session, options: Options) -> None:
    _Display().show(session, _to_show(session, options), options)


def show_table(session: Session, options: Options) -> None:
    """Without header or footnote."""
    e, display = _to_show(session, options), _Display()
    report = Report(session, e, options, display.eform_for(e, options))
    for position in chain(*report.blocks) if "notest" in options else ():
        report.shown[position] = report.shown[position].without_test()
    table = display.table(report)
    table.title = options.text("coeftitle", table.title)
    report.print([], table)


def header_lines(session: Session, options: Options) -> list[str]:
    e = _to_show(session, options)
    if "nomodeltest" in options:
        e.update(chi2type=None, F=None)
    return _Display().header(Report(session, e, options))


def _to_show(session: Session, options: Options) -> Estimates:
    if "b" not in session.e or "V" not in session.e:
        raise StataError(301, "last estimates not found", "Fit a model with ml maximize first.")
    e = session.e.copy()
    if title := options.text("title"):
        e.update(title=title)
    e.details.shows_equation = "showeqns" in options
    starts = _equation_starts(e)
    if 1 <= e.scalar("k_aux") <= len(starts):  # a user's command marks its last equations so
        e.details.parameter_blocks = [(starts[-int(e.scalar("k_aux"))], len(e.names))]
    if "nofootnote" in options:
        e.update(converged=None)
    return e


def footnote(session: Session) -> None:
    if session.e.scalar("converged") == 0:
        session.out.line("Warning: Convergence not achieved.")


def _equation_starts(e: Estimates) -> list[int]:
    """Each free parameter counts as an equation."""
    names = e.names
    return [i for i, (eq, _) in enumerate(names) if not i or eq == "/" or eq != names[i - 1].eq]
