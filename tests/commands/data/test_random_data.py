import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def test_drawnorm_gives_the_published_correlations(stata):
    stata.run("version 9\nmatrix R = (1, .25, .5 \\ .25, 1, .75 \\ .5, .75, 1)")
    stata.run("drawnorm a b c, corr(R) n(5000) seed(123456789)")
    found = stata.to_pandas().corr().to_numpy()[np.triu_indices(3, 1)]
    assert_allclose(found, [0.2501, 0.4913, 0.7575], atol=5e-5)


def test_drawnorm_scales_the_columns_of_rnormal(stata):
    stata.run("set obs 9\nset seed 1\ngenerate double u = rnormal()\ngenerate double v = rnormal()")
    stata.run("drawnorm a b, seed(1) means(1 2) sds(2, 3) corr(1 .6 1) cstorage(lower) double")
    u, v = stata.column("u"), stata.column("v")
    assert_allclose(stata.column("a"), 1 + 2 * u)
    assert_allclose(stata.column("b"), 2 + 3 * (0.6 * u + 0.8 * v))
    stata.run("drawnorm c d, cov(1, 2 \\ 2, 4)")
    assert_allclose(stata.column("d"), 2 * stata.column("c"), rtol=1e-6)


def test_the_rows_that_a_seed_gives(stata):
    stata.load(row=range(1, 41))
    stata.run("set seed 310\nsample 25")
    assert stata.column("row").tolist() == [16, 40, 7, 30, 22, 6, 17, 34, 36, 12]
    assert stata.value("runiform()") == pytest.approx(0.33797164, abs=1e-8)
    stata.load(row=range(1, 11), w=[0] * 10)
    stata.run("set seed 123\nbsample, weight(w)")
    assert stata.column("w").tolist() == [1, 1, 0, 1, 0, 2, 2, 1, 1, 1]
    stata.run("set seed 123\nbsample")
    assert stata.column("row").tolist() == [6, 8, 1, 10, 2, 4, 9, 7, 6, 7]


def test_sample_within_groups_spares_other_rows(stata):
    stata.load(g=[1] * 10 + [2] * 6 + [3] * 4)
    stata.run("sample 50 if g < 3, by(g)")
    assert_array_equal(np.bincount(stata.column("g").astype(int)), [0, 5, 3, 4])
    stata.run("bysort g: sample 1, count")
    assert_array_equal(stata.column("g"), [1, 2, 3])


def test_bsample_draws_whole_clusters_within_strata(stata):
    stata.load(id=np.repeat(range(12), 3), s=np.repeat([0, 1], [12, 24]))
    stata.run("bsample _N/2, cluster(id) strata(s) idcluster(copy)")
    drawn = stata.to_pandas().groupby("copy")
    assert drawn.size().tolist() == [3] * 6
    assert drawn.id.nunique().max() == 1
    assert drawn.s.first().tolist() == [0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("drawnorm a, n(5)", 4, "would be lost"),
        ("drawnorm x", 110, "already defined"),
        ("drawnorm a b, means(1)", 503, "needs 2 numbers"),
        ("drawnorm a b, corr(1, 2 \\ 2, 1)", 506, "not positive"),
        ("drawnorm a b, cov(1, .5 \\ 0, 1)", 505, "not symmetric"),
        ("drawnorm a, n(1e13) clear", 909, "GB"),
        ("bsample 3", 498, "must not be greater"),
        ("bsample 0", 498, "resample size"),
        ("bsample, idcluster(a)", 198, "cluster()"),
        ("sample 101", 198, "percentage"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.run("set obs 2\ngenerate x = _n")
    stata.fails(command, rc, saying)
    assert stata.to_pandas().to_numpy().tolist() == [[1], [2]]
