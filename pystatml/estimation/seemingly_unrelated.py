"""Several fits as one: their coefficients side by side, with one sandwich variance."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.data.missing import is_missing
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.fitted_sample import data_are_unchanged, require_sample
from pystatml.estimation.influence import coefficient_scores, weighted_sample
from pystatml.estimation.rebuilt_scores import rebuilt_scores
from pystatml.estimation.survey import SurveyDesign
from pystatml.estimation.vce import TITLES, VceChoice
from pystatml.inference import wald
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import sandwich
from pystatml.numerics.arrays import Floats
from pystatml.runtime.call import Survey
from pystatml.runtime.design import columns_named
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session

# At a maximum the scores sum to zero. This many standard errors away, they are not the fit's.
_FAR_FROM_MAXIMUM = 0.05


class _Member(NamedTuple):
    names: list[Name]
    b: Floats
    sample: Sample
    #: Rows x coefficients, weighted: each row's part in the error of `b`.
    parts: Floats


def combined(session: Session, fits: Mapping[str, Estimates], cluster: str) -> Estimates:
    _require_alike(fits)
    first, data = next(iter(fits.values())), session.data
    members = [_member(session, name, e) for name, e in fits.items()]
    rows = np.unique(np.concatenate([member.sample.rows for member in members]))
    counts = np.ones(data.rows)
    if first.macro("wtype") == "fweight":
        for member in members:
            counts[member.sample.rows] = member.sample.weights
    union = Sample(data, rows, counts[rows], first.macro("wtype"))
    parts = np.hstack([_in_rows(member, union) for member in members])
    design = _design(session, union, cluster) if first.macro("prefix") == "svy" else None
    cluster = "" if design else _cluster(fits, union, cluster)
    choice = VceChoice("cluster" if cluster else "robust", cluster)
    vce = design.vce(union) if design else choice.resolved(union)
    variance = sandwich(np.eye(parts.shape[1]), parts / union.weights[:, None], union.weights, vce)
    e = _side_by_side(fits, members, variance)
    e.sample_ids = union.ids
    e.update(
        N=union.size, vce=vce.kind, vcetype=TITLES[vce.kind], clustvar=cluster,
        N_clust=vce.cluster_count(union.weights) if cluster else None,
        wtype=first.macro("wtype"), wexp=first.macro("wexp"),
    )  # fmt: skip
    if design and vce.strata:
        design.store(e, vce.strata)
        e.update(F=None, p=None)
    return e


def _require_alike(fits: Mapping[str, Estimates]) -> None:
    for name, e in fits.items():
        kind = e.macro("vce")
        if "V" not in e:
            raise StataError(322, f"{name} has no e(b) and e(V)")
        if e.command in ("areg", "ivregress", "xtreg", "suest", "sureg"):
            raise StataError(322, f"{e.command} is not supported by suest")
        if e.macro("prefix") != "svy" and kind not in ("", "oim", "ols", "eim"):
            hint = "Fit it again without vce(), and with iweights in place of any pweights.\n"
            hint += "suest is always robust, and takes vce(cluster) itself."
            raise StataError(322, f"{name} was estimated with a nonstandard vce ({kind})", hint)
    for key, what in {"prefix": "use of svy", "wtype": "weights", "wexp": "weights"}.items():
        if len({e.macro(key).replace(" ", "") for e in fits.values()}) > 1:
            raise StataError(322, f"the models differ in their {what}")


def _member(session: Session, name: str, e: Estimates) -> _Member:
    require_sample(session, e, f"Fit {name} again.")
    if data_are_unchanged(e, session.data) is False:
        raise StataError(459, f"data have changed since {name} was estimated", "Fit it again.")
    sample = weighted_sample(session, e)
    weights, is_survey = sample.weights, e.macro("prefix") == "svy"
    if e.macro("wtype") == "aweight" or (is_survey and e.command == "regress"):
        weights = weights / weights[weights != 0].mean()
    scores = _scores(session, name, e, sample)
    is_classical = e.command == "regress" and not is_survey
    bread = e.V / e.scalar("rmse") ** 2 if is_classical else e.model_based
    parts = scores * weights[:, None] @ bread
    if np.any(np.abs(parts.sum(axis=0)) > _FAR_FROM_MAXIMUM * e.standard_errors + 1e-12):
        hint = "Its scores do not sum to zero: it did not converge, or its data have changed."
        raise StataError(322, f"unable to generate scores for model {name}", hint)
    if not is_classical:
        return _Member([_renamed(name, each) for each in e.names], e.b, sample, parts)
    # A regression counts as a normal likelihood, with the log of its variance as a parameter.
    columns = columns_named(
        session.data, [e.macro("depvar"), *(n for _, n in e.names)], sample.rows
    )
    residuals, variance = columns[:, 0] - columns[:, 1:] @ e.b, e.scalar("rmse") ** 2
    by_variance = weights * (residuals**2 / variance - 1) / e.scalar("N")
    names = [*(Name(f"{name}_mean", term) for _, term in e.names), Name(f"{name}_lnvar", "_cons")]
    b = np.append(e.b, np.log(variance))
    return _Member(names, b, sample, np.column_stack([parts, by_variance]))


def _scores(session: Session, name: str, e: Estimates, sample: Sample) -> Floats:
    active, session.e = session.e, e
    try:
        return coefficient_scores(session, predictions_of(session), sample.rows)
    except StataError as error:
        if error.rc != 322:
            raise
        if (scores := rebuilt_scores(session, e, sample.rows)) is not None:
            return scores
        raise StataError(322, f"unable to generate scores for model {name}", error.hint) from None
    finally:
        session.e = active


def _renamed(model: str, name: Name) -> Name:
    slash, eq = ("/", name.eq[1:]) if name.eq.startswith("/") else ("", name.eq)
    return Name(f"{slash}{model}_{eq}" if eq else f"{slash}{model}", name.name)


def _in_rows(member: _Member, union: Sample) -> Floats:
    parts = np.zeros((len(union), len(member.b)))
    parts[np.searchsorted(union.rows, member.sample.rows)] = member.parts
    return parts


def _design(session: Session, union: Sample, cluster: str) -> SurveyDesign:
    if cluster:
        raise StataError(198, "option vce() not allowed", "The survey design sets the variance.")
    design = SurveyDesign(session, Survey(""))
    design.rows = np.isin(np.arange(session.data.rows), union.rows)
    return design


def _cluster(fits: Mapping[str, Estimates], union: Sample, given: str) -> str:
    """The rows of a case or panel have only one score between them, so they stay together."""
    units = list(dict.fromkeys(e.details.unit for e in fits.values() if e.details.unit))
    cluster = given or (units[0] if units else "")
    if cluster and is_missing(union.values(cluster)).any():
        raise StataError(322, f"{cluster} is missing in some rows of the estimation samples")
    for e in fits.values():
        if e.details.unit:
            own = union.keep(e.in_sample(union.data)[union.rows])
            VceChoice("cluster", cluster).resolved(own.grouped_by(e.details.unit))
    return cluster


def _side_by_side(
    fits: Mapping[str, Estimates], members: list[_Member], variance: Floats
) -> Estimates:
    layout = Layout()
    details = layout.details
    for (model, e), member in zip(fits.items(), members, strict=True):
        start = len(layout.names)
        layout.names += member.names
        free = [start + i for i, name in enumerate(member.names) if name.eq.startswith("/")]
        details.parameter_blocks += [(free[0], free[-1] + 1)] if free else []
        details.base_terms += [start + position for position in e.details.base_terms]
        for alias, eq in e.details.equation_aliases.items():
            details.equation_aliases[f"{model}_{alias}"] = f"{model}_{eq}"
    details.shows_equation = True
    result, names = Estimates(details=details), layout.names
    result.update(
        b=Matrix.of(np.concatenate([member.b for member in members]), ["y1"], names),
        V=Matrix.of(variance, names, names), rank=wald.rank(variance), names=" ".join(fits),
        properties="b V",
    )  # fmt: skip
    return result
