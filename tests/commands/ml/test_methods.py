"""Each method and option of ml model, against a built-in estimator or another program."""

import numpy as np
import pytest
import statsmodels.api as sm

LOGIT = "(union = educ i.married exper)"
BUILT_IN = "logit union educ i.married exper"
CHOICE = "(choice = travelcost termtime, noconstant)"


@pytest.mark.parametrize("method", ["lf", "d0", "d1", "d2", "d1debug", "d2debug"])
@pytest.mark.parametrize("rows", ["", "if year > 1981 [fweight=w]", "in 20/900 [iweight=w/2]"])
def test_logit(agrees, method, rows):
    program = "logit_lf" if method == "lf" else "logit_d"
    agrees(f"ml model {method} {program} {LOGIT} {rows}\nml maximize", f"{BUILT_IN} {rows}")


@pytest.mark.parametrize("method", ["lf", "lf0", "lf1", "lf2", "gf0", "lf1debug", "lf2debug"])
@pytest.mark.parametrize("constant", ["", "noconstant"])
@pytest.mark.parametrize("vce", ["oim", "robust"])
def test_regression(ml, method, constant, vce):
    program = "normal_lf" if method == "lf" else "normal_rows"
    ml.run(f"ml model {method} {program} (lwage = educ exper, {constant}) /s, vce({vce}) maximize")
    design = np.column_stack([ml.column("educ"), ml.column("exper"), np.ones(1200)])
    fit = sm.OLS(ml.column("lwage"), design[:, : 2 if constant else 3]).fit()
    classical = fit.normalized_cov_params * fit.ssr / 1200
    variance = classical if vce == "oim" else fit.cov_HC0 * 1200 / 1199
    np.testing.assert_allclose(ml.matrix("e(b)")[0, :-1], fit.params, rtol=1e-5)
    np.testing.assert_allclose(ml.matrix("e(V)")[:-1, :-1], variance, rtol=2e-5)
    assert ml.value("e(ll)") == pytest.approx(fit.llf, rel=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        ", robust",
        ", cluster(nr)",
        ", vce(opg)",
        "[pweight=w]",
        "[fweight=w], vce(robust)",
        ", technique(bhhh)",
        ", technique(bfgs)",
        ", technique(dfp 2 nr 2)",
        ", constraints(1 2)",
    ],
)
@pytest.mark.parametrize("evaluator", ["lf logit_lf", "d2 logit_old"])
def test_shared_options(ml, agrees, evaluator, options):
    ml.run("version 10\nconstraint 1 educ = -exper\nconstraint 2 1.married = .2")
    agrees(f"ml model {evaluator} {LOGIT} {options}\nml maximize", f"{BUILT_IN} {options}", 1e-3)


@pytest.mark.parametrize("options", ["technique(bfgs)", "technique(dfp)", "constraints(1)"])
@pytest.mark.parametrize("method", ["d0", "d1"])
def test_options_of_evaluators_that_give_only_totals(ml, agrees, method, options):
    ml.run("constraint 1 educ = -exper")
    agrees(f"ml model {method} logit_d {LOGIT}, {options} maximize", f"{BUILT_IN}, {options}")


@pytest.mark.parametrize("method", ["d0", "d2"])
@pytest.mark.parametrize("options", [", robust", "[pweight=w]", ", technique(bhhh)", ", vce(opg)"])
def test_totals_give_no_scores(ml, method, options):
    ml.fails(f"ml model {method} logit_d {LOGIT} {options}\nml maximize", 198, "not allowed with")


def test_the_sign_of_the_hessian(ml, agrees):
    agrees(f"ml model d2 logit_old {LOGIT}, negh maximize", BUILT_IN)
    ml.fails(f"ml model d2 logit_old {LOGIT}\nml check", 9, "The sign is reversed")


def test_analytic_weights_are_scaled(ml):
    ml.run("regress lwage educ [aweight=w]")
    slope, ll = ml.value("_b[educ]"), ml.value("e(ll)")
    ml.run("ml model lf normal_lf (lwage = educ) /s [aweight=w], maximize")
    assert (ml.value("_b[educ]"), ml.value("e(ll)")) == pytest.approx((slope, ll), rel=1e-6)


@pytest.mark.parametrize("method", ["d0", "d1", "d2"])
def test_an_evaluator_that_sorts(ml, agrees, method):
    ml.run("webuse travel, clear\nsort travelcost\ngenerate w = 1 + mod(id, 2)")
    rows = "if mode < 4 & id[_n] > 0 & took < 4 [fweight=w]"
    ml.run("egen took = max(choice*mode), by(id)")
    before = ml.to_pandas()
    built_in = f"clogit choice travelcost termtime {rows}, group(id)"
    agrees(f"ml model {method} choice_d {CHOICE} {rows}, maximize", built_in)
    assert ml.to_pandas().equals(before)


@pytest.mark.parametrize("options", ["", "vce(robust)", "vce(opg)", "vce(cluster income)"])
def test_groups_under_gf0(ml, agrees, options):
    ml.run("webuse travel, clear\nsort termtime")
    built_in = f"clogit choice travelcost termtime, group(id) {options}"
    agrees(f"ml model gf0 choice_gf0 {CHOICE}, group(id) {options} maximize", built_in)


def test_survey(ml):
    ml.run("svyset nr [pweight=w], strata(black)\ngenerate part = year > 1981")
    ml.run(f"svy, subpop(part): {BUILT_IN}")
    expected = ml.matrix("e(V)"), ml.value("e(F)")
    ml.run(f"ml model lf logit_lf {LOGIT}, svy subpop(part)\nsort exper")
    assert "Design df" in ml.run("ml maximize")
    np.testing.assert_allclose(ml.matrix("e(V)"), expected[0], rtol=1e-3)
    assert ml.value("e(F)") == pytest.approx(expected[1], rel=1e-3)
    ml.run(f"ml model lf logit_lf {LOGIT}, svy subpop(part) nosvyadjust maximize")
    adjustment = ml.value("(e(df_r) - 2)/e(df_r)")
    assert ml.value("e(F)") * adjustment == pytest.approx(expected[1], rel=1e-3)


def test_offset_and_lags(agrees):
    model = "ml model d1 logit_d (L.union = educ L2.lwage, offset(black)), maximize"
    agrees(
        model, "xtset nr year\ngenerate before = L.union\nlogit before educ L2.lwage, offset(black)"
    )


def test_exposure(ml):
    ml.run("ml model lf poisson_lf (occupation = educ, exposure(hours)), maximize")
    design, hours = sm.add_constant(ml.column("educ"), prepend=False), ml.column("hours")
    fit = sm.Poisson(ml.column("occupation"), design, exposure=hours).fit(disp=0)
    np.testing.assert_allclose(ml.matrix("e(b)")[0], fit.params, rtol=1e-5)
    assert "1  (exposure)" in ml.run("ml display, irr")
    ml.run("predict double index, nooffset")
    np.testing.assert_allclose(np.exp(ml.column("index")) * hours, fit.predict(), rtol=1e-5)


@pytest.mark.parametrize("method", ["lf logit_lf", "d0 logit_d", "d2 logit_d"])
def test_collinear_terms_are_omitted_unless_constrained(ml, agrees, method):
    ml.run("generate twin = 2*educ\nconstraint 1 twin = 0")
    printed = agrees(f"ml model {method} (union = educ twin), maximize", "logit union educ twin")
    assert "twin omitted because of collinearity" in printed
    options = "collinear constraints(1)"
    agrees(f"ml model {method} (union = educ twin), {options} max", "logit union educ twin")
    ml.fails(f"ml model {method} (union = educ twin), collinear\nml maximize", 430, "twin")


def test_missing_keeps_rows_that_only_one_equation_needs(ml):
    ml.run("""
        program two_parts
            args lnf xb mean lnsigma
            quietly replace `lnf' = ln(invlogit(-`xb'))
            quietly replace `lnf' = ln(invlogit(`xb')) + lnnormalden($ML_y2, `mean', exp(`lnsigma')) if $ML_y1
        end
        replace lwage = . if !union
        replace exper = . if !union
        logit union educ
        scalar total = e(ll)
        regress lwage exper
        scalar total = total + e(ll)
        ml model lf two_parts (union = educ) (lwage = exper) /lnsigma, missing maximize
    """)  # noqa: E501
    assert ml.value("e(N)") == 1200
    assert ml.value("e(ll)") == pytest.approx(ml.value("total"), rel=1e-10)


def test_model_tests(ml):
    ml.run(BUILT_IN)
    ratio, null = ml.value("e(chi2)"), ml.value("e(ll_0)")
    ml.run("test educ 1.married exper")
    wald = ml.value("r(chi2)")

    def result(options):
        ml.run("ml model lf logit_lf (union =), maximize")
        ml.run(f"ml model lf logit_lf {LOGIT}, {options} maximize")
        return ml.e["chi2type"], ml.value("e(df_m)"), pytest.approx(ml.value("e(chi2)"), rel=1e-4)

    assert result("") == result(f"lf0(1 {null}) waldtest(1)") == ("Wald", 3, wald)
    assert result("continue") == ("LR", 3, ratio)
    assert result(f"lf0(2 {null})") == ("LR", 2, ratio)
    ml.run("ml model lf normal_lf (lwage = educ) (educ exper), waldtest(2) maximize")
    assert ml.value("e(df_m)") == 3
    printed = ml.run(f"ml model lf logit_lf {LOGIT}, waldtest(0) obs(150) crittype(fit)\nml max")
    assert "chi2" not in printed and "Number of obs =    150" in printed and "\nFit = " in printed


@pytest.mark.parametrize("method", ["lf logit_lf", "d0 logit_d", "d1 logit_d"])
def test_badly_scaled_covariates(ml, agrees, method):
    ml.run("generate double huge = 1e6*hours\ngenerate double tiny = 1e-6*lwage")
    terms = "huge tiny year"
    agrees(f"ml model {method} (union = {terms}), maximize", f"logit union {terms}")


@pytest.mark.parametrize("scale", [1e-7, 1e8])
@pytest.mark.parametrize("method", ["lf normal_lf", "gf0 normal_rows", "lf1 normal_rows"])
def test_badly_scaled_outcomes(ml, method, scale):
    ml.run(f"generate double y = {scale}*(lwage + 20)\nregress y educ year")
    b, error = ml.value("_b[year]"), ml.value("_se[year]*sqrt(1197/1200)")
    ml.run(f"ml model {method} (y = educ year) /lnsigma\nml maximize")
    assert (ml.value("_b[year]"), ml.value("_se[year]")) == pytest.approx((b, error), rel=1e-5)


def test_uncentred_years_behind_free_parameters(ml, agrees):
    ml.run("""
        program trend
            args lnf slope level
            quietly replace `lnf' = ln(invlogit((2*$ML_y1 - 1)*(`slope'*year + `level')))
        end
    """)
    agrees("ml model lf trend (slope: union =) /level, maximize", "logit union year", 1e-3)


def test_cutpoints_beside_uncentred_years(ml):
    ml.run("""
        program ordered
            args lnf xb low high
            local upper cond($ML_y1 == 2, 1, normal(cond($ML_y1, `high', `low') - `xb'))
            local lower cond($ML_y1, normal(cond($ML_y1 == 2, `high', `low') - `xb'), 0)
            quietly replace `lnf' = ln(`upper' - `lower')
        end
        generate band = (lwage > 1.4) + (lwage > 2)
        generate centred = year - 1983
        ml model lf ordered (band = educ centred, noconstant) /low /high, maximize
    """)
    expected = ml.value("_b[centred]"), ml.value("_se[centred]")
    ml.run("ml model lf ordered (band = educ year, noconstant) /low /high, maximize")
    assert (ml.value("_b[year]"), ml.value("_se[year]")) == pytest.approx(expected, rel=1e-5)


def test_a_missing_likelihood_shortens_the_step(ml):
    ml.run("""
        program share
            args lnf p
            quietly replace `lnf' = ln(cond($ML_y1, `p', 1 - `p'))
        end
        ml model lf share (black =), init(_cons=.5) search(off) maximize
    """)
    p = ml.column("black").mean()
    assert ml.value("_b[_cons]") == pytest.approx(p, rel=1e-6)
    assert ml.value("_se[_cons]") == pytest.approx(np.sqrt(p * (1 - p) / 1200), rel=1e-5)


@pytest.mark.parametrize("options", ["", "robust"])
def test_a_year_and_its_square(ml, options):
    ml.run(f"generate t = year - 1983\nlogit union educ c.t##c.t, {options}")
    expected = ml.value("_se[c.t#c.t]")
    ml.run(f"ml model lf logit_lf (union = educ c.year##c.year), maximize {options}")
    assert ml.value("_se[c.year#c.year]") == pytest.approx(expected, rel=5e-6)


def test_cutpoints_that_move_as_one_with_the_index(ml):
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    ml.run("""
        generate band = 1 + (lwage > 1.4) + (lwage > 1.9)
        generate t = year - 1900
        program ordered
            args lnf xb low high
            quietly replace `lnf' = ln(cond($ML_y1 == 3, 1, normal(cond($ML_y1 == 1, `low', ///
                `high') - `xb')) - ///
                cond($ML_y1 == 1, 0, normal(cond($ML_y1 == 2, `low', `high') - `xb')))
        end
        ml model lf ordered (band = educ t, noconstant) /low /high, maximize
    """)
    centred = np.column_stack([ml.column("educ") - 12, ml.column("t") - 83])
    fit = OrderedModel(ml.column("band"), centred).fit(method="newton", disp=False)
    np.testing.assert_allclose(np.sqrt(np.diag(ml.matrix("e(V)")))[:2], fit.bse[:2], rtol=1e-5)
