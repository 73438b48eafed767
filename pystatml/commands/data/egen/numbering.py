"""The egen functions that number, mark and classify rows."""

from __future__ import annotations

import numpy as np

from pystatml.commands.data.egen.request import Request
from pystatml.data import missing, storage
from pystatml.data.groups import first_rows, group_codes, incomplete_rows, places_within
from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.numerics import columns
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.output.formats import general
from pystatml.syntax.numlist import parse_numlist
from pystatml.syntax.options import parse_options

_LARGEST_EXACT_FLOAT = 2**24


def sequence(request: Request) -> Variable:
    if request.argument:
        raise invalid_syntax("seq() takes nothing in its parentheses.")
    options, (codes, _) = request.options, request.groups()
    first, last = options.integer("from", 1), options.integer("to", None)
    steps = places_within(codes) // options.integer("block", 1)
    if last is not None:
        steps = steps % (abs(last - first) + 1) * (1 if last >= first else -1)
    return Variable.of(request.in_all_rows(first + steps))


def _combinations(request: Request) -> tuple[Mask, Integers, int]:
    """The rows that count, the number of each one's combination of values, and how many differ."""
    data = request.session.data
    keys = data.columns(request.names())
    counted = np.ones(data.rows, dtype=bool) if request.rows is None else request.rows
    if "missing" not in request.options:
        counted = counted & ~incomplete_rows(keys)
    return counted, *group_codes(keys if counted.all() else [key[counted] for key in keys])


def group(request: Request) -> Variable:
    options = request.options
    counted, codes, count = _combinations(request)
    numbers = np.full(len(counted), np.nan)
    numbers[counted] = codes + 1
    kind = request.session.settings.type if count <= _LARGEST_EXACT_FLOAT else "long"
    kind = storage.smallest_type(numbers) if "autotype" in options else kind
    variable = Variable(numbers, kind, label=f"group({' '.join(request.names())})"[:80])
    if "label" not in options and "lname" not in options:
        options.refuse("truncate", "It shortens the labels that the option label makes.")
        return variable
    name = _label_name(request)
    texts = _group_texts(request, np.flatnonzero(counted)[first_rows(codes, count)])
    request.value_labels[name] = dict(enumerate(texts, 1))
    return variable.described(value_label=name)


def _label_name(request: Request) -> str:
    name, _, rest = (request.options.text("lname") or request.options.text("label")).partition(",")
    name = name.strip()
    if (
        "replace" not in parse_options(rest, "REPLACE")
        and name in request.session.data.value_labels
    ):
        raise StataError(110, f"label {name} already defined", f"Write label({name}, replace).")
    return name or request.name


def _group_texts(request: Request, rows: Integers) -> list[str]:
    data, width = request.session.data, request.options.integer("truncate", None)

    def shown(name: str, value: float | str) -> str:
        return value if isinstance(value, str) else data.label_of(name, value) or general(value)

    parts = [[shown(n, v)[:width] for v in data[n].values[rows].tolist()] for n in request.names()]
    return list(map(" ".join, zip(*parts, strict=True)))


def tag(request: Request) -> Variable:
    counted, codes, count = _combinations(request)
    tags = np.zeros(len(counted))
    tags[np.flatnonzero(counted)[first_rows(codes, count)]] = 1
    return Variable(tags, "byte", label=f"tag({' '.join(request.names())})"[:80])


def cut(request: Request) -> Variable:
    options, values = request.options, request.numbers()
    edges = _edges(request, values)
    places = np.searchsorted(edges, values, side="right") - 1
    is_inside = (places >= 0) & (places < len(edges) - 1)
    is_coded = any(name in options for name in ("icodes", "label", "group"))
    classes = np.where(is_inside, places if is_coded else edges[places], np.nan)
    if "label" not in options:
        return request.labelled(classes, "")
    request.value_labels[request.name] = dict(enumerate(f"{general(e)}-" for e in edges[:-1]))
    return request.labelled(classes, "").described(value_label=request.name)


def _edges(request: Request, values: Floats) -> Floats:
    options = request.options
    if not options.one_of("at group"):
        raise StataError(198, "option at() or group() required")
    if "group" in options:
        parts, sample = options.integer("group", 2), GroupStatistics.of_all(values)
        inner = [sample.percentile(100 * step / parts) for step in range(1, parts)]
        return np.concatenate([sample.min, *inner, [np.inf]])
    edges = np.array(options.numlist("at"))
    if len(edges) < 2 or not np.all(np.diff(missing.sort_key(edges)) > 0):
        raise invalid_option("at", "It takes two or more numbers in ascending order.")
    return np.nan_to_num(edges, nan=np.inf)


def fill(request: Request) -> Floats:
    """Continue a list that repeats itself, or that rises by the same amount in each period."""
    if request.rows is not None:
        raise StataError(101, "if and in not allowed", "fill() fills all observations.")
    start = np.array(parse_numlist(request.argument))
    rows = np.arange(request.session.data.rows)
    for period in range(1, len(start)):
        rises = start[period:] - start[:-period]
        if np.allclose(rises, rises[0], rtol=1e-9, atol=0) and (len(rises) > 1 or period == 1):
            return columns.tidy(start[rows % period] + rows // period * rises[0])
    raise StataError(198, "fill() found no pattern", "Give the pattern twice, as in 1 1 2 2.")
