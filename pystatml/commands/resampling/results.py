"""Stores and shows the results of bootstrap and jackknife, and estat bootstrap."""

from __future__ import annotations

import numpy as np

from pystatml.commands.resampling.replication import Replicates
from pystatml.commands.resampling.subjects import Subject
from pystatml.data.matrix import Matrix, Name
from pystatml.data.resamples import LeaveOneOut, Plan, Resamples
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.model_test import slope_positions, wald_model_test
from pystatml.estimation.reporting import DISPLAY_OPTIONS, Report
from pystatml.inference import replicates as formulas
from pystatml.inference import wald
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, critical_value, f_tail
from pystatml.output.formats import abbreviated, formatted, general, plural
from pystatml.output.headers import header
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options, parse_options

_INTERVALS = {
    "normal": ("N", "Normal"),
    "percentile": ("P", "Percentile"),
    "bc": ("BC", "Bias-corrected"),
    "bca": ("BCa", "Bias-corrected and accelerated"),
}


def resampled_estimates(
    method: str, subject: Subject, replicates: Replicates, mse: bool
) -> Estimates:
    complete, failed = replicates.complete, len(replicates.values) - len(replicates.complete)
    if len(complete) < 2:
        message = f"insufficient observations to compute {method} standard errors"
        raise StataError(2000, message, "\n".join(replicates.reasons()))
    variance_of = (
        formulas.bootstrap_variance if method == "bootstrap" else formulas.jackknife_variance
    )
    variance = variance_of(complete, subject.values if mse else None)
    e = (
        subject.estimates.copy()
        if subject.estimates and subject.is_whole_fit
        else _bare(method, subject)
    )
    e.update(
        V=Matrix.of(variance, e.names, e.names), rank=wald.rank(variance), vce=method,
        prefix=method, vcetype=method.capitalize() + (" *" if mse else ""),
        mse="mse" if mse else "",
        N_reps=len(complete), N_misreps=failed,
        df_r=len(complete) - 1 if method == "jackknife" else None,
        N_clust=None, clustvar=None, F_f=None,
        **{"b_bs" if method == "bootstrap" else "b_jk": _row(e, complete.mean(axis=0))},
    )  # fmt: skip
    if subject.is_whole_fit:
        _store_model_test(e)
    if failed:
        e.details.notes = [
            *e.details.notes,
            "Note: One or more parameters could not be estimated in "
            f"{plural(failed, f'{method} replicate')};",
            "      standard-error estimates include only complete replications.",
            *(f"      {reason}" for reason in replicates.reasons()),
        ]
    return e


def _row(e: Estimates, values: Floats) -> Matrix:
    return Matrix.of(values, ["y1"], e.names)


def _bare(method: str, subject: Subject) -> Estimates:
    items = subject.statistics.items
    is_mixed = len({item.vector for item in items}) > 1
    names = [Name("", item.variable) if is_mixed else item.name for item in items]
    e = Estimates({"b": Matrix.of(subject.values, ["y1"], names)})
    e.update(cmd=method, title=f"{method.capitalize()} results", properties="b V")
    e.details.legend = [
        (name.name, item.expression)
        for name, item in zip(names, items, strict=True)
        if is_mixed or not item.vector
    ]
    return e


def _store_model_test(e: Estimates) -> None:
    slopes = slope_positions(e.names, e.details.tested)
    slopes &= np.array([is_estimated(name.name) for name in e.names], dtype=bool)
    expected = e.scalar("df_b" if "df_b" in e else "df_m")
    tested = int(np.fmax(expected, wald.rank(e.V[np.ix_(slopes, slopes)])))
    # Leaving out each of a few clusters gives no more rank than a sandwich over them.
    is_short = e.macro("vce") == "jackknife" and e.scalar("N_reps") == tested + 1
    constants = is_short and any(name.name == "_cons" for name in e.names)
    chi2, tested = wald_model_test(e, slopes, tested, int(constants))
    if "df_r" in e:
        statistic = np.divide(chi2, tested)
        e.update(
            df_m=tested,
            F=statistic,
            p=f_tail(tested, e.scalar("df_r"), statistic),
            chi2=None,
            chi2type=None,
        )
    else:
        e.update(df_m=tested, F=None, chi2=chi2, chi2type="Wald", p=chi2_tail(tested, chi2))


def store_clusters(e: Estimates, clusters: list[str], plan: Plan, strata: str) -> None:
    assert isinstance(plan, Resamples | LeaveOneOut)
    if clusters:
        e.update(N_clust=plan.units.count, clustvar=" ".join(clusters), cluster=" ".join(clusters))
    if strata and isinstance(plan, Resamples):
        e.update(N_strata=len(plan.strata), strata=strata)


def store_intervals(
    e: Estimates, replicates: Replicates, level: float, jackknifed: Replicates | None
) -> None:
    complete = replicates.complete
    bias, half_width = (
        formulas.median_bias(complete, e.b),
        critical_value(level) * e.standard_errors,
    )
    limits = {
        "normal": np.array([e.b - half_width, e.b + half_width]),
        "percentile": formulas.percentile_limits(complete, level),
        "bc": formulas.percentile_limits(complete, level, bias),
    }
    if jackknifed:
        skew = formulas.acceleration(jackknifed.complete)
        limits["bca"] = formulas.percentile_limits(complete, level, bias, skew)
        e.update(accel=_row(e, skew))
    e.update(
        level=level, bias=_row(e, complete.mean(axis=0) - e.b), se=_row(e, e.standard_errors),
        z0=_row(e, np.where(np.isfinite(bias), bias, np.nan)),
        **{f"ci_{kind}": Matrix.of(rows, ["ll", "ul"], e.names) for kind, rows in limits.items()},
    )  # fmt: skip


def replay(session: Session, method: str, option_text: str) -> None:
    e = session.e
    if e.macro("prefix") != method:
        raise StataError(301, "last estimates not found")
    command = session.commands.find(e.command)
    if command and isinstance(command.handler, Estimator):
        command.handler.replay(session, option_text)
    else:
        show(session, e, parse_options(option_text, f"NOLegend {DISPLAY_OPTIONS}"))


def show(session: Session, e: Estimates, options: Options) -> None:
    report = Report(session, e, options)
    report.print(_header(report), report.table(), e.details.notes)


def _header(report: Report) -> list[str]:
    e = report.e
    lines = header(
        [e.macro("title")],
        [report.number("Number of obs", "N"), report.number("Replications", "N_reps")],
        value_width=0,
    )
    if "nolegend" in report.options:
        return lines
    legend = [("Command", e.macro("command")), *e.details.legend]
    return [*lines, "", *(f"{name:>13}: {text}" for name, text in legend)]


def estat_bootstrap(session: Session, option_text: str) -> None:
    """The bias, and the normal, percentile and bias-corrected intervals."""
    e = session.e
    if e.macro("prefix") != "bootstrap":
        raise StataError(321, "estat bootstrap is valid only after bootstrap")
    options = parse_options(option_text, "NORmal Percentile bc bca all NOHeader NOLegend")
    if "bca" in options and "ci_bca" not in e:
        raise StataError(198, "option bca not allowed", "Give bca to bootstrap first.")
    kinds = [k for k in _INTERVALS if f"ci_{k}" in e and (k in options or "all" in options)] or [
        "bc"
    ]
    if "noheader" not in options:
        session.out.lines(["", *_header(Report(session, e, options))])
    stub = abbreviated(e.macro("depvar"), 12)
    title = f"[{general(e.scalar('level'))}% conf. interval]"
    session.out.lines(
        [
            "",
            "-" * 78,
            f"{'':12} |    Observed               Bootstrap",
            f"{stub:>12} | coefficient       Bias    std. err. {title:>21}",
            *_interval_rows(e, kinds),
            "-" * 78,
            *(
                f"{'Key:' if kind == kinds[0] else '':<4} "
                f"{_INTERVALS[kind][0]:>3}: {_INTERVALS[kind][1]}"
                for kind in kinds
            ),
        ]
    )


def _interval_rows(e: Estimates, kinds: list[str]) -> list[str]:
    lines, last_eq = [], None
    has_several = len({name.eq for name in e.names}) > 1
    for j, (eq, name) in enumerate(e.names):
        if not is_estimated(name):
            continue
        if eq != last_eq:
            lines += [
                "-" * 13 + "+" + "-" * 64,
                *([f"{abbreviated(eq, 12):<12} |"] if has_several else []),
            ]
        b, se = formatted(e.b[j], "%10.0g"), formatted(e.standard_errors[j], "%10.0g")
        bias = formatted(e.matrix("bias").values[0, j], "%9.0g")
        lead = f"{abbreviated(name, 12):>12} |  {b}  {bias}  {se}"
        for kind in kinds:
            lower, upper = (formatted(x, "%9.0g") for x in e.matrix(f"ci_{kind}").values[:, j])
            lines.append(f"{lead:<49}   {lower}  {upper} {f'({_INTERVALS[kind][0]})':>5}")
            lead = f"{'':12} |"
        last_eq = eq
    return lines
