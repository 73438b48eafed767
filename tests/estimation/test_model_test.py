"""The header's test is withheld where e(V) has too little rank, and only there."""

import numpy as np
import pytest


@pytest.fixture
def sites(stata):
    stata.run("""
        set seed 5
        set obs 120
        generate site = ceil(_n / 40)
        generate unit = ceil(_n / 4)
        generate a = rnormal()
        generate b = rnormal()
        generate y = a - b + rnormal() > 0
        xtset unit
    """)
    return stata


@pytest.mark.parametrize(
    "command, statistic",
    [
        ("regress", "F"),
        ("logit", "chi2"),
        ("probit", "chi2"),
        ("mlogit", "chi2"),
        ("xtreg", "chi2"),
    ],
)
def test_three_clusters_cannot_test_two_slopes(sites, command, statistic):
    sites.run(f"{command} y a b, vce(cluster site)")
    assert np.isnan(sites.e[statistic])
    assert sites.e["df_m"] == 1
    sites.run(f"{command} y a, vce(cluster site)")
    ratio = np.nanmax(np.abs(sites.matrix("r(table)")[2, ::2]))
    assert sites.e[statistic] == pytest.approx(ratio**2)


def test_jackknife_of_three_clusters(sites):
    sites.run("regress y a b, vce(jackknife, cluster(site))")
    assert np.isnan(sites.e["F"])


def test_fixed_effects_need_no_rank_for_the_constant(sites):
    sites.run("xtreg y a b, fe vce(cluster site)")
    assert sites.e["F"] > 0
    assert sites.e["df_b"] == 2


def test_indicator_of_one_row(sites):
    sites.run("generate first = _n == 1\nregress y a first, robust")
    assert np.isnan(sites.e["F"])
    assert sites.e["df_m"] == 1


def test_a_far_constant_is_no_reason(sites):
    sites.run("generate double near = mod(_n, 3)\ngenerate double far = near + 2000")
    sites.run("regress y c.near##c.near, robust")
    expected = sites.e["F"]
    sites.run("regress y c.far##c.far, robust")
    assert sites.e["F"] == pytest.approx(expected, rel=1e-4)
