import numpy as np
import pandas as pd
import pytest

from pystatml.commands.resampling import replication

BOOTSTRAP = "xtmlogit job exper, vce(bootstrap, reps(12) seed(1) saving(reps, replace double))"
DRAWING = """
program drawing, rclass
    summarize lwage
    return scalar m = r(mean) + runiform()
end
"""


@pytest.fixture
def wages(stata):
    stata.run("webuse wagepan\nkeep if nr < 2500\ngenerate job = ceil(occupation/3)")
    return stata


@pytest.fixture
def always_share(monkeypatch):
    monkeypatch.setattr(replication, "_SECONDS_WORTH_SHARING", 0)


def with_threads(stata, count, commands):
    stata._session.settings.threads = count
    stata.run(commands)
    return stata.matrix("e(V)")


@pytest.mark.parametrize(("version", "error"), [(18, 0.9584585), (13, 0.963566)])
def test_the_bootstrap_draws_statas_resamples(stata, reference_data, version, error):
    """The standard error of the median of mpg, as Stata prints it under each generator."""
    stata.run(f'version {version}\nuse "{reference_data}/auto"')
    stata.run("bootstrap r(p50), reps(1000) seed(1234): summarize mpg, detail")
    assert stata.value("_se[_bs_1]") == pytest.approx(error, abs=1e-6)


def test_a_replicate_is_the_fit_to_a_bsample(wages):
    wages.run("bootstrap _b, reps(2) seed(5) saving(reps, double): probit union educ")
    wages.run("set seed 5\nbsample\nprobit union educ")
    assert pd.read_stata("reps.dta")["_b_educ"][0] == pytest.approx(
        wages.value("_b[educ]"), abs=1e-6
    )


def test_any_number_of_workers_gives_the_same_bits(wages, always_share):
    variances, following = [], []
    for count in (1, 3):
        variances.append(with_threads(wages, count, BOOTSTRAP))
        following.append(wages.value("runiform()"))
    np.testing.assert_array_equal(*variances)
    assert following[0] == following[1]
    saved = pd.read_stata("reps.dta").to_numpy()
    np.testing.assert_allclose(np.cov(saved.T), variances[1], atol=1e-12)


def test_a_program_that_draws_runs_in_sequence(wages, always_share):
    wages.run(DRAWING)
    with_threads(wages, 2, "bootstrap m=r(m), reps(3) seed(2) saving(reps, double): drawing")
    wages.run("set seed 2\ndrawing")
    for expected in pd.read_stata("reps.dta")["m"]:
        wages.run("preserve\nbsample\ndrawing\nscalar m = r(m)\nrestore")
        assert wages.value("scalar(m)") == pytest.approx(expected, rel=1e-12)


def test_a_program_that_counts_its_calls_sees_every_one(wages, always_share):
    wages.run("program counting, rclass\nglobal n = $n + 1\nreturn scalar n = $n\nend\nglobal n 0")
    with_threads(wages, 2, "bootstrap n=r(n), reps(9): counting")
    assert wages.run("display $n") == "10\n"


def test_a_program_that_sets_the_seed_is_refused(wages):
    wages.run("program stuck, rclass\nset seed 1\nreturn scalar m = lwage[1]\nend")
    wages.fails("bootstrap r(m): stuck", 498, "sets the random-number seed")


def test_strata_keep_their_sizes(wages):
    wages.run("bootstrap r(sum), reps(5) strata(union): summarize union")
    assert wages.matrix("e(V)")[0, 0] == 0 and wages.e["N_strata"] == 2


def test_failed_replicates_are_counted_and_explained(wages):
    wages.run("generate rare = _n == 1")
    printed = wages.run("bootstrap _b[educ], reps(30) seed(1): probit rare educ, asis")
    assert 0 < wages.e["N_misreps"] == 30 - wages.e["N_reps"]
    assert "outcome does not vary" in printed and "x" in printed.partition("(30):")[2][:40]


def test_lags_survive_the_drawing_of_panels(wages):
    wages.run(
        "generate double before = L.lwage\nxtreg lwage before, fe vce(bootstrap, reps(5) seed(1))"
    )
    by_hand = wages.matrix("e(V)")
    wages.run("xtreg lwage L.lwage, fe vce(bootstrap, reps(5) seed(1))")
    np.testing.assert_allclose(wages.matrix("e(V)"), by_hand, rtol=1e-5)
    wages.fails("regress lwage L.lwage, vce(bootstrap)", 198, "time-series operators")


def test_the_jackknife_of_a_mean_is_its_standard_error(wages):
    wages.run("jackknife m=r(mean): summarize lwage in 1/40")
    assert wages.value("_se[m]") == pytest.approx(wages.column("lwage")[:40].std(ddof=1) / 40**0.5)
    assert wages.e["df_r"] == 39 and "Jackknife results" in wages.run("jackknife")


def test_estat_bootstrap_shows_percentiles_of_the_replicates(wages):
    wages.run("bootstrap r(mean), reps(200) seed(1) bca saving(reps): summarize lwage in 1/50")
    assert "(BCa)" in wages.run("estat bootstrap, all")
    saved = pd.read_stata("reps.dta")["_bs_1"].astype(float)
    expected = np.percentile(saved, [2.5, 97.5], method="averaged_inverted_cdf")
    np.testing.assert_allclose(wages.matrix("e(ci_percentile)")[:, 0], expected)


def test_statsby_equals_each_fit(wages):
    wages.run("regress lwage educ if year == 1983")
    expected = [1983, wages.value("_b[educ]"), wages.value("_se[educ]"), wages.e["N"]]
    wages.run("statsby _b _se n=e(N), by(year) clear total: regress lwage educ")
    table = wages.to_pandas()
    assert len(table) == 9 and list(
        table.loc[3, ["year", "_b_educ", "_se_educ", "n"]]
    ) == pytest.approx(expected)


def test_simulate_runs_on_one_stream_or_on_seeds_of_its_own(stata, always_share):
    stata.run("program one, rclass\nreturn scalar u = runiform()\nend")
    stata.run("simulate u=r(u), reps(4) seed(123) double: one\nset seed 123")
    assert list(stata.column("u")) == [stata.value("runiform()") for _ in range(4)]
    columns = []
    for count in (1, 2):
        stata._session.settings.threads = count
        stata.run("simulate, reps(9) seed(1) parallel: one")
        columns.append(list(stata.column("u")))
    assert columns[0] == columns[1] and len(set(columns[0])) == 9


@pytest.mark.parametrize(
    ("commands", "rc", "saying"),
    [
        ("bootstrap: probit union educ [pw=educ]", 101, "pweights not allowed"),
        ("bootstrap r(nothing): summarize educ", 322, "evaluated to missing"),
        ("save reps\nbootstrap, saving(reps): probit union educ", 602, "already exists"),
        ("bootstrap, idcluster(k): probit union educ", 198, "requires option cluster()"),
        ("probit union educ, vce(bootstrap, nosuch)", 198, "option nosuch not allowed"),
        ("statsby, by(year): summarize educ", 4, "clear"),
        ("simulate: summarize educ", 198, "option reps() required"),
    ],
)
def test_refusals_leave_the_data(wages, commands, rc, saying):
    before = wages.to_pandas()
    wages.fails(commands, rc, saying)
    pd.testing.assert_frame_equal(wages.to_pandas(), before)


def test_a_program_of_ones_own_must_keep_copies_of_a_panel_apart(wages):
    wages.run("program groups, rclass\nxtreg lwage L.union\nreturn scalar g = e(N_g)\nend")
    bootstrap = "bootstrap r(g), reps(3) cluster(nr) idcluster(copy) saving(reps, replace)"
    wages.fails(f"{bootstrap}: groups", 2000, "idcluster")
    assert "give nodrop" in wages.run(f"generate copy = nr\nxtset copy year\n{bootstrap}: groups")
    panels = len(np.unique(wages.column("nr")))
    wages.run("use reps, clear")
    assert wages.column("_bs_1").tolist() == [panels] * 3
