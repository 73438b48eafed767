import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import softmax


def columns(stata, names):
    return np.column_stack([stata.column(name) for name in names.split()])


def design(stata, names):
    return sm.add_constant(columns(stata, names), prepend=False)


def test_regress_agrees_with_statsmodels(panel):
    fit = sm.OLS(panel.column("z"), design(panel, "x v")).fit()
    influence, forecast = fit.get_influence(), fit.get_prediction()
    expected = {
        "xb": fit.fittedvalues, "residuals": fit.resid, "stdp": forecast.se_mean,
        "stdf": forecast.se_obs, "stdr": influence.resid_std, "hat": influence.hat_matrix_diag,
        "rstandard": influence.resid_studentized_internal, "cooksd": influence.cooks_distance[0],
        "rstudent": influence.resid_studentized_external,
    }  # fmt: skip
    panel.run("regress z x v")
    for statistic, values in expected.items():
        panel.run(f"predict p_{statistic}, {statistic}")
        assert_allclose(panel.column(f"p_{statistic}"), values, rtol=1e-8, err_msg=statistic)
    panel.run("regress z x v, robust")
    panel.fails("predict f, stdf", 198, "vce(ols)")


@pytest.mark.parametrize(("command", "model"), [("probit", sm.Probit), ("logistic", sm.Logit)])
def test_binary_out_of_sample_and_with_an_offset(panel, command, model):
    x, d, offset = design(panel, "x a"), panel.column("d"), panel.column("t")
    fit = model(d[:600], x[:600], offset=offset[:600]).fit(disp=0, tol=1e-12)
    panel.run(f"{command} d x i.a in 1/600, offset(t)")
    assert "(option pr assumed; Pr(d))" in panel.run("predict p")
    panel.run("predict q, xb nooffset\npredict score in 1/600, score")
    assert_allclose(panel.column("p"), fit.predict(x, offset=offset), atol=1e-5)
    assert_allclose(panel.column("q"), x @ fit.params, atol=1e-4)
    assert_allclose(panel.column("score")[:600], fit.model.score_factor(fit.params), atol=1e-4)
    assert np.isnan(panel.column("score")[600:]).all()


def test_rows_that_a_perfect_predictor_decided(panel):
    panel.run("replace d = 1 if g == 3\nprobit d x i.g\npredict p\npredict r, rules")
    panel.run("predict f, asif\npredict index, xb")
    decided = panel.column("g") == 3
    assert np.array_equal(np.isnan(panel.column("p")), decided)
    assert (panel.column("r")[decided] == 1).all()
    panel.run("assert reldif(f, normal(index)) < 1e-12")


@pytest.mark.parametrize("version", ["", "version 10: "])
def test_mlogit(panel, version):
    panel.run(f'label define y 2 "Part time"\nlabel values y y\n{version}mlogit y x v, base(1)')
    fit = sm.MNLogit(panel.column("y"), design(panel, "x v")).fit(disp=0)
    panel.run('predict p*\npredict float one, outcome("Part time")\npredict q, outcome(#3)')
    assert_allclose(columns(panel, "p1 p2 p3"), fit.predict(), atol=1e-5)
    assert_allclose(columns(panel, "one q"), fit.predict()[:, 1:], atol=1e-5)
    assert panel._session.data["one"].label == "Pr(y==Part_time)"
    assert panel._session.data["one"].kind == "float"


def test_bad_requests_leave_the_data_alone(panel):
    panel.fails("predict p", 301)
    panel.run("mlogit y x")
    before = list(panel._session.data.variables)
    panel.fails("predict p1 p2", 102, "3 variables")
    panel.fails("predict p1 p2 x", 110)
    panel.fails("predict p*, outcome(7)", 303, "The outcomes are")
    panel.fails("predict p, pr xb", 184)
    panel.fails("predict p, reffects", 198, "not allowed")
    panel.fails("predict str8 p", 109)
    panel.fails("predictnl p = predict(), se(x)", 110)
    assert list(panel._session.data.variables) == before


def test_missing_covariates_and_lags(panel):
    panel.run("bysort id: generate time = _n\nxtset id time\nregress z L.x i.a")
    assert "(150 missing values generated)" in panel.run("predict p")
    panel.run("assert reldif(p, _b[L.x] * L.x + _b[1.a] * a + _b[_cons]) < 1e-12 if time > 1")
    assert "(900 missing values generated)" in panel.run("predict none if 0")


def test_xtmlogit_integrates_over_the_effects(panel):
    panel.run("xtmlogit y x i.a, i(id) base(1) covariance(unstructured) intpoints(15)")
    panel.run("predict p*\npredict xb*, xb\npredict zero*, pu0\npredict u*, reffects reses(se*)")
    panel.run("predict c* in 1/3, pcr")
    sigma = panel.matrix("(_b[/var(u2)], _b[/cov(u2,u3)] \\ _b[/cov(u2,u3)], _b[/var(u3)])")
    grid = np.stack(np.meshgrid(*[np.linspace(-7, 7, 81)] * 2), -1).reshape(-1, 2)
    prior, u = softmax(-np.sum(grid**2, axis=1) / 2), grid @ np.linalg.cholesky(sigma).T
    index = columns(panel, "xb1 xb2 xb3")[:6]
    given = softmax(index[:, None] + np.insert(u, 0, 0, axis=1), axis=2)
    assert_allclose(columns(panel, "p1 p2 p3")[:6], prior @ given, atol=1e-5)
    assert_allclose(columns(panel, "zero1 zero2 zero3")[:6], softmax(index, axis=1))
    posterior = prior * given[np.arange(6), :, panel.column("y")[:6].astype(int) - 1].prod(axis=0)
    mean = posterior @ u / posterior.sum()
    assert_allclose(columns(panel, "u1 u2")[0], mean, atol=1e-5)
    sd = np.sqrt(posterior @ (u - mean) ** 2 / posterior.sum())
    assert_allclose(columns(panel, "se1 se2")[5], sd, atol=1e-5)
    conditional = softmax(index[:3] + np.append(0, mean), axis=1)
    assert_allclose(columns(panel, "c1 c2 c3")[:3], conditional, atol=1e-5)
    panel.run("replace x = 0 in 1")
    panel.fails("predict r*, reffects", 459, "data have changed")


def robust_variance(stata, group, count):
    scores = np.nan_to_num(columns(stata, " ".join(f"sc{n + 1}" for n in range(count))))
    codes = np.unique(stata.column(group), return_inverse=True)[1]
    sums = np.column_stack([np.bincount(codes, column) for column in scores.T])
    bread = stata.matrix("e(V_modelbased)")
    return bread @ sums.T @ sums @ bread * len(sums) / (len(sums) - 1)


def test_xtmlogit_scores_give_the_robust_variance(panel):
    panel.run("xtmlogit y x, i(id) vce(robust)\npredict sc*, scores")
    assert_allclose(robust_variance(panel, "id", 8), panel.matrix("e(V)"), rtol=1e-4, atol=1e-9)


def test_xtmlogit_fe_has_no_effects_to_predict(panel):
    panel.run("xtmlogit y x, fe i(id) base(1)\npredict p, outcome(2)")
    panel.run("assert reldif(p, exp([2]x * x) / (1 + exp([2]x * x) + exp([3]x * x))) < 1e-12")
    panel.fails("predict q, pr", 198)


def test_cmmprobit_probabilities_give_the_likelihood(travel):
    travel.run("generate order = runiform()\nsort order\npredict p")
    chosen = travel.column("p")[travel.column("choice") == 1]
    assert np.log(chosen).sum() == pytest.approx(travel.value("e(ll)"), abs=0.02)
    travel.run("predict index, xb")
    common = "[mode]travelcost * travelcost + [mode]termtime * termtime"
    travel.run(
        f"assert reldif(index, {common} + [Bus]income * income + [Bus]_cons) < 1e-9 if mode == 3"
    )
    travel.run("replace termtime = . if id == 1 & mode == 1\npredict q\npredict r, altwise")
    first = travel.column("id") == 1
    assert np.isnan(travel.column("q")[first]).all()
    assert np.nansum(travel.column("r")[first]) == pytest.approx(1, abs=0.01)
    travel.fails("replace mode = 9 in 1\npredict k", 459, "not fitted")


def test_cmmprobit_scores_give_the_robust_variance(travel):
    travel.run("cmmprobit choice travelcost termtime, correlation(independent) vce(robust)")
    travel.run("predict sc*, scores")
    assert_allclose(robust_variance(travel, "id", 7), travel.matrix("e(V)"), rtol=1e-3)


def test_clogit(travel):
    travel.run("clogit choice travelcost, group(id)\npredict p\npredict zero, pu0")
    index = travel.value("_b[travelcost]") * travel.column("travelcost")
    assert_allclose(travel.column("p"), softmax(index.reshape(-1, 4), axis=1).ravel())
    assert_allclose(travel.column("zero"), 1 / (1 + np.exp(-index)))


def test_xtreg_effects(panel):
    panel.run("xtreg z x, fe i(id)\npredict e, e\npredict u, u\npredict xbu, xbu\npredict ue, ue")
    dummies = np.column_stack([panel.column("x"), np.repeat(np.eye(150), 6, axis=0)])
    fit = sm.OLS(panel.column("z"), dummies).fit()
    assert_allclose(columns(panel, "e xbu").T, [fit.resid, fit.fittedvalues], atol=1e-9)
    assert_allclose(panel.column("ue"), panel.column("u") + fit.resid, atol=1e-9)
    panel.run("xtreg z x, mle\npredict blup, u")
    mixed = sm.MixedLM(panel.column("z"), design(panel, "x"), panel.column("id")).fit(reml=False)
    expected = np.ravel(list(mixed.random_effects.values()))
    assert_allclose(panel.column("blup")[::6], expected, atol=1e-3)


def test_posted_results_have_linear_predictions(panel):
    panel.run("""matrix b = (2, 1, 3)
        matrix colnames b = mean:x mean:_cons spread:v
        matrix V = I(3)
        matrix colnames V = mean:x mean:_cons spread:v
        matrix rownames V = mean:x mean:_cons spread:v
        ereturn post b V
        predict p
        predict q, stdp equation(#2)
        assert reldif(p, 2 * x + 1) < 1e-12 & reldif(q, abs(v)) < 1e-12""")
    panel.fails("margins", 322, "noesample")
    panel.run("margins, dydx(v) predict(equation(spread)) noesample")
    assert panel.value("r(b)[1,1]") == pytest.approx(3)


def test_predictnl(panel):
    panel.run("probit d x v\npredict index, xb\npredict error, stdp")
    panel.run("predictnl p = predict(), se(se) variance(var) wald(wald) p(pv) ci(lo hi) g(dp)")
    panel.run("""assert reldif(se, normalden(index) * error) < 1e-7 & reldif(var, se^2) < 1e-12
        assert reldif(dp1, normalden(index) * x) < 1e-6 & reldif(wald, (p / se)^2) < 1e-9
        assert reldif(pv, chi2tail(1, wald)) < 1e-9
        assert reldif(hi, p + invnormal(.975) * se) < 1e-9""")
    panel.run("predictnl rest = xb() - _b[v] * v - _b[_cons] if a, se(rest_se)")
    panel.run("assert cond(a, reldif(rest_se, abs(x) * _se[x]) < 1e-6, missing(rest, rest_se))")
    panel.fails("generate k = predict()", 133)
