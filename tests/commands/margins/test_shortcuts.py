"""Effects and their errors against plain differences of predict, after every estimator."""

import pytest
from numpy.testing import assert_allclose

OWN_PROGRAM = """
program own_lf
    args ll xb
    quietly replace `ll' = lnnormal(cond($ML_y1, `xb', -`xb'))
end
program own_predict
    syntax newvarname [if] [in] [, other]
    tempvar xb
    _predict double `xb', xb
    generate `varlist' = normal(`xb') + x^2 / 10
end
program attach, eclass
    ereturn local predict own_predict
end
ml model lf own_lf (d = x v t s), maximize
attach
set type float"""
X = "x v t s"
#: Each fit, with the predictions to try. Four covariates outnumber any fit's equations.
FITS = {
    f"regress z {X}": ["xb"],
    f"xtreg z {X}, fe i(id)": ["xb"],
    f"logit d {X}, offset(x)": ["pr"],
    f"probit d {X}": ["pr"],
    f"clogit d {X}, group(id)": ["pu0"],
    f"mlogit y {X}": ["pr outcome(1)", "xb outcome(3)"],
    f"mprobit y {X}": ["pr outcome(2)"],
    f"biprobit (d = {X}) (a = x)": ["p10", "pcond1"],
    f"heckprobit d {X}, select(shown = x z)": ["pcond"],
    f"mvprobit (d = {X}) (a = x), draws(5)": ["pattern(10)"],
    f"xtlogit seen {X}, i(id)": ["pr"],
    f"xtprobit seen {X}, i(id)": ["pr"],
    f"xtmlogit y {X}, i(id) covariance(shared)": ["pr outcome(2)"],
    f"xtmlogit y {X}, i(id) fe": ["pu0 outcome(2)"],
    f"ologit y {X}": ["pr outcome(2)"],
    f"poisson w {X}, exposure(v)": ["n", "pr(2)"],
    f"nbreg many {X}": ["pr(1,3)"],
    f"tobit z {X}, ll(5)": ["ystar(5,.)", "e(x,.)"],
    f"glm many {X}, family(gamma) link(log)": ["mu"],
    f"hetprobit d {X}, het(x)": ["pr"],
    f"heckman z {X}, select(d = x a)": ["ycond"],
    f"xtologit y {X}, i(id)": ["pr outcome(2)"],
    f"melogit seen {X} || id:": ["marginal"],
    OWN_PROGRAM: [""],
}


def plain_effects(stata, statistic):
    session, step, effects = stata._session, 1e-4, []
    data = session.data
    for name in "xv":
        sides = []
        for sign in "+-":
            session.data = data.copy()
            stata.run(f"replace {name} = {name} {sign} {step}\nset type double")
            stata.run(f"predict double found, {statistic}")
            sides.append(stata.column("found")[session.e.in_sample(data)].mean())
        effects.append((sides[0] - sides[1]) / (2 * step))
    session.data = data
    return effects


@pytest.mark.parametrize("fit", FITS, ids=lambda fit: fit.split()[0])
def test_effects_are_plain_differences(panel, by_differences, fit):
    panel.run("""keep in 1/240
        generate shown = z + s > 5
        generate seen = z + t * v / 8 > 5
        generate many = ceil(exp(z / 4))""")
    panel.run(fit)
    for statistic in FITS[fit]:
        panel.run(f"margins, dydx({X}) predict({statistic})")
        found = panel.matrix("r(table)")[:2, :2]
        expected = by_differences(panel, lambda s=statistic: plain_effects(panel, s))
        assert_allclose(found, expected, rtol=2e-4, atol=1e-7)


def test_a_prediction_stored_as_float_gets_a_note(panel):
    panel.run(OWN_PROGRAM.replace("generate `varlist'", "generate float `varlist'"))
    assert "stores its prediction as a float" in panel.run("margins")
