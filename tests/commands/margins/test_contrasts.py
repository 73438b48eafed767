"""contrast, pwcompare and fvset, and the same within margins."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.anova import anova_lm

from pystatml.inference.multiple import letter_groups
from pystatml.numerics.simultaneous import range_tail


def values(stata, command, name="b"):
    stata.run(command)
    return stata.matrix(f"r({name})")[0]


def test_factors_are_tested_as_in_an_analysis_of_variance(panel):
    frame = pd.DataFrame({name: panel.column(name) for name in "zgax"})
    table = anova_lm(smf.ols("z ~ C(g, Sum) * C(a, Sum) + x", frame).fit(), typ=3)
    panel.run("regress z g##a x")
    assert_allclose(values(panel, "contrast g##a", "F"), table["F"].iloc[1:4])
    assert_allclose(values(panel, "margins g##a, contrast asbalanced", "F"), table["F"].iloc[1:4])
    assert "(2 vs 1) (joint)" in panel.run("contrast r.g#a")
    observed = values(panel, "margins r.g")
    assert_allclose(values(panel, "contrast r.g, asobserved"), observed)
    assert_allclose(values(panel, "fvset design asobserved a\ncontrast r.g"), observed)


def test_operators(panel):
    panel.run("replace g = 7 if g == 3\nregress z i.g")
    g, z = panel.column("g"), panel.column("z")
    one, two, seven = means = np.array([z[g == level].mean() for level in (1, 2, 7)])
    x = np.array([1, 2, 7])
    for term, expected in {
        "h.g": [one - (two + seven) / 2, two - seven],
        "j.g": [two - one, seven - (one + two) / 2],
        "hw1.g": [one - z[g > 1].mean()],
        "jw(7).g": [seven - z[g < 7].mean()],
        "gw.g": means - z.mean(),
        "rb(last).g": [one - seven, two - seven],
        "p1.g": [np.polyfit(x, means, 1)[0] * x.std()],
        "pw1.g": [np.polyfit(g, z, 1)[0] * g.std()],
        "q2.g": [(one - 2 * two + seven) / np.sqrt(18)],
        "{g -1 1} {g 1/2 .5 -1}": [two - one, (one + two) / 2 - seven],
    }.items():
        assert_allclose(values(panel, f"contrast {term}"), expected, err_msg=term)
    assert_allclose(values(panel, "margins, over(r.g)"), [two - one, seven - one])


def test_slopes_and_equations(panel):
    panel.run("mlogit y i.a##c.x, baseoutcome(1)")
    b = panel.e["b"].iloc[0]
    assert_allclose(values(panel, "contrast r.a#c.x"), b["2:1.a#c.x"])
    assert_allclose(values(panel, "contrast r.a, equation(3)"), b["3:1.a"])
    assert_allclose(values(panel, "contrast r.a#r._eqns"), b["3:1.a"] - b["2:1.a"])
    assert_allclose(values(panel, "contrast r.a, rrr", "table"), np.exp(b["2:1.a"]))


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("contrast", 100, "termlist"),
        ("contrast x", 322, "factor 'x' not found"),
        ("contrast {g 1 1}", 198, "invalid contrast vector"),
        ("contrast {g 1 1 -1 -1}", 198, "too many"),
        ("contrast r9.g", 198, "no contrast for 9"),
        ("contrast g#", 198, "each side"),
        ("contrast g, mcompare(tukey)", 198, "pwcompare"),
        ("pwcompare g, mcompare(tukey)", 322, "not allowed after this fit"),
        ("pwcompare r.g", 198, "no contrast operators"),
        ("margins, contrast", 198, "nothing to contrast"),
        ("margins, contrast(atcontrast(r))", 198, "no _at"),
        ("margins g, outcomecontrast(r)", 198, "choice models"),
    ],
)
def test_refusals(panel, command, rc, saying):
    panel.run("probit d x i.g")
    panel.fails(command, rc, saying)


def adjusted(stata, method):
    stata.run(f"pwcompare g, mcompare({method})")
    return stata.matrix("r(table_vs)")


def test_adjustments_against_scipy(stata):
    g = np.repeat([1, 2, 3, 4], 6)
    z = np.random.default_rng(2).normal(g / 2)
    samples, (earlier, later) = z.reshape(4, 6), np.triu_indices(4, 1)
    stata.load(g=g, z=z)
    stata.run("regress z i.g")
    tukey, table = stats.tukey_hsd(*samples), adjusted(stata, "tukey")
    assert_allclose(table[3], tukey.pvalue[later, earlier], rtol=1e-7)
    assert_allclose(table[4], tukey.confidence_interval().low[later, earlier], rtol=1e-6)
    dunnett = stats.dunnett(*samples[1:], control=samples[0], random_state=1)
    assert_allclose(adjusted(stata, "dunnett")[3], dunnett.pvalue, atol=1e-3)
    t, p = adjusted(stata, "noadjust")[2:4]
    assert_allclose(adjusted(stata, "bonferroni")[3], np.minimum(6 * p, 1))
    assert_allclose(adjusted(stata, "sidak")[3], 1 - (1 - p) ** 6)
    b, se, _, scheffe, lower = adjusted(stata, "scheffe")[:5]
    assert_allclose(scheffe, stats.f.sf(t**2 / 3, 3, 20))
    assert_allclose(lower, b - se * np.sqrt(3 * stats.f.ppf(0.95, 3, 20)))
    ranks = stats.rankdata(samples.mean(axis=1))
    steps = np.abs(ranks[later] - ranks[earlier])
    snk = stats.studentized_range.sf(np.abs(t) * np.sqrt(2), steps + 1, 20)
    assert_allclose(adjusted(stata, "snk")[3], snk, rtol=1e-6)
    assert_allclose(adjusted(stata, "duncan")[3], 1 - (1 - snk) ** (1 / steps), rtol=1e-6)


@pytest.mark.parametrize(("q", "means", "df"), [(18, 2, 1), (8, 5, 3), (5.5, 40, 5000)])
def test_the_studentized_range_at_its_extremes(q, means, df):
    assert range_tail(q, means, df) == pytest.approx(stats.studentized_range.sf(q, means, df), 1e-5)


def test_letter_groups():
    assert letter_groups([2, 0, 1, 3], [(2, 1), (2, 3), (0, 3)]) == [{2, 0}, {0, 1}, {1, 3}]


def test_pairwise_margins_are_posted_replayed_and_plotted(panel):
    panel.run("logit d i.g x")
    one, two, three = values(panel, "margins g")
    shown = panel.run("margins g, pwcompare(effects groups) mcompare(sidak) post")
    assert_allclose(panel.matrix("e(b_vs)")[0], [two - one, three - one, three - two])
    assert "|            Delta-method      Sidak                Sidak" in shown
    assert panel.run("estimates save kept\nestimates use kept\nmargins").endswith(shown)
    assert "identify margins: g" in panel.run("marginsplot")


def test_a_difference_may_be_estimable_where_margins_are_not(panel):
    panel.run("generate half = id < 75\nxtreg z i.g i.half, fe i(id)\npwcompare g")
    assert_allclose(panel.matrix("r(b_vs)")[0, :2], panel.matrix("e(b)")[0, 1:3])


def test_contrasts_of_outcomes_and_alternatives(stata):
    stata.run("webuse travel\ncmset id mode\ncmclogit choice travelcost, casevars(income)")
    shares = values(stata, "margins")
    assert_allclose(values(stata, "margins, contrast(outcomecontrast(r))"), shares[1:] - shares[0])
    effects = values(stata, "margins, dydx(travelcost) outcome(Car)")
    found = values(stata, "margins, dydx(travelcost) outcome(Car) alternativecontrast(ar)")
    assert_allclose(found, np.diff(effects))


def test_fvset(panel):
    def names(terms):
        panel.run(f"regress z {terms}")
        return list(panel.e["b"].columns[:3])

    panel.run("fvset base last g\nfvset design asbalanced a\nsave declared\nuse declared")
    assert names("i.g") == ["1.g", "2.g", "3b.g"]
    assert names("ib2.g") == ["1.g", "2b.g", "3.g"]
    panel.run("fvset report")
    assert (panel.r["varlist"], panel.r["baselist"]) == ("a g", "default last")
    panel.run("fvset base none g")
    assert names("i.g, noconstant") == ["1bn.g", "2.g", "3.g"]
    panel.run("fvset clear g\nlogit d i.g i.a")
    assert_allclose(values(panel, "margins g"), values(panel, "margins g, asbalanced"))
    panel.fails("fvset base middle g", 198)
