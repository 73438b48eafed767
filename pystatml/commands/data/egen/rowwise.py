"""The egen functions that work across variables, one row at a time."""

from __future__ import annotations

from functools import reduce

import numpy as np

from pystatml.commands.data.egen.request import Request
from pystatml.data import missing, storage
from pystatml.data.groups import by_level
from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.errors import StataError, type_mismatch
from pystatml.numerics import columns
from pystatml.numerics.arrays import Column, Floats, Mask
from pystatml.output.formats import formatted
from pystatml.syntax.numlist import parse_integers


def _statistics(request: Request) -> GroupStatistics:
    """Each row is a group."""
    given = request.columns()
    rows = len(given[0])
    return GroupStatistics(np.concatenate(given), np.tile(np.arange(rows), len(given)), rows)


def total(request: Request) -> Floats:
    given = request.columns()
    sums = reduce(np.add, (np.where(np.isnan(column), 0, column) for column in given))
    if "missing" in request.options:
        sums[reduce(np.logical_and, map(np.isnan, given))] = np.nan
    return request.in_all_rows(columns.tidy(sums))


def mean(request: Request) -> Floats:
    return request.in_all_rows(columns.tidy(_statistics(request).mean))


def sd(request: Request) -> Floats:
    return request.in_all_rows(columns.tidy(_statistics(request).sd))


def percentile(request: Request) -> Floats:
    percent = request.options.real("p", 50)
    return request.in_all_rows(_statistics(request).percentile(percent))


def least(request: Request) -> Floats:
    return request.in_all_rows(columns.tidy(reduce(np.fmin, request.columns())))


def greatest(request: Request) -> Floats:
    return request.in_all_rows(columns.tidy(reduce(np.fmax, request.columns())))


def _alike_columns(request: Request) -> list[Column]:
    given = request.columns(allow_strings=True)
    if len({column.dtype for column in given}) > 1:
        raise type_mismatch("The variables must be all numeric or all strings.")
    return given


def _first_known(request: Request, given: list[Column]) -> Column:
    found = reduce(lambda left, right: np.where(missing.is_missing(left), right, left), given)
    return request.in_all_rows(found)


def first(request: Request) -> Column:
    return _first_known(request, _alike_columns(request))


def last(request: Request) -> Column:
    return _first_known(request, _alike_columns(request)[::-1])


def _count(masks: list[Mask]) -> Floats:
    return np.sum(masks, axis=0, dtype=np.float64)


def missing_count(request: Request) -> Floats:
    given = request.columns(allow_strings=True)
    return request.in_all_rows(_count([missing.is_missing(column) for column in given]))


def known_count(request: Request) -> Floats:
    given = request.columns(allow_strings="strok" in request.options)
    return request.in_all_rows(_count([~missing.is_missing(column) for column in given]))


def _matches(request: Request) -> Floats:
    wanted = parse_integers(request.options.required("values"))
    return _count([np.isin(column, wanted) for column in request.columns()])


def any_count(request: Request) -> Variable:
    return Variable.of(request.in_all_rows(_matches(request), elsewhere=0))


def any_match(request: Request) -> Variable:
    return Variable.of(request.in_all_rows(_matches(request) > 0, elsewhere=0))


def any_value(request: Request) -> Variable:
    return Variable.of(request.in_all_rows(np.where(_matches(request), request.numbers(), np.nan)))


def differ(request: Request) -> Variable:
    leading, *others = map(missing.sort_key, _alike_columns(request))
    if not others:
        raise StataError(102, "too few variables specified")
    differs = _count([column != leading for column in others]) > 0
    return Variable.of(request.in_all_rows(differs), label=f"diff {request.argument}"[:80])


def concatenated(request: Request) -> Column:
    parts = [_texts(request, name) for name in request.names()]
    joined = map(request.options.text("punct").join, zip(*parts, strict=True))
    return request.in_all_rows(storage.strings([text.strip(" ") for text in joined]))


def _texts(request: Request, name: str) -> list[str]:
    data, options = request.session.data, request.options
    if data[name].is_string:
        return request.selected(data[name].values).tolist()
    format, width = options.text("format", "%12.0g"), options.integer("maxlength", None)

    def shown(value: float) -> str:
        label = data.label_of(name, value) if "decode" in options else None
        return label[:width] if label else formatted(value, format).strip()

    return by_level(request.selected(data[name].values), shown).tolist()


def ends(request: Request) -> Column:
    options, values = request.options, request.values()
    if values.dtype != object:
        raise type_mismatch(f"{request.argument} must be a string.")
    mark, part = options.text("punct") or " ", options.one_of("head last tail", "head")

    def end(text: str) -> str:
        head, _, tail = text.partition(mark)
        found = {"head": head, "tail": tail, "last": text.rpartition(mark)[2]}[part]
        return found.strip(" ") if "trim" in options else found

    return request.in_all_rows(by_level(values, end))
