"""Panel logits on the bundled data, against figures from the scripts in scripts/references/."""

import pytest

# lme4 1.1.31, glmer with nAGQ = 50 (wagepan.R). It estimates sigma_u, and we its logged square.
RANDOM_EFFECTS = {
    "_b[exper]": (-0.03803758, 0.02382586),
    "_b[married]": (0.2940002, 0.1581636),
    "_b[_cons]": (-2.348503, 0.2227758),
    "exp(_b[/lnsig2u] / 2)": (3.080979, 0.1818105),
}
# survival 3.5.3, clogit (wagepan.R).
FIXED_EFFECTS = {"_b[exper]": (-0.0468177, 0.02490646), "_b[married]": (0.2861787, 0.1692734)}
# survival 3.5.3, clogit on all orderings of each man's jobs (wagepan.R).
FIXED_MULTINOMIAL = {
    "_b[1:exper]": (0.106974, 0.02637833),
    "_b[1:married]": (0.2283214, 0.1782113),
    "_b[3:exper]": (-0.1136405, 0.02565417),
    "_b[3:married]": (0.02569304, 0.1836472),
}
# SciPy 1.17.1, integrating on a grid (random_intercepts.py): one shared effect, then two.
SHARED_SLOPES = [
    (-0.02842403, 0.02146679), (0.1300779, 0.1418717), (0.4185221, 0.1872429),
    (-0.003684212, 0.02267368), (-0.2200712, 0.1489181), (-0.07950432, 0.1935447),
]  # fmt: skip
SHARED_SD = (2.823827, 0.1506242)
UNSTRUCTURED_SLOPES = [
    (0.0749614, 0.02520896), (0.1096172, 0.1661726), (-0.9172303, 0.2401025),
    (-0.09521629, 0.02442271), (-0.2634631, 0.1635337), (-0.1242568, 0.1991376),
]  # fmt: skip
UNSTRUCTURED = [(12.97939, 1.435139), (6.932399, 0.8305953), (4.952126, 0.8582278)]


@pytest.fixture
def men(stata):
    stata.run("webuse wagepan\ngenerate job = 1 + (occupation > 4) + (occupation > 6)")
    return stata


def slopes(figures, first, third):
    names = [f"_b[{eq}:{x}]" for eq in (first, third) for x in ("exper", "married", "_cons")]
    return dict(zip(names, figures, strict=True))


def assert_fit(stata, ll, figures):
    """Each expression lies within 0.01 standard errors, and its standard error within 0.2%."""
    assert stata.e["ll"] == pytest.approx(ll, abs=2e-3)
    for expression, (value, error) in figures.items():
        stata.run(f"nlcom {expression}")
        assert stata.r["b"].iloc[0, 0] == pytest.approx(value, abs=0.01 * error), expression
        assert stata.r["V"].iloc[0, 0] ** 0.5 == pytest.approx(error, rel=2e-3), expression


def test_xtlogit_re_agrees_with_lme4(men):
    men.run("xtlogit union exper married, intpoints(60)")
    assert_fit(men, -1669.508444, RANDOM_EFFECTS)


def test_xtlogit_fe_agrees_with_survival(men):
    men.run("xtlogit union exper married, fe")
    assert_fit(men, -738.536094, FIXED_EFFECTS)


def test_xtmlogit_fe_agrees_with_survival(men):
    men.run("xtmlogit job exper married, fe baseoutcome(2)")
    assert_fit(men, -1396.157086, FIXED_MULTINOMIAL)


def test_xtmlogit_with_a_shared_effect_agrees_with_brute_force(men):
    men.run("xtmlogit job exper married, baseoutcome(2) covariance(shared) intpoints(60)")
    variance = f"_b[{men.e['b'].columns[-1]}]"
    assert_fit(men, -3804.868733, slopes(SHARED_SLOPES, 1, 3) | {f"sqrt({variance})": SHARED_SD})


def test_xtmlogit_with_correlated_effects_agrees_with_brute_force(men):
    men.run("xtmlogit job exper married, baseoutcome(2) covariance(unstructured) intpoints(40)")
    names = ["_b[/var(u1)]", "_b[/var(u3)]", "_b[/cov(u1,u3)]"]
    effects = dict(zip(names, UNSTRUCTURED, strict=True))
    assert_fit(men, -3279.517232, slopes(UNSTRUCTURED_SLOPES, 1, 3) | effects)


def test_gllamm_agrees_with_brute_force(men):
    men.run(
        "gllamm job exper married, i(nr) link(mlogit) family(binomial) basecategory(2) "
        "adapt nip(60)"
    )
    effect = {"abs(_b[nr1:_cons])": SHARED_SD}
    assert_fit(men, -3804.868733, slopes(SHARED_SLOPES, "c1", "c3") | effect)
