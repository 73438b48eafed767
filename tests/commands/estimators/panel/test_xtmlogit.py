import numpy as np
import pytest


@pytest.fixture
def panel(stata):
    random = np.random.default_rng(3)
    unit = np.repeat(np.arange(1, 301), 5)
    x = random.normal(size=len(unit))
    effects = random.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1.5]], 300)[unit - 1]
    utilities = np.column_stack([0 * x, 0.7 * x + effects[:, 0], -0.4 * x + effects[:, 1]])
    y = 1 + np.argmax(utilities + random.gumbel(size=utilities.shape), axis=1)
    noise = random.integers(1, 4, len(unit))
    stata.load(id=unit, t=np.tile(np.arange(5), 300), x=x, y=y, z=unit % 2, noise=noise)
    stata.run("xtset id t")
    return stata


def test_statas_log_is_reproduced_line_by_line(stata, reference_data):
    printed = stata.run(
        f'use "{reference_data}/sdhouse"\n'
        "xtmlogit status c.sec8##c.time, i(id) base(0) covariance(unstructured)"
    )
    for value in ("-1178.1888", "-1163.1103", "-1157.7496", "-1157.6259", "-1157.6253"):
        assert f"Log likelihood = {value}  \n" in printed
    assert (
        "       var(u2)|   3.818815   .7779019                       2.56175    5.692728" in printed
    )


def test_the_structures_nest(panel):
    values = {}
    for structure in ("shared", "identity", "independent", "exchangeable", "unstructured"):
        panel.run(f"xtmlogit y x, base(1) covariance({structure})")
        values[structure] = panel.e["ll"]
    assert values["identity"] < values["independent"] < values["unstructured"]
    assert (
        max(values["shared"], values["identity"]) < values["exchangeable"] < values["unstructured"]
    )


def test_identity_is_independent_with_equal_variances(panel):
    panel.run("xtmlogit y x, base(1) covariance(identity)")
    equal = panel.matrix("e(b)"), panel.matrix("e(V)")
    panel.run("constraint 1 _b[/var(u2)] = _b[/var(u3)]\nxtmlogit y x, base(1) constraints(1)")
    np.testing.assert_allclose(panel.matrix("e(b)"), equal[0], atol=1e-5)
    np.testing.assert_allclose(panel.matrix("e(V)"), equal[1], atol=1e-6)


def test_the_three_integration_methods_agree(panel):
    values = []
    for method in ("mvaghermite) intpoints(15", "ghermite) intpoints(30", "halton) intpoints(3000"):
        panel.run(f"xtmlogit y x, covariance(unstructured) intmethod({method})")
        values.append(panel.e["ll"])
    assert values == pytest.approx([values[0]] * 3, abs=0.02)


def test_lrmodel_compares_with_the_constant_only_fit(panel):
    panel.run("xtmlogit y, base(1)")
    null = panel.e["ll"]
    assert "LR chi2(2)" in panel.run("xtmlogit y x, base(1) lrmodel")
    assert panel.e["chi2"] == pytest.approx(2 * (panel.e["ll"] - null), abs=1e-3)
    panel.fails("xtmlogit y x, lrmodel vce(robust)", 198, "lrmodel")


def test_startgrid_lists_each_node_and_starts_at_the_best(panel):
    lines = panel.run("xtmlogit y x, startgrid(.1 1 9)").splitlines()
    nodes = [float(line.split()[-1]) for line in lines if line.startswith("Grid node")]
    assert len(nodes) == 3 and panel.matrix("e(ilog)")[0, 0] == pytest.approx(max(nodes), abs=1e-3)


def test_a_variance_that_goes_to_zero_is_named(panel):
    panel.run("replace noise = 1 + mod(t + id, 3)")
    assert "var(u2), var(u3) went to zero" in panel.run("xtmlogit noise x, base(1)")
    assert panel.e["ll"] == pytest.approx(panel.e["ll_c"], abs=1e-3)


def test_a_large_grid_suggests_halton_and_a_huge_one_is_refused(stata):
    stata.run("webuse wagepan\nkeep if nr < 400")
    stata.run("generate five = min(occupation, 5)")
    assert "intmethod(halton)" in stata.run("capture noisily xtmlogit five, iterate(0)")
    with pytest.raises(Exception, match="halton"):
        stata.run("xtmlogit occupation, intpoints(30)")


def test_estat_sd_transforms_the_variances(panel):
    panel.run("xtmlogit y x, base(1) covariance(unstructured)")
    v2, v3, c = (panel.value(f"_b[/{name}]") for name in ("var(u2)", "var(u3)", "cov(u2,u3)"))
    error = panel.value("_se[/var(u2)]")
    assert "corr(u2,u3)|" in panel.run("estat sd")
    assert panel.matrix("r(b)")[0] == pytest.approx([v2**0.5, v3**0.5, c / (v2 * v3) ** 0.5])
    assert panel.matrix("r(V)")[0, 0] == pytest.approx(error**2 / (4 * v2))


def test_quadchk_refits_and_leaves_the_results(panel):
    panel.run("xtmlogit y x, intp(12)")
    value = panel.e["ll"]
    panel.run("quadchk, nooutput")
    compared = panel.matrix("r(table)")[0]
    assert panel.e["ll"] == value and panel.e["n_quad"] == 12
    panel.run("xtmlogit y x, intpoints(16)")
    assert compared[2] == pytest.approx(panel.e["ll"], abs=1e-5)
    panel.fails("replace x = 0 in 1\nquadchk", 459, "data have changed")


def test_fe_with_two_outcomes_is_clogit(panel):
    panel.run("generate two = y == 2\nclogit two x, group(id)")
    expected = panel.value("_b[x]"), panel.value("_se[x]"), panel.e["ll_0"]
    panel.run("xtmlogit two x, fe base(0) favor(space) force nodots")
    assert (panel.value("_b[1:x]"), panel.value("_se[1:x]"), panel.e["ll_0"]) == pytest.approx(
        expected
    )


def test_fe_names_a_covariate_that_never_varies_within_panels(panel):
    assert "note: z omitted because of no within-group variance." in panel.run("xtmlogit y x z, fe")


def test_a_sample_of_permutations_follows_its_seed(panel):
    values = []
    for seed in (1, 1, 2):
        panel.run(f"xtmlogit y x, fe rsample(30, rseed({seed}))")
        values.append(panel.e["ll"])
    assert values[0] == values[1] != values[2]
    assert panel.e["vce"] == "robust" and panel.e["nperm_sampled"] < panel.e["nperm"]


def test_lags_are_columns_like_any_other(panel):
    panel.run("generate double before = L.x\nxtmlogit y x before")
    by_hand = panel.matrix("e(b)")
    assert "L1. |" in panel.run("xtmlogit y x L.x")
    np.testing.assert_allclose(panel.matrix("e(b)"), by_hand)


@pytest.mark.parametrize(
    ("commands", "rc", "saying"),
    [
        ("xtset, clear\nxtmlogit y x", 459, "xtset"),
        ("replace t = 0 in 2\nxtset id t", 451, "repeated time values"),
        ('generate s = "a"\nxtmlogit s x', 109, "string"),
        ("xtmlogit y x if y == 1", 148, "only one outcome"),
        ("xtmlogit y x if x > 99", 2000, "no observations"),
        ("xtmlogit y x, baseoutcome(7)", 459, "7 is not a value of y"),
        ("xtmlogit y x, fe intpoints(5)", 198, "option intpoints() not allowed"),
        ("xtmlogit y x, rsample(5)", 198, "option rsample() not allowed"),
        ("xtmlogit y x, intburn(5)", 198, "intmethod(halton)"),
        ("xtmlogit y x, fe rsample(0)", 198, "percentage"),
        ("xtset id\nxtmlogit y x, fe rsample(5)", 459, "time variable"),
        ("xtmlogit y x [fw=noise]", 407, "same id"),
        ("xtmlogit y x, vce(cluster noise)", 498, "not nested"),
        ("xtmlogit y x [aw=z]", 101, "aweights not allowed"),
        ("xtmlogit y x, constraints(9)", 412, "constraint 9 not found"),
        ("xtmlogit y i.x", 452, "factor variables may not contain"),
        ("xtmlogit", 301, "last estimates not found"),
    ],
)
def test_bad_input_names_its_cause(panel, commands, rc, saying):
    panel.fails(commands, rc, saying)


@pytest.mark.parametrize("command", ["mlogit", "mprobit", "xtmlogit"])
@pytest.mark.parametrize("level", [1, 2])
def test_an_outcome_that_one_level_never_shows_converges(panel, command, level):
    panel.run(f"replace y = 2 if y == 3 & noise == {level}\n{command} y x i.noise, baseoutcome(1)")
    assert panel.value("_se[3:2.noise]") > 20 and 0 < panel.value("_se[3:x]") < 1


def test_a_variance_is_named_as_it_is_printed(stata):
    stata.run("webuse wagepan\ngenerate job = ceil(occupation / 3)")
    stata.run("constraint 1 [/]var(u2) = [/]var(u3)\nxtmlogit job exper, base(1) constraints(1)")
    assert stata.value("[/]var(u2)") == pytest.approx(stata.value("_b[/var(u3)]"))
    stata.fails("xtmlogit lwage exper in 1/500", 149, "is it continuous?")


@pytest.mark.parametrize("model", ["re", "fe"])
def test_an_outcome_that_never_occurs_under_an_indicator(stata, model):
    stata.run("webuse wagepan\ngenerate job = ceil(occupation / 3)\ngenerate s = job > 1 & union")
    assert "outcome 1 never occurs where s is 1" in stata.run(f"xtmlogit job s, {model}")


def test_a_large_grid_is_announced_before_the_fit(panel):
    command = "xtmlogit y x in 1/50, iterate(0) nolog"
    printed = panel.run(f"{command} intpoints(45)")
    note = "note: this fit needs 2,025 nodes for each panel (45 points in each of 2 dimensions);"
    assert printed.index(note) < printed.index("intmethod(halton) is quicker")
    assert "needs" not in panel.run(command)
