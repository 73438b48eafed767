import numpy as np
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

from pystatml.errors import StataError
from pystatml.numerics.random import RandomStream
from pystatml.numerics.sampling import resample_rows, sample_rows


def test_the_order_of_a_resample():
    rows = resample_rows(RandomStream("mt64", 123), 10)
    assert_array_equal(rows + 1, [6, 8, 1, 10, 2, 4, 9, 7, 6, 7])


@pytest.mark.parametrize("kind, published", [("mt64", 0.9584585), ("kiss32", 0.963566)])
def test_bootstrap_of_the_median(reference_data, kind, published):
    mpg = pyreadstat.read_dta(reference_data / "auto.dta")[0]["mpg"].to_numpy(float)
    stream = RandomStream(kind, 1234)
    medians = [np.median(mpg[resample_rows(stream, len(mpg))]) for _ in range(1000)]
    assert np.std(medians, ddof=1) == pytest.approx(published, abs=6e-8)


def test_a_smaller_resample_is_part_of_the_full_one():
    full, part = (resample_rows(RandomStream(), 50, size) for size in (50, 20))
    assert len(part) == 20
    assert np.all(np.bincount(part, minlength=50) <= np.bincount(full, minlength=50))


def test_a_larger_resample_is_refused():
    with pytest.raises(StataError, match="resample size"):
        resample_rows(RandomStream(), 5, 6)


def test_no_rows():
    assert len(resample_rows(RandomStream(), 0)) == len(sample_rows(RandomStream(), 0, 0)) == 0


def test_sample_as_in_stata():
    stream = RandomStream("mt64", 310)
    assert_array_equal(sample_rows(stream, 40, 10) + 1, [16, 40, 7, 30, 22, 6, 17, 34, 36, 12])
    assert stream.uniforms(1)[0] == pytest.approx(0.33797164, abs=5e-9)
