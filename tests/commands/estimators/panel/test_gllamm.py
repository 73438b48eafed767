import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_softmax, logsumexp

EXPAND = """
generate response = _n
expand 3
bysort response: generate alt = _n
generate chosen = alt == y
tabulate alt, generate(a)
generate other = alt > 1
eq a2: a2
eq define third: a3
eq other
"""
LONG = "i(school) link(mlogit) family(binom) expand(response chosen"


@pytest.fixture
def pupils(stata):
    random = np.random.default_rng(5)
    school, x = np.repeat(np.arange(60), 8), random.normal(size=480)
    effects = random.normal(size=(60, 3))[school] * [0, 1, 1.2]
    y = 1 + np.argmax(np.outer(x, [0, 1, -0.5]) + effects + random.gumbel(size=(480, 3)), axis=1)
    stata.load(school=school, x=x, y=y)
    return stata


@pytest.fixture
def expanded(pupils):
    pupils.run(EXPAND + "generate double z = sin(_n) + chosen / 2")
    return pupils


@pytest.mark.parametrize(
    "options, value, variance",
    [
        ("eq(other) nip(4)", -1305.189, ".398"),
        ("eq(other) nip(16)", -1303.843, ".530"),
        ("nrf(2) eq(a2 third) nip(4)", -1300.950, ".352"),
        ("nrf(2) eq(a2 third) nip(8)", -1299.482, ".50"),
    ],
)
def test_the_tables_of_haan_and_uhlendorff(stata, reference_data, options, value, variance):
    stata.use(reference_data / "jspmix.dta")
    stata.run("rename tby y\nrename scy3 school" + EXPAND)
    stata.run(f"gllamm alt sex, {LONG} m) {options}")
    assert stata.e["ll"] == pytest.approx(value, abs=6e-4)
    assert stata.matrix("e(chol)")[0, 0] ** 2 == pytest.approx(float(variance), abs=5e-3)


def test_both_shapes_are_xtmlogit_with_a_shared_effect(pupils):
    pupils.run("xtmlogit y x, i(school) baseoutcome(1) covariance(shared) intpoints(8)")
    expected = pupils.e["ll"], pupils.value("_se[3:x]")
    printed = pupils.run("gllamm y x, i(school) link(mlogit) adapt")
    assert (pupils.e["ll"], pupils.value("_se[c3:x]")) == pytest.approx(expected, rel=1e-5)
    assert list(pupils.e["b"].columns) == ["c2:x", "c2:_cons", "c3:x", "c3:_cons", "sch1:_cons"]
    assert "number of level 2 units = 60" in printed and "sch1" not in printed
    assert "/sch1" in pupils.run("gllamm, allc")
    pupils.run(f"{EXPAND}gllamm alt x, {LONG} m) eqs(other) adapt")
    assert (pupils.e["ll"], pupils.value("_se[c3:x]")) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("option, structure", [("", "unstructured"), ("nocorrel", "independent")])
def test_the_printed_variances_are_xtmlogits(expanded, option, structure):
    expanded.run(
        f"xtmlogit y x if chosen, i(school) b(1) cov({structure}) intmethod(gh) intpoints(8)"
    )
    expected = [expanded.value(f"{kind}[/var(u3)]") for kind in ("_b", "_se")]
    printed = expanded.run(f"gllamm alt x, {LONG} m) nrf(2) eqs(a2 third) {option}")
    words = printed.partition("var(2):")[2].split()
    assert [float(word.strip("()")) for word in words[:2]] == pytest.approx(expected, rel=1e-3)
    assert ("cov(2,1): fixed at 0" in printed) == bool(option)
    assert list(expanded.e["b"].columns)[4:6] == ["sch1_1:a2", "sch1_2:a3"]


@pytest.mark.parametrize("form", ["o) noconstant", "m)"])
def test_covariates_that_differ_between_alternatives(expanded, form):
    expanded.run(f"gllamm alt z, {LONG} {form} eqs(other) nip(6)")
    z, chosen = (expanded.column(name).reshape(60, 8, 3, 1) for name in ("z", "chosen"))
    nodes, weights = np.polynomial.hermite_e.hermegauss(6)

    def value(b):
        slopes, constants = ([0, b[0], b[2]], [0, b[1], b[3]]) if form == "m)" else ([b[0]], [0])
        index = z * np.c_[slopes] + np.c_[constants] + np.outer([0, 1, 1], b[-1] * nodes)
        by_node = np.sum(chosen * log_softmax(index, axis=2), axis=(1, 2))
        return logsumexp(by_node, axis=1, b=weights / weights.sum()).sum()

    b = expanded.matrix("e(b)")[0]
    assert value(b) == pytest.approx(expanded.e["ll"], rel=1e-12)
    assert_allclose([value(b + h) - value(b - h) for h in 1e-5 * np.eye(len(b))], 0, atol=1e-9)


def test_another_base_category(pupils):
    pupils.run("xtmlogit y x, i(school) baseoutcome(2) covariance(shared) intpoints(8)")
    slope = pupils.value("_b[1:x]")
    printed = pupils.run("gllamm y x, i(school) link(mlogit) adapt basecategory(2) eform")
    assert pupils.value("_b[c1:x]") == pytest.approx(slope, rel=1e-4)
    assert "exp(b)" in printed


def test_starting_values_by_position_and_by_name(pupils):
    command = "gllamm y x, i(school) link(mlogit)"
    pupils.run("matrix start = (1, 0, -.5, 0, .7)")
    pupils.fails(f"{command} from(start)", 111, "extra parameter")
    pupils.run(f"{command} from(start) copy iterate(0)")
    assert_allclose(pupils.matrix("e(b)"), pupils.matrix("start"))
    pupils.run(f"{command} from(start) skip trace\nquadchk, nooutput")
    assert list(pupils.r["table"].columns) == ["p8", "p12", "p16"]


def test_equations_are_listed_and_dropped(expanded):
    assert expanded.run("eq drop a2\neq list") == "third: a3\nother: other\n"
    expanded.fails(f"gllamm alt x, {LONG} m) eqs(a2)", 111, "equation a2 not found")


@pytest.mark.parametrize(
    "command, rc, saying",
    [
        ("gllamm y x, i(school)", 198, "link(identity) is not supported"),
        ("gllamm y x, i(school) link(soprobit)", 198, "link(soprobit) is not supported"),
        ("gllamm y x, i(school) link(mlogit) family(poisson)", 198, "family(poisson)"),
        ("gllamm y x, i(response school) link(mlogit)", 198, "more than two levels"),
        ("gllamm y x, i(school) link(mlogit) ip(f)", 198, "ip(f)"),
        ("gllamm y x, i(school) link(mlogit) weight(w)", 198, "option weight"),
        ("gllamm y x, i(school) link(mlogit) copy", 198, "goes with from()"),
        (f"gllamm alt x, {LONG} m)", 498, "not identified"),
        (f"gllamm alt x, {LONG} m) nrf(2) eqs(a2)", 198, "names 2 equations"),
        (f"gllamm alt x, {LONG} m) nrf(2) eqs(a2 third) nip(4 6)", 198, "different numbers"),
        (f"gllamm alt x, {LONG}) eqs(other)", 198, "expand()"),
        (f"gllamm alt x in 2/l, {LONG} m) eqs(other)", 198, "choice sets that differ"),
        (f"eq x\ngllamm alt x, {LONG} m) eqs(x)", 198, "random slope of x"),
        (f"eq f: a2 a3\ngllamm alt x, {LONG} m) eqs(f)", 198, "factor loadings"),
    ],
)
def test_refusals(expanded, command, rc, saying):
    expanded.fails(command, rc, saying)


def test_fixed_points_that_miss_a_poisson_posterior_earn_a_note(stata):
    random = np.random.default_rng(1)
    cluster, x = np.repeat(np.arange(120), 5), random.normal(size=600)
    means = 20 * np.exp(0.3 * x + 0.5 * random.normal(size=120)[cluster])
    stata.load(id=cluster, x=x, y=random.poisson(means))
    assert "Give adapt" in stata.run("gllamm y x, i(id) family(poisson)")
    assert "Note" not in stata.run("gllamm y x, i(id) family(poisson) adapt")
