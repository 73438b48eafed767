import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose


def results(stata, command):
    stata.run(command)
    return stata.matrix("r(b)")[0], np.sqrt(np.diag(stata.matrix("r(V)")))


def design(stata, names):
    return sm.add_constant(np.column_stack([stata.column(n) for n in names.split()]), prepend=False)


def predicted(stata, change, statistic=""):
    """By way of predict, after a real change to a copy of the data."""
    stata.run(f"preserve\n{change}\npredict double found, {statistic}")
    values = stata.column("found")
    stata.run("restore")
    return values


@pytest.mark.parametrize("kind", ["dydx", "eyex", "dyex", "eydx"])
@pytest.mark.parametrize(("option", "at"), [("", "overall"), ("atmeans", "mean")])
def test_effects_agree_with_statsmodels(panel, kind, option, at):
    expected = (
        sm.Probit(panel.column("d"), design(panel, "x v t")).fit(disp=0).get_margeff(at, kind)
    )
    panel.run("probit d x v t, nrtolerance(1e-12)")
    found = results(panel, f"margins, {kind}(*) {option}")
    assert_allclose(found, [expected.margeff, expected.margeff_se], rtol=1e-5)


def test_mlogit_effects_agree_with_statsmodels(panel):
    expected = sm.MNLogit(panel.column("y"), design(panel, "x v t")).fit(disp=0).get_margeff()
    panel.run("mlogit y x v t, nrtolerance(1e-12)")
    found = results(panel, "margins, dydx(*)")
    assert_allclose(found, [expected.margeff.ravel(), expected.margeff_se.ravel()], rtol=1e-5)
    assert list(panel.r["b"].columns)[:2] == ["x:1._predict", "x:2._predict"]


def test_discrete_change_agrees_with_statsmodels(panel):
    expected = sm.Logit(panel.column("d"), design(panel, "a x")).fit(disp=0).get_margeff(dummy=True)
    panel.run("logit d i.a x, nrtolerance(1e-12)")
    b, se = results(panel, "margins, dydx(*)")
    assert list(panel.r["b"].columns) == ["0b.a", "1.a", "x"]
    assert_allclose([b[1:], se[1:]], [expected.margeff, expected.margeff_se], rtol=1e-5)


@pytest.mark.parametrize("structure", ["unstructured", "exchangeable"])
def test_xtmlogit_through_squares_and_interactions(panel, by_differences, structure):
    panel.run(f"xtmlogit y i.a##c.x c.x#c.x v t s, i(id) covariance({structure})")

    def change(first, second):
        sides = [predicted(panel, f"replace {side}", "outcome(2)") for side in (first, second)]
        return np.mean(sides[0] - sides[1])

    def effects():
        slopes = [change(f"{n} = {n} + 1e-3", f"{n} = {n} - 1e-3") / 2e-3 for n in "xv"]
        return [change("a = 1", "a = 0"), *slopes]

    expected = by_differences(panel, effects)
    b, se = results(panel, "margins, dydx(*) predict(outcome(2))")
    assert_allclose([b[1:4], se[1:4]], expected, rtol=1e-5)


def test_the_shortcut_for_linear_covariates_changes_nothing(panel):
    panel.run("xtprobit d x v t i.a, i(id)")
    together = results(panel, "margins a, dydx(x v t) over(g)")
    alone = results(panel, "margins a, dydx(x) over(g)")
    assert_allclose(np.array(together)[:, :6], alone, rtol=1e-5)


def test_levels_at_over_and_weights(panel, by_differences):
    panel.run("logit d i.a##c.x v [pweight = w]")
    g, w = panel.column("g"), panel.column("w")

    def margins():
        cells = {
            (x, a): predicted(panel, f"replace x = {x}\nreplace a = {a}")
            for x in (0, 1)
            for a in (0, 1)
        }
        return [
            np.average(cells[x, a], weights=w * (g == group))
            for x in (0, 1) for group in (1, 2, 3) for a in (0, 1)
        ]  # fmt: skip

    expected = by_differences(panel, margins)
    assert_allclose(results(panel, "margins a, at(x = (0 1)) over(g)"), expected, rtol=1e-6)
    assert panel.r["b"].columns[1] == "1._at#1.g#1.a"
    rows = predicted(panel, "")
    assert results(panel, "margins if g == 1, noweights")[0] == pytest.approx(rows[g == 1].mean())
    assert results(panel, "margins, subpop(if g == 1) noweights")[0] == pytest.approx(
        rows[g == 1].mean()
    )
    assert (panel.r["N"], panel.r["N_sub"]) == (900, np.sum(g == 1))


def test_frequency_weights_repeat_rows(panel):
    command = "margins g, at((median) x (mean) v)"
    weighted = results(panel, f"probit d x v i.g [fweight = w]\n{command}")
    size = panel.r["N"]
    assert_allclose(results(panel, f"expand w\nprobit d x v i.g\n{command}"), weighted, rtol=1e-6)
    assert panel.r["N"] == size


def test_statistics_in_at(panel):
    panel.run("regress z x v i.g")
    x, v, g = map(panel.column, "xvg")
    shares = [np.mean(g == level) for level in (1, 2, 3)]
    text = panel.run("""margins, at((mean) _all (max) v) at((p25) x (base) g v = 2) ///
        at((asbalanced) g (zero) _continuous) at((mean) _all x = generate(x + 1))""")
    expected = np.array([
        [x.mean(), v.max(), *shares], [np.sort(x)[224:226].mean(), 2, 1, 0, 0],
        [0, 0, 1 / 3, 1 / 3, 1 / 3], [x.mean() + 1, v.mean(), *shares],
    ])  # fmt: skip
    assert_allclose(panel.matrix("r(b)")[0], np.insert(expected, 5, 1, 1) @ panel.matrix("e(b)")[0])
    expected[3, 0] = np.nan
    assert_allclose(panel.matrix("r(at)"), expected)
    assert "P>|t|" in text
    assert panel.r["table"].loc["df"].iloc[0] == 895


def test_contrasts_of_a_linear_model_are_its_coefficients(panel):
    panel.run("regress z i.g##i.a x\ntestparm g#a")
    interaction, b = panel.r["F"], panel.e["b"].iloc[0]
    assert "Denominator" in panel.run("margins r.g#r.a")
    assert panel.matrix("r(F)")[0, -1] == pytest.approx(interaction)
    assert_allclose(panel.matrix("r(b)")[0], b[["2.g#1.a", "3.g#1.a"]])
    found = results(panel, "margins r.a@g")[0]
    assert_allclose(found, b["1.a"] + np.array([0, b["2.g#1.a"], b["3.g#1.a"]]))
    one, two, three = results(panel, "margins g")[0]
    mean = (one + two + three) / 3
    for operator, expected in {
        "rb3": [one - three, two - three], "a": [one - two, two - three],
        "ar": [two - one, three - two], "g": [one - mean, two - mean, three - mean],
    }.items():  # fmt: skip
        assert_allclose(results(panel, f"margins {operator}.g")[0], expected)
    found = results(panel, "margins, at(x = (0 2)) contrast(atcontrast(r) nowald)")[0]
    assert found == pytest.approx(2 * b["x"])


def test_survey_contrasts_take_the_adjusted_test(panel):
    panel.run("svyset id [pweight = w]\nsvy: regress z i.g\ntestparm i.g")
    expected = panel.r["F"], panel.r["p"]
    panel.run("margins r.g")
    assert_allclose(panel.matrix("(r(F) \\ r(p))")[:, -1], expected)


def test_expression_agrees_with_the_statistic_it_spells(panel):
    panel.run("probit d c.x##c.v i.a")
    expected = results(panel, "margins, dydx(*)")
    for expression in ("normal(xb())", "predict(pr)"):
        found = results(panel, f"margins, dydx(*) expression({expression})")
        assert_allclose(found, expected, rtol=1e-5)
    found = results(panel, "margins, expression(_b[x] * v) at(v = 2)")
    assert_allclose(np.ravel(found), [panel.value("2 * _b[x]"), panel.value("2 * _se[x]")])


def test_badly_scaled_data(panel):
    panel.run("probit d c.x##c.x v t s, nrtolerance(1e-12)")
    expected = np.array(results(panel, "margins, dydx(x v t)"))
    panel.run(
        "replace x = x + 200\nreplace v = v * 1e6\nprobit d c.x##c.x v t s, nrtolerance(1e-12)"
    )
    for response in ("", "expression(normal(xb()))"):
        found = results(panel, f"margins, dydx(x v t) {response}")
        assert_allclose(found, expected * [1, 1e-6, 1], rtol=1e-4)


@pytest.mark.parametrize("cell", ["g == 3 & a == 1", "g == 1 & a == 0", "g == 1 & a == 1"])
def test_margins_that_need_an_empty_cell(panel, cell):
    panel.run(f"drop if {cell}\nregress z i.g##i.a")
    assert panel.run("margins g#a").count("(not estimable)") == 1
    g, a, z = map(panel.column, "gaz")
    cells = [z[(g == i) & (a == j)] for i in (1, 2, 3) for j in (0, 1)]
    assert_allclose(panel.matrix("r(b)")[0], [rows.mean() if len(rows) else 0 for rows in cells])
    assert panel.run("margins g a").count("(not estimable)") == 2
    assert "(not testable)" in panel.run("margins r.a")
    assert "(not estimable)" not in panel.run("margins, over(g)\nmargins g, noestimcheck")


def test_post_replay_and_test(panel):
    panel.run("logit d i.a x\nmargins r.a")
    chi2 = panel.matrix("r(chi2)")[0, 0]
    shown = panel.run("margins a, post")
    panel.run("test 0.a = 1.a")
    assert panel.r["chi2"] == pytest.approx(chi2)
    assert panel.run("estimates save kept\nereturn clear\nestimates use kept\nmargins") == (
        "file kept.ster saved\n" + shown
    )
    panel.fails("margins a", 301, "post replaced the fit")


def test_own_and_cross_effects_of_cmmprobit(travel, by_differences):
    travel.run("cmmprobit choice travelcost termtime, casevars(income) intpoints(50) nopivot")

    def effects():
        high, low = (
            predicted(travel, f"replace travelcost = travelcost {sign} .01 if mode == 2")
            for sign in "+-"
        )
        return (high - low).reshape(-1, 4).mean(axis=0) / 0.02

    expected = by_differences(travel, effects)
    assert_allclose(
        results(travel, "margins, dydx(travelcost) alternative(Train)"), expected, rtol=1e-4
    )


def test_choice_margins_hang_together(travel):
    effects = results(travel, "margins, dydx(travelcost)")[0].reshape(4, 4)
    assert travel.r["b"].columns[1] == "travelcost:1._outcome#2.mode"
    assert_allclose(effects, effects.T, atol=2e-5)
    assert_allclose(results(travel, "margins, dydx(travelcost) alt(simultaneous)")[0], 0, atol=1e-9)
    at = "at(travelcost = generate(2 * travelcost)) alternative(Air) outcome(Car)"
    doubled = predicted(travel, "replace travelcost = 2 * travelcost if mode == 1")
    assert "Outcome:     Car" in travel.run(f"margins, {at}")
    assert travel.value("r(b)[1,1]") == pytest.approx(doubled[3::4].mean())
    travel.fails("margins, dydx(income) alternative(Air)", 198, "alternative-specific")


def test_an_alternative_that_some_cases_lack(travel):
    travel.run("drop if mode == 3 & id <= 100 & !choice\ncmmprobit choice termtime, intpoints(20)")
    bus = predicted(travel, "")[travel.column("mode") == 3]
    assert results(travel, "margins, outcome(Bus)")[0] == pytest.approx(bus.sum() / 210)
    assert results(travel, "margins, outcome(Bus, altsubpop)")[0] == pytest.approx(bus.mean())


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("margins x", 322, "factor 'x' not found"),
        ("margins, dydx(v)", 322, "not found in list of covariates"),
        ("margins, at(g = 7)", 198, "not present in estimation"),
        ("margins, at((median) g)", 198, "does not suit"),
        ("margins, at((typical) x)", 198, "not a statistic"),
        ("margins, at((mean) x x = 2)", 198, "set twice"),
        ("margins, eyex(g)", 198, "factor variables not allowed"),
        ("margins, predict(stdp)", 322, "not appropriate with margins"),
        ("margins, vce(unconditional)", 322, "vce(robust)"),
        ("margins, pwcompare", 198, "two margins or more"),
        ("margins, within(g)", 198, "within() is not supported"),
        ("margins, outcome(1)", 198, "choice models"),
        ("margins, over(x)", 452, "integer"),
        ("margins if 0", 2000, ""),
        ("drop in 1\nmargins", 322, "dropped"),
    ],
)
def test_refusals(panel, command, rc, saying):
    panel.run("probit d x i.g")
    panel.fails(command, rc, saying)


def test_spellings_of_at_and_over(panel):
    panel.run("probit d x i.a")
    expected = results(panel, "margins, at(x = (0 1 2)) over(g)")
    for options in ("at(x == (0/2)) by(g)", "at(x=0 x==1 x=2) over(g)", "at(x=0(1)2) over(i.g)"):
        assert_allclose(results(panel, f"margins, {options}"), expected)


def test_saving(panel):
    panel.run("probit d x i.a\nmargins a, at(x = (0 1.5)) over(g) saving(kept)")
    table = panel.matrix("r(table)")
    panel.fails("margins a, saving(kept)", 602)
    panel.run("use kept, clear")
    names = ["_margin", "_se_margin", "_statistic", "_pvalue", "_ci_lb", "_ci_ub"]
    assert_allclose([panel.column(name) for name in names], table[:6])
    found = np.column_stack([panel.column(name) for name in ("_at", "_at1", "_by1", "_m1")])
    assert found[[0, 3, 11]].tolist() == [[1, 0, 1, 0], [1, 0, 2, 1], [2, 1.5, 3, 1]]


def test_changed_values_are_noted(panel):
    panel.run("probit d x\nreplace x = x + 1")
    assert "data have changed" in panel.run("margins")


def test_the_examples_of_the_xtmlogit_manual_run(stata):
    generator, rows = np.random.default_rng(1), 4800
    child, partner, winner = generator.integers(0, 2, (3, rows))
    age, income = generator.integers(18, 65, rows), generator.gamma(4, 10, rows)
    effects = np.repeat(generator.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 800), 6, axis=0)
    utilities = generator.gumbel(size=(rows, 3))
    utilities[:, :2] += effects + np.column_stack([0.5 * child - 0.5, -0.03 * income])
    stata.load(
        id=np.arange(rows) // 6, year=2002 + 2 * (np.arange(rows) % 6), age=age, hhincome=income,
        estatus=utilities.argmax(axis=1) + 1, hhchild=child, hhsigno=partner, bwinner=winner,
    )  # fmt: skip
    fit = "xtmlogit estatus i.hhchild age hhincome i.hhsigno i.bwinner"
    stata.run(f"""label define yes 0 No 1 Yes
        label values hhchild yes
        xtset id
        {fit}
        estimates store RE
        xtmlogit, rrr""")
    assert "1#No  |" in stata.run("margins hhchild")
    margins = stata.matrix("r(b)").reshape(3, 2)
    assert_allclose(margins.sum(axis=0), 1)
    assert "Joint  |          2" in stata.run("margins r.hhchild")
    assert_allclose(stata.matrix("r(b)")[0], margins[:, 1] - margins[:, 0])
    stata.run(f"{fit}, covariance(unstructured)\nestat sd")
    assert stata.value("r(b)[1,3]") == pytest.approx(0.7, abs=0.2)
    stata.run("lrtest . RE")
    assert stata.r["p"] < 0.001
    stata.run(f"{fit}, fe rrr\nestimates store FE\nhausman FE RE, alleqs")
    assert stata.r["df"] == 10
    stata.run(f"xtset id year\n{fit}, fe rrr rsample(10, rseed(123))")
    assert 0 < stata.e["nperm_sampled"] < stata.e["nperm"]


def test_a_case_variable_in_an_interaction_changes_in_the_whole_case(travel):
    travel.run("cmclogit choice c.travelcost#c.income travelcost, casevars(income)")
    changes = "replace income = 60\nreplace travelcost = 2 * travelcost if mode == 4"
    expected = predicted(travel, changes).reshape(-1, 4).mean(axis=0)
    at = "at(income = 60 travelcost = generate(2 * travelcost)) alternative(Car)"
    assert_allclose(results(travel, f"margins, {at}")[0], expected)


@pytest.mark.parametrize("text", [", over(mode)", ", subpop(if choice)", " [pw=travelcost]"])
def test_choice_margins_take_whole_cases(travel, text):
    travel.fails(f"margins{text}", 459, "not constant within case")


def test_a_new_alternative_is_predicted_only_from_common_coefficients(travel):
    travel.run("cmclogit choice travelcost if mode != 1")
    travel.fails("predict p", 459, "not fitted")
    travel.run("cmclogit choice travelcost if mode != 1, noconstant\npredict p")
    odds = np.exp(travel.value("_b[travelcost]") * travel.column("travelcost")[:4])
    assert_allclose(travel.column("p")[:4], odds / odds.sum())


def test_numerals_as_labels_change_no_margin(panel):
    panel.run("mlogit y x, base(2)")
    expected, slope = results(panel, "margins, dydx(x)")[0], panel.value("_b[1:x]")
    panel.run('label define shifted 1 "2" 2 "3" 3 "4"\nlabel values y shifted\nmlogit y x, base(2)')
    assert_allclose(results(panel, "margins, dydx(x)")[0], expected)
    assert panel.value("_b[2:x]") == slope


def test_extreme_values_do_not_spoil_an_effect(panel):
    panel.run("replace x = 1e6 if d & sum(d) <= 3\nlogit d x\npredict p")
    p = panel.column("p")
    expected = np.mean(p * (1 - p)) * panel.value("_b[x]")
    assert_allclose(results(panel, "margins, dydx(x)")[0], expected, rtol=1e-6)


def test_rows_that_are_left_out_get_a_note(travel):
    assert "splits groups of id" in travel.run("predict p if mode < 4")
    assert "splits" not in travel.run("predict q if id < 9")
    travel.run("webuse wagepan, clear\nprobit union L.lwage\nkeep if e(sample)")
    assert "545 rows of the sample left out" in travel.run("margins")


def test_an_alternative_may_bear_the_name_of_its_variable(travel):
    travel.run('label define mode 1 "mode", modify\ncmclogit choice travelcost, base(4)')
    shares = travel.column("choice").reshape(-1, 4).mean(axis=0)
    assert_allclose(results(travel, "margins")[0], shares, atol=1e-6)


def test_margins_without_errors_can_be_posted_and_resampled(panel):
    expected = results(panel, "probit d x\nmargins, dydx(x)")[0]
    panel.run("program effect\nprobit d x\nmargins, dydx(x) nose post\nend\neffect\nmargins")
    assert_allclose(panel.matrix("e(b)")[0], expected)
    panel.fails("test x", 301)
    panel.run("bootstrap, reps(3) seed(1): effect")
    assert_allclose(panel.matrix("e(b)")[0], expected)
