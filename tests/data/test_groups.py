import numpy as np
import pytest

from pystatml.data import missing
from pystatml.data.groups import Groups, group_codes, is_sorted, level_codes, sort_order

ROWS = 5000


def keys_of(kind, seed):
    random = np.random.default_rng(seed)
    return {
        "floats": random.normal(size=ROWS),
        "close floats": random.choice([-1e300, 1, 1e300], ROWS)
        + random.integers(9, size=ROWS) / 2**50,
        "zeros": random.choice([-0.0, 0.0, 0.5], ROWS),
        "small": random.integers(-3, 4, ROWS).astype(float),
        "wide": random.choice(random.integers(0, 2**50, 40), ROWS).astype(float),
        "missing": random.choice([1, 2, *missing.VALUES[[0, 1, 26]]], ROWS),
        "all missing": random.choice(missing.VALUES[:3], ROWS),
        "integers": random.integers(0, 9, ROWS),
        "text": random.choice(np.array(["", "a", "B", "é"], dtype=object), ROWS),
    }[kind]


KINDS = [
    "floats", "close floats", "zeros", "small", "wide", "missing", "all missing", "integers", "text"
]  # fmt: skip


@pytest.mark.parametrize("kinds", [[k] for k in KINDS] + [["wide", k, k] for k in KINDS], ids=str)
def test_order_and_codes_agree_with_sorted_tuples(kinds):
    keys = [keys_of(kind, seed) for seed, kind in enumerate(kinds)]
    plain = [missing.sort_key(key) if key.dtype == float else key for key in keys]
    rows = list(zip(*(key.tolist() for key in plain), strict=True))
    order = sort_order(keys)
    assert order.tolist() == sorted(range(ROWS), key=rows.__getitem__)
    assert is_sorted([key[order] for key in keys])
    assert not is_sorted(keys)
    places = {row: place for place, row in enumerate(sorted(set(rows)))}
    codes, count = group_codes(keys)
    assert (codes.tolist(), count) == ([places[row] for row in rows], len(places))
    assert Groups.of_runs([key[order] for key in keys]).count == count


def test_levels_keep_their_missing_codes():
    levels, codes = level_codes(np.array([missing.VALUES[2], 7, np.nan, 7]))
    assert [levels[0], *map(missing.name_of, levels[1:])] == [7, ".", ".b"]
    assert codes.tolist() == [2, 0, 1, 0]


def test_no_rows():
    assert group_codes([np.array([]), np.array([], dtype=object)])[1] == 0
    assert len(sort_order([np.array([])])) == 0
