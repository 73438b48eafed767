from functools import partial

import numpy as np
import pytest

from pystatml.data.files.delimited.writer import number_text
from pystatml.numerics.decimals import decimal_texts


@pytest.mark.parametrize(("kind", "stored"), [("float", np.float32), ("double", np.float64)])
def test_the_kernel_writes_what_python_does(kind, stored):
    draws = np.random.default_rng(0)
    spread = draws.normal(size=20_000) * 10.0 ** draws.integers(-6, 18, 20_000)
    edges = np.array([*10.0 ** np.arange(-6, 18), *2.0 ** np.arange(-20, 60), 0, np.nan], stored)
    beside = [np.nextafter(edges, stored(side)) for side in (0, np.inf)]
    ties = np.arange(1, 4000) / 2**11 + 1
    values = np.concatenate([spread, spread.round(2), edges, -edges, *beside, ties])
    values = values.astype(stored).astype(float)
    slowly = partial(number_text, kind=kind)
    assert decimal_texts(values, kind == "float", slowly) == list(map(slowly, values.tolist()))


def test_ordinary_numbers_need_no_fallback():
    values = np.array([0, -7, 0.1, -0.025, 1234.5, 0.1 + 0.2])
    texts = ["0", "-7", ".1", "-.025", "1234.5", ".30000000000000004"]
    assert decimal_texts(values, False, None) == texts
