"""The egen functions that work within groups of rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.commands.data.egen.request import Request
from pystatml.data import missing
from pystatml.data.groups import Groups, group_codes, level_codes, sort_order
from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.numerics import columns
from pystatml.numerics.arrays import Column, Floats, Integers


def _spread(request: Request, statistic: Callable[[GroupStatistics], Floats]) -> Floats:
    codes, count = request.groups()
    found = statistic(GroupStatistics(request.numbers(), codes, count))
    return request.in_all_rows(columns.tidy(found)[codes])


def total(request: Request) -> Floats:
    if "missing" in request.options:
        return _spread(request, lambda group: np.where(group.rows > 0, group.sum, np.nan))
    return _spread(request, lambda group: group.sum)


def count(request: Request) -> Floats:
    codes, groups = request.groups()
    is_known = ~missing.is_missing(request.values())
    return request.in_all_rows(np.bincount(codes, is_known, groups)[codes])


def mean(request: Request) -> Floats:
    return _spread(request, lambda group: group.mean)


def sd(request: Request) -> Floats:
    return _spread(request, lambda group: group.sd)


def least(request: Request) -> Floats:
    if "missing" in request.options:
        return _extreme_with_missing(request, lambda group: group.min)
    return _spread(request, lambda group: group.min)


def greatest(request: Request) -> Floats:
    if "missing" in request.options:
        return _extreme_with_missing(request, lambda group: group.max)
    return _spread(request, lambda group: group.max)


def _extreme_with_missing(request: Request, extreme: Callable[[GroupStatistics], Floats]) -> Floats:
    codes, count = request.groups()
    levels, places = level_codes(request.numbers())
    found = extreme(GroupStatistics(places.astype(np.float64), codes, count))
    return request.in_all_rows(levels[found[codes].astype(np.int64)])


def percentile(request: Request) -> Floats:
    percent = request.options.real("p", 50)
    return _spread(request, lambda group: group.percentile(percent))


def iqr(request: Request) -> Floats:
    return _spread(request, lambda group: group.iqr)


def median_deviation(request: Request) -> Floats:
    return _spread(request, lambda group: _deviations(group, group.median).median)


def mean_deviation(request: Request) -> Floats:
    return _spread(request, lambda group: _deviations(group, group.mean).mean)


def _deviations(group: GroupStatistics, centers: Floats) -> GroupStatistics:
    return GroupStatistics(np.abs(group.values - centers[group.codes]), group.codes, group.groups)


def skewness(request: Request) -> Floats:
    return _spread(request, lambda group: group.standardized_moment(3))


def kurtosis(request: Request) -> Floats:
    return _spread(request, lambda group: group.standardized_moment(4))


def standardized(request: Request) -> Variable:
    options, values, (codes, count) = request.options, request.numbers(), request.groups()
    group = GroupStatistics(values, codes, count)
    scores = (values - group.mean[codes]) / group.sd[codes]
    scores = scores * options.real(options.one_of("sd std", "sd"), 1)
    scores = columns.tidy(scores + options.real("mean", 0))
    return request.labelled(scores, f"Standardized values of {request.argument}")


def share(request: Request) -> Floats:
    values, (codes, count) = request.numbers(), request.groups()
    whole = 1 if "prop" in request.options else 100
    shares = whole * values / GroupStatistics(values, codes, count).sum[codes]
    return request.in_all_rows(columns.tidy(shares))


def mode(request: Request) -> Variable:
    options, (codes, count) = request.options, request.groups()
    values = request.values()
    counted = np.ones(len(values), bool) if "missing" in options else ~missing.is_missing(values)
    owners, modes = _modes(codes[counted], values[counted])
    runs = Groups.of_runs([owners])
    choice = options.one_of("minmode maxmode nummode")
    if choice == "maxmode":
        chosen = runs.row_numbers == runs.row_counts
    elif choice:
        chosen = runs.row_numbers == options.integer("nummode", 1)
    else:
        chosen = runs.row_counts == 1
        if not chosen.all():
            request.session.out.line(
                "warning: multiple modes encountered; generating missing values for the mode.\n"
                "Use options minmode, maxmode, or nummode() to select a mode."
            )
    found = np.full(count, "" if values.dtype == object else np.nan, values.dtype)
    found[owners[chosen]] = modes[chosen]
    source = request.session.data.variables.get(request.argument)
    return Variable.of(request.in_all_rows(found[codes]), source.kind if source else "")


def _modes(codes: Integers, values: Column) -> tuple[Integers, Column]:
    """The most frequent values of each group, with their groups, in ascending order of both."""
    pairs, count = group_codes([codes, values])
    rows = np.empty(count, dtype=np.int64)
    rows[pairs] = np.arange(len(pairs))
    owners, frequencies = codes[rows], np.bincount(pairs).astype(np.float64)
    highest = GroupStatistics(frequencies, owners, int(codes.max(initial=0)) + 1).max
    is_mode = frequencies == highest[owners]
    return owners[is_mode], values[rows[is_mode]]


def rank(request: Request) -> Variable:
    kind = request.options.one_of("field track unique")
    values, (codes, _) = request.numbers(), request.groups()
    values = columns.tidy(-values if kind == "field" else values)
    order = sort_order([codes, values])
    places = Groups.of_runs([codes[order]]).row_numbers
    if kind != "unique":
        ties = Groups.of_runs([codes[order], values[order]])
        places = ties.spread(places[ties.starts] + (0 if kind else (ties.sizes - 1) / 2))
    ranks = np.empty(len(values))
    ranks[order] = places
    label = f"{kind} rank of ({request.argument})".strip()
    return request.labelled(np.where(np.isnan(values), np.nan, ranks), label)
