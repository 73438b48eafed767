import json

import numpy as np
import pytest

from pystatml.commands.bayes import running
from pystatml.commands.graphs.memory import Graphs
from pystatml.output.json_report import json_report

SHORT = "bayes, rseed(1) mcmcsize(150) burnin(100)"


@pytest.fixture
def data(stata):
    random, panel = np.random.default_rng(2), np.repeat(np.arange(40), 5)
    x, effect = random.normal(size=200), random.normal(size=40)[panel]
    y = x + effect + random.logistic(size=200)
    counts = random.poisson(np.exp(x / 2 + effect))
    bands = np.digitize(y, [-1, 1])
    stata.load(y=y, x=x, id=panel, d=y > 0, band=bands, n=counts, a=np.arange(200) % 3)
    stata.run("xtset id")
    return stata


@pytest.mark.parametrize(
    ("command", "others"),
    [
        ("logistic d x", ""),
        ("mlogit band x", ""),
        ("clogit d x, group(id)", ""),
        ("ologit band x", "cut1 cut2"),
        ("nbreg n x", "lnalpha"),
        ("xtoprobit band x", "cut1 cut2 var_U"),
        ("xtmlogit band x, covariance(exchangeable)", "var_U rho_U"),
    ],
)
def test_the_posterior_lies_around_the_maximum(data, command, others):
    data.run(command)
    b = data.e["b"].iloc[0]
    data.run(f"{SHORT}: {command}")
    means, sds = data.e["mean"].iloc[0], data.e["sd"].iloc[0]
    assert [name for name in means.index if ":" not in name] == others.split()
    slopes = [name for name in means.index if name.endswith(":x")]
    assert slopes and np.all(np.abs(means[slopes] - b[slopes]) < sds[slopes] * 0.7)


def test_the_model_summary_and_a_dry_run(data):
    text = data.run("""bayes, dryrun block({0:}) prior({0:i.a}, t(0, 1, 3)) iwishartprior(4): ///
        xtmlogit band x i.a, covariance(unstructured) baseoutcome(1)""")
    for line in (
        "note: option block tunes Stata's method",
        "{0:x _cons} ~ normal(0,10000)",
        "{0:i.a} ~ t(0,1,3)",
        "{2:x i.a _cons} ~ normal(0,10000)",
        "{U:Sigma,m} ~ iwishart(2,4,I(2))",
    ):
        assert line in text
    assert not data.e


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("prior({y:z}, normal(0, 1)): regress y x", 198, "parameter {y:z} not found"),
        ("prior({y:x}, normal(0, -1)): regress y x", 198, "variance of normal() must be positive"),
        ("prior({y:}, flat) prior({y:x}, flat): regress y x", 198, "more than one prior"),
        ("prior({sigma2}, uniform(-2, -1)): regress y x", 198, "allows no value"),
        ("prior({y:x}, normal(0, {sigma2})): regress y x", 198, "depends on other parameters"),
        ("prior({var_U}, jeffreys): xtlogit d x", 198, "improper"),
        ("prior({var_U}, flat): xtlogit d x if id < 2", 198, "improper"),
        ("initial({sigma2} -1): regress y x", 198, "{sigma2} is outside its support"),
        ("initial({cut1} 5): ologit band x", 198, "outside the support"),
        ("mcmcsize(1e13): regress y x", 909, "The draws would take"),
        ("showreffects: regress y x", 198, "no panel effects"),
        ("or: probit d x", 198, "option or not allowed"),
        (": probit d x, vce(robust)", 198, "option vce() not allowed"),
        (": probit d x [pweight=n]", 101, "pweights not allowed"),
        (": xtmlogit band x, fe", 198, "option fe not allowed"),
        (": summarize x", 198, "bayes: summarize is not supported"),
        ("iwishartprior(1): xtmlogit band, covariance(unstructured)", 198, "must exceed 1"),
    ],
)
def test_errors_come_before_the_sampling(data, monkeypatch, command, rc, saying):
    monkeypatch.delattr(running.Sampling, "advanced")
    data.run("regress y x")
    data.fails(f"bayes, {command}", rc, saying)
    assert "b" in data.e


def test_results_are_stored_saved_and_replayed(data):
    text = data.run(f"{SHORT} nchains(2) hpd saving(draws): logit d x i.a")
    means = data.matrix("e(mean)")[0]
    report = json.loads(json_report(data._session.e, {}, data._session.fits, None))
    assert [row["mean"] for row in report["estimates"][0]["posterior"]] == list(means)
    data.fails(f"{SHORT} saving(draws): logit d x", 602)
    data.run("estimates save fit\nestimates store one\nregress y x\nestimates use fit")
    assert data.run("bayes").strip() in text
    assert data.run("bayes").strip() in data.run("estimates replay one")
    data.run("bayesstats summary (odds: exp({d:x}))")
    assert f"{data.value('r(summary)[1,1]'):.6f}".rstrip("0") in data.run("bayes, or")
    data.fails("predict p", 301)
    both = "both: ({d:x}, lower(1)) ({d:_cons}, upper(0)), joint"
    data.run("bayestest interval ({d:x}, lower(1)) (" + both + ")")
    probabilities = data.matrix("r(summary)")[:, 0]
    data.run("use draws, clear")
    weights, slope, constant = map(data.column, ("_frequency", "eq1_p1", "eq1_p4"))
    assert weights.sum() == 300
    assert weights @ slope / 300 == pytest.approx(means[0])
    expected = weights @ (slope > 1) / 300, weights @ ((slope > 1) & (constant < 0)) / 300
    assert probabilities == pytest.approx(expected)


def test_the_marginal_likelihood_and_the_dic(data):
    data.run("poisson a")
    maximum, precision = data.value("e(ll)"), 1 / data.value("_se[_cons]^2")
    data.run("bayes, rseed(1) mcmcsize(2000) burnin(100): poisson a\nbayesstats ic")
    dic, marginal, _ = data.matrix("r(ic)")[0]
    assert dic == pytest.approx(2 - 2 * maximum, abs=0.25)
    assert marginal == pytest.approx(maximum - np.log(precision * 1e4) / 2, abs=0.06)


def test_a_short_chain_says_that_it_has_not_mixed(data):
    assert "has not mixed" in data.run("bayes, mcmcsize(30) burnin(0): regress y x")
    assert "not mixed" not in data.run("bayes, mcmcsize(1000) burnin(200): regress y x")


def test_workers_give_the_same_bits(data, monkeypatch):
    monkeypatch.setattr(running, "_SECONDS_WORTH_WORKERS", 0)
    found = []
    for data._session.settings.threads in (1, 2):
        data.run("bayes, rseed(3) mcmcsize(20) burnin(10) nchains(2): xtlogit d x")
        found.append(data.matrix("e(Cov)"))
    assert np.array_equal(*found)


def test_the_graphs_show_the_draws(data):
    data.run(f"{SHORT}: regress y x\nbayesgraph diagnostics {{y:x}}")
    figure = data._session.state(Graphs).find().figure
    trace, bars, _, density = (chart.panels[0].layers[0] for chart in figure.parts)
    assert trace.y.mean() == pytest.approx(data.matrix("e(mean)")[0, 0])
    assert bars.y.sum() * bars.width == pytest.approx(1)
    assert np.trapezoid(density.y, density.x) == pytest.approx(1, abs=0.01)
    data.run("bayesgraph trace _all, name(traces)")
    assert len(data._session.state(Graphs).find("traces").figure.parts) == 3
    assert "{y:z} not found" in data.run("bayesgraph histogram {y:z}")
