"""What the xt commands share: the panel variable, group sizes, and the layout of their headers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data.declarations import REPEATED_PANELS, declare_panel, panel_of
from pystatml.errors import StataError
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.output.headers import Statistic, bottom_aligned, header
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term

_LARGE_VARIANCE = 25
_MANY_NODES = 30
#: The search stops short of a zero variance; on the scale of a logit, this one is as good as zero.
VANISHED_IN_LOGITS = 1e-3


def panel_sample(request: Request, terms: Sequence[Term], *names: str) -> Sample:
    """Grouped by the variable of i() or xtset, and in order of time where that is declared."""
    panel = panel_of(request.data)
    if (unit := request.variable("i")) and unit != panel.unit:
        # As in Stata, i() declares the panel for later commands too.
        if panel.unit:
            request.out.line(f"note: i({unit}) replaces the declaration of xtset {panel.unit}.")
        time = "" if panel.unit else panel.time
        declare_panel(request.data, panel := panel._replace(unit=unit, time=time))
    if not panel.unit:
        hint = "Declare it first, as in xtset id, or give the option i(id)."
        raise StataError(459, "must specify panelvar; use xtset", hint)
    if request.data.characteristics.get(("_dta", REPEATED_PANELS)) == panel.unit:
        message = (
            f"copies of a panel share their {panel.unit}; xtset by the variable of idcluster()"
        )
        raise StataError(451, message)
    sample = request.sample(terms, panel.unit, *names)
    return sample.grouped_by(panel.unit, [panel.time] if panel.time else [])


def store_groups(estimates: Estimates, sample: Sample) -> None:
    sizes = sample.panels.sizes.astype(float)
    estimates.update(
        ivar=sample.group_name, N_g=sample.unit_count, g_min=sizes.min(), g_max=sizes.max(),
        g_avg=sample.size / sample.unit_count,
    )  # fmt: skip


def panel_header(report: Report, integration: Sequence[tuple[str, Statistic]] = ()) -> list[str]:
    e = report.e
    effects = f"Random effects u_i ~ {e.macro('distrib')}" if "distrib" in e else ""
    left = [e.macro("title"), f"Group variable: {e.macro('ivar')}", "", effects, "", "", "", ""]
    right = [report.number("Number of obs", "N"), report.number("Number of groups", "N_g"), ""]
    right += [*report.group_sizes(), ""]
    for title, statistic in integration:
        left, right = [*left, title, ""], [*right, statistic, ""]
    right += report.model_test()
    return header(bottom_aligned(left, [report.likelihood_line()], len(right)), right)


def quadrature_lines(report: Report) -> list[tuple[str, Statistic]]:
    method = report.e.macro("intmethod")
    return [(f"Integration method: {method}", report.number("Integration pts.", "n_quad"))]


def note_large_variance(estimates: Estimates, variance: float, option: str = "intpoints") -> None:
    """Few nodes cannot follow the skewed posteriors that a large variance brings."""
    has_few_nodes = estimates.scalar("n_quad") < _MANY_NODES
    if variance > _LARGE_VARIANCE * (1 if has_few_nodes else 4):
        estimates.details.note(
            "Note: With so large a variance the quadrature may be inaccurate. Run quadchk,\n"
            f"      or raise {option}()."
        )


def note_vanished(
    estimates: Estimates, names: Sequence[str], variances: Sequence[float], least: float = 1e-5
) -> None:
    """Say so where a variance went to zero, which Stata leaves the user to notice."""
    vanished = [name for name, variance in zip(names, variances, strict=True) if variance < least]
    if vanished and np.isfinite(variances).all():
        estimates.details.note(
            f"Note: {', '.join(vanished)} went to zero: the data show no such panel effect."
        )
