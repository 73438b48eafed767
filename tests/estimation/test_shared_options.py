"""Every estimator goes through the shared options, each checked against something independent."""

from typing import NamedTuple

import numpy as np
import pytest

from pystatml.commands.help.stored import disagreements
from pystatml.commands.table import COMMANDS

PANELS, PERIODS, ALTERNATIVES = 150, 4, 3
FEW_POINTS = 40


class Model(NamedTuple):
    """`command` has {x} for the covariates and {rest} for weights; a comma ends it."""

    command: str
    #: What is independent: "row", "id" (the panel) or "case".
    unit: str
    #: The equation that holds the coefficients of x1 and x2.
    eq: str
    choice_data: bool = False
    #: Simulated fits deal their draws by position, so copies of a unit get other draws.
    tolerance: float = 1e-5
    #: What {points} stands for where two fits get other draws. Elsewhere a few points will do.
    points: int = FEW_POINTS


MODELS = {
    "probit": Model("probit binary {x} {rest},", "row", "binary"),
    "logit": Model("logit binary {x} {rest},", "row", "binary"),
    "mlogit": Model("mlogit outcome {x} {rest}, baseoutcome(1)", "row", "2"),
    "clogit": Model("clogit binary {x} {rest}, group(id)", "id", "binary"),
    "clogit, one positive": Model("clogit choice {x} {rest}, group(case)", "case", "choice", True),
    "xtmlogit, re": Model("xtmlogit outcome {x} {rest}, i(id) baseoutcome(1)", "id", "2"),
    "xtmlogit, fe": Model("xtmlogit outcome {x} {rest}, i(id) baseoutcome(1) fe", "id", "2"),
    "cmmprobit": Model(
        "cmmprobit choice {x} {rest}, intpoints({points})", "case", "alt", True, 5e-3, 800
    ),
    "asmprobit": Model(
        "asmprobit choice {x} {rest}, case(case) alternatives(alt) intpoints({points}) corr(ind)",
        "case", "alt", True, 5e-3, 800,
    ),
    "mvprobit": Model(
        "mvprobit (binary = {x}) (second = x1) {rest}, halton draws({points})",
        "row", "binary", False, 1e-2, 400,
    ),
    "mixlogit": Model(
        "mixlogit choice {x} {rest}, group(case) id(id) rand(gain) nrep({points})",
        "id", "Mean", True, 5e-3, 1000,
    ),
    "mixlogitwtp": Model(
        "mixlogitwtp choice {x} {rest}, group(case) id(id) price(worth) nrep(100)",
        "id", "Mean", True, 1e-2,
    ),
    "cmmixlogit": Model(
        "cmmixlogit choice {x} {rest}, random(split) base(1) intpoints(10)", "case", "alt", True
    ),
    "cmxtmixlogit": Model(
        "cmxtmixlogit choice {x} {rest}, random(split) base(1) intpoints(10)", "id", "alt", True
    ),
    "nlogit": Model(
        "nlogit choice {x} {rest} || nest: || alt:, case(case) base(1)", "case", "alt", True
    ),
    "cmrologit": Model("cmrologit rank {x} {rest},", "case", "_", True),
    "cmroprobit": Model(
        "cmroprobit rank {x} {rest}, intpoints(20) nopivot", "case", "alt", True, 5e-3
    ),
    "lclogitml2": Model(
        "lclogitml2 choice {x} {rest}, rand(split) group(case) id(id) nclasses(2) starts(2)",
        "id", "Fix", True,
    ),
    "gllamm": Model("gllamm outcome {x} {rest}, i(id) link(mlogit) adapt", "id", "c2"),
    "cmclogit": Model("cmclogit choice {x} {rest}, basealternative(1)", "case", "alt", True),
    "asclogit": Model(
        "asclogit choice {x} {rest}, case(case) alternatives(alt) base(1)", "case", "alt", True
    ),
    "mprobit": Model("mprobit outcome {x} {rest}, baseoutcome(1)", "row", "2"),
    "biprobit": Model("biprobit (binary = {x}) (second = x1) {rest},", "row", "binary"),
    "heckprobit": Model("heckprobit binary {x} {rest}, select(second = x1 spur)", "row", "binary"),
    "xtlogit, re": Model("xtlogit binary {x} {rest}, i(id)", "id", "binary"),
    "xtlogit, fe": Model("xtlogit binary {x} {rest}, i(id) fe", "id", "binary"),
    "xtprobit": Model("xtprobit binary {x} {rest}, i(id)", "id", "binary"),
    "femlogit": Model("femlogit outcome {x} {rest}, group(id) baseoutcome(1)", "id", "2"),
    "ologit": Model("ologit grade {x} {rest},", "row", "grade"),
    "oprobit": Model("oprobit grade {x} {rest},", "row", "grade"),
    "poisson": Model("poisson events {x} {rest}, exposure(w)", "row", "events"),
    "nbreg": Model("nbreg events {x} {rest},", "row", "events"),
    "glm": Model("glm grade {x} {rest}, family(binomial 2) link(cloglog)", "row", "grade"),
    "tobit": Model("tobit amount {x} {rest}, ll(0) ul(2)", "row", "amount"),
    "intreg": Model("intreg low high {x} {rest},", "row", "model"),
    "heckman": Model("heckman amount {x} {rest}, select(second = x1 spur)", "row", "amount"),
    "hetprobit": Model("hetprobit binary {x} {rest}, het(x1)", "row", "binary"),
    "ivprobit": Model("ivprobit binary {x} (driven = spur lever) {rest},", "row", "binary"),
    "xtologit": Model("xtologit grade {x} {rest}, i(id) intpoints(9)", "id", "grade"),
    "xtoprobit": Model("xtoprobit grade {x} {rest}, i(id) intpoints(9)", "id", "grade"),
    "gllamm, poisson": Model("gllamm events {x} {rest}, i(id) f(poisson) adapt", "id", "events"),
    "cloglog": Model("cloglog binary {x} {rest},", "row", "binary"),
    "zip": Model("zip events {x} {rest}, inflate(x1)", "row", "events"),
    "melogit": Model("melogit binary {x} {rest} || id:,", "id", "binary"),
}  # fmt: skip


def panel_columns(random):
    rows = PANELS * PERIODS
    unit = np.repeat(np.arange(PANELS), PERIODS)
    x1, x2 = random.normal(size=(2, rows))
    effects = 1.1 * random.normal(size=(PANELS, 3))[unit]
    utilities = np.outer(x1, [0, 0.8, -0.5]) + np.outer(x2, [0, 0.5, 0.4]) + effects * [0, 1, 1]
    shared = random.normal(size=rows)
    amount = 0.6 * x1 + 0.4 * x2 + effects[:, 0] + shared
    lever, noise = np.random.default_rng(8).normal(size=(2, rows))
    return {
        "amount": amount,
        "grade": np.digitize(amount, [-0.7, 0.8]),
        "events": np.floor(np.exp(amount / 2 + 0.5)),
        "low": np.where(amount < -1, np.nan, np.floor(amount)),
        "high": np.where(amount > 2, np.nan, np.ceil(amount)),
        "lever": lever,
        "driven": lever + noise + 0.5 * shared,
        "id": unit + 1,
        "row": np.arange(1, rows + 1),
        "x1": x1,
        "x2": x2,
        "outcome": 1 + np.argmax(utilities + random.gumbel(size=(rows, 3)), axis=1),
        "binary": amount > 0,
        "second": 0.3 + 0.5 * x1 + 0.6 * shared + (spur := random.normal(size=rows)) > 0,
        # Part of the second outcome's error, which the first does not share.
        "spur": spur + np.sin(np.arange(rows)),
        "w": random.integers(1, 4, PANELS)[unit],
        "region": unit // 5,
    }


def choice_columns(random):
    cases = PANELS * 2
    case = np.repeat(np.arange(cases), ALTERNATIVES)
    x1, x2 = random.normal(size=(2, cases, ALTERNATIVES))
    errors = random.normal(size=(cases, ALTERNATIVES)) @ np.array(
        [[1, 0, 0], [0, 1, 0.4], [0, 0, 1]]
    )
    tastes = 0.9 + 0.8 * np.repeat(random.normal(size=PANELS), 2)[:, None]
    utilities = tastes * x1 + 0.6 * x2 + errors
    is_chosen = (utilities == utilities.max(axis=1, keepdims=True)).ravel()
    return {
        "case": case + 1,
        "id": case // 2 + 1,
        "alt": np.tile(np.arange(1, ALTERNATIVES + 1), cases),
        "x1": x1.ravel(),
        "x2": x2.ravel(),
        "gain": np.maximum(x1, 0).ravel(),
        "choice": is_chosen,
        "w": random.integers(1, 4, PANELS)[case // 2],
        "region": case // 10,
        "rank": utilities.argsort(axis=1).argsort(axis=1).ravel() + 1,
        # It draws most persons to what they choose, and repels the others.
        "split": random.normal(size=len(case)) + is_chosen * np.where(case // 2 % 7 < 2, -1.5, 1.5),
        "nest": np.tile([1, 2, 2], cases),
        # Part of the error, which counts for more with some persons than with others.
        "worth": (
            (errors + random.normal(size=errors.shape)) * np.exp(0.8 - tastes) ** 0.5
        ).ravel(),
    }


_PLAIN_FITS = {}


class Fitter:
    def __init__(self, stata, model):
        self.stata, self.model, self.points = stata, model, FEW_POINTS
        self.columns = (choice_columns if model.choice_data else panel_columns)(
            np.random.default_rng(7)
        )
        self.load(self.columns)

    def load(self, columns):
        self.stata.load(**columns)
        if self.model.choice_data:
            is_panel = self.model.command.startswith("cmxt")
            self.stata.run("cmset id case alt" if is_panel else "cmset case alt")

    def line(self, options="", x="x1 x2", rest=""):
        if self.model.command.startswith("me") and rest.startswith(
            "["
        ):  # the groups' weight is an option
            kind, expression = rest[1:-1].split("=", 1)
            self.stata.run(f"capture drop weight\ngenerate double weight = {expression}")
            rest, options = "", f"{kind}(weight) {options}"
        return f"{self.model.command.format(x=x, rest=rest, points=self.points)} {options}"

    def __call__(self, options="", x="x1 x2", rest="", prefix=""):
        self.printed = self.stata.run(prefix + self.line(options, x, rest))
        return self.stata.matrix("e(b)")[0], self.stata.matrix("e(V)")

    def plain(self):
        """The fit without options of the data as they were made, which many tests compare with."""
        if self.model not in _PLAIN_FITS:
            _PLAIN_FITS[self.model] = self()
        return _PLAIN_FITS[self.model]

    def assert_same(self, first, second, tolerance=None):
        tolerance = tolerance or self.model.tolerance
        errors = np.sqrt(np.diag(first[1]))
        assert np.all(np.abs(first[0] - second[0]) <= 10 * tolerance * errors)
        np.testing.assert_allclose(np.sqrt(np.diag(second[1])), errors, rtol=10 * tolerance)


@pytest.fixture(params=MODELS)
def fit(request, stata):
    return Fitter(stata, MODELS[request.param])


def test_frequency_weights_equal_expanded_data(fit):
    fit.points = fit.model.points
    weighted, size, value = fit(rest="[fw=w]"), fit.stata.e["N"], fit.stata.e["ll"]
    estimator = COMMANDS.find(fit.model.command.split()[0]).handler
    assert disagreements(estimator, fit.stata.e) == []
    robust = fit("vce(robust)", rest="[fw=w]")
    rows = np.repeat(np.arange(len(fit.columns["w"])), fit.columns["w"])
    copy = np.concatenate([np.arange(w) for w in fit.columns["w"]])
    expanded = {name: values[rows] for name, values in fit.columns.items()}
    fit.load(
        expanded | {name: 10 * expanded[name] + copy for name in ("id", "case") if name in expanded}
    )
    fit.assert_same(weighted, fit())
    assert fit.stata.e["N"] == size
    assert fit.stata.e["ll"] == pytest.approx(value, rel=fit.model.tolerance)
    fit.assert_same(robust, fit("vce(robust)"))


def test_sampling_weights_are_importance_weights_with_a_robust_variance(fit):
    # Where BFGS stops depends on the scale of the weights, as it does in Stata.
    exact = "technique(nr)" if "mprobit choice" in fit.model.command else ""
    fit.assert_same(fit(exact, rest="[pw=w/3]"), fit(f"robust {exact}", rest="[iw=w]"), 1e-5)


def test_a_constraint_equals_the_reparametrized_model(fit):
    stata, eq = fit.stata, fit.model.eq
    equations = [eq, eq[:-1] + "3"] if eq.endswith("2") else [eq]
    if fit.model.command.startswith("ivprobit"):  # its reduced form has the covariates too
        equations.append("driven")
    for number, name in enumerate(equations, 1):
        stata.run(f"constraint {number} [{name}]x2 = 2*[{name}]x1")
    fit(f"constraints(1/{len(equations)})")
    constrained = [stata.value(text) for text in (f"_b[{eq}:x1]", f"_se[{eq}:x1]", "e(ll)")]
    assert stata.matrix("e(Cns)").shape == (len(equations), len(stata.matrix("e(b)")[0]) + 1)
    assert " ( 1)  " in fit.printed
    stata.run("generate double both = x1 + 2*x2")
    fit(x="both")
    direct = [stata.value(text) for text in (f"_b[{eq}:both]", f"_se[{eq}:both]", "e(ll)")]
    assert constrained == pytest.approx(direct, rel=1e-4)


def test_the_sandwich_matches_numerical_scores(fit):
    """A cluster's score, times the model-based variance, is the slope of b in its weight."""
    fit.load(fit.columns | {"part": fit.columns["id"] % 3})
    variance = fit("vce(cluster part)")[1]
    fit.stata.run("matrix start = e(b)")
    influence = []
    for part in range(3):
        up, down = (
            fit("from(start) nrtolerance(1e-12)", rest=f"[iw=1 + {step}*(part == {part})]")[0]
            for step in (0.01, -0.01)
        )
        influence.append((up - down) / 0.02)
    expected = 1.5 * np.sum(np.square(influence), axis=0)
    np.testing.assert_allclose(np.sqrt(np.diag(variance)), np.sqrt(expected), rtol=0.02, atol=3e-4)


def test_robust_is_clustering_on_the_unit(fit):
    fit.assert_same(fit("vce(robust)"), fit(f"cluster({fit.model.unit})"), 1e-9)
    assert "pseudolikelihood" in fit.printed


def test_the_three_variances_are_consistent(fit):
    """The sandwich is V_oim inv(V_opg) V_oim, times G/(G-1)."""
    oim, opg, robust = (fit(f"vce({kind})")[1] for kind in ("oim", "opg", "robust"))
    units = fit.stata.e.get("N_clust", fit.stata.e["N"])
    expected = oim @ np.linalg.pinv(opg, hermitian=True) @ oim * units / (units - 1)
    np.testing.assert_allclose(robust, expected, rtol=1e-6, atol=1e-10)


def test_row_order_does_not_matter(fit):
    if fit.model.unit == "row":
        fit.points = fit.model.points
    first = fit()
    fit.stata.run("generate double key = runiform()\nsort key")
    keys = fit.stata.column("key").copy()
    fit.assert_same(first, fit(), fit.model.tolerance if fit.model.unit == "row" else 1e-7)
    np.testing.assert_array_equal(fit.stata.column("key"), keys)


@pytest.mark.parametrize("technique", ["bhhh", "bfgs", "dfp", "bfgs 2 nr 1"])
def test_every_technique_finds_the_maximum(fit, technique):
    fit.assert_same(fit.plain(), fit(f"technique({technique}) vce(oim)"), 1e-3)


def test_starting_at_the_maximum_takes_one_step(fit):
    first = fit()
    fit.stata.run("matrix start = e(b)")
    fit.assert_same(first, fit("from(start)"), 1e-4)
    assert fit.stata.e["ic"] <= 2


def test_a_collinear_term_is_omitted(fit):
    fit()
    value = fit.stata.e["ll"]
    fit.stata.run("generate double twice = 2*x1 - x2")
    fit(x="x1 x2 twice")
    assert "note: twice omitted because of collinearity." in fit.printed
    assert "(omitted)" in fit.printed
    assert fit.stata.e["ll"] == pytest.approx(value, rel=1e-9)


def test_by_equals_if(fit):
    fit.stata.run("generate half = mod(id, 2)")
    restricted = fit(rest="if half == 1")
    used = fit.stata.value("e(N)")
    fit.assert_same(restricted, fit(prefix="bysort half: "), max(fit.model.tolerance, 1e-7))
    fit.stata.run("generate used = e(sample)")
    assert fit.stata.column("used").sum() == used
    assert not np.any(fit.stata.column("used") * (fit.stata.column("half") == 0))


def test_svy_with_one_stratum_is_weighted_clustering(fit):
    clustered = fit("vce(cluster region)", rest="[pw=w]")
    fit.stata.run("svyset region [pw=w]")
    fit.assert_same(clustered, fit(prefix="svy: "), 1e-7)
    assert fit.stata.e["df_r"] == len(set(fit.columns["region"])) - 1


def test_replay_prints_the_same_table(fit):
    fit("nolog level(90)")
    replayed = fit.stata.run(f"{fit.line().split()[0]}, level(90)")
    assert "[90% conf. interval]" in replayed
    assert fit.printed.endswith(replayed)


def test_running_out_of_iterations_fails_but_stores(fit):
    fit.stata.fails(fit.line("iterate(1)"), 430, "convergence not achieved")
    assert fit.stata.e["converged"] == 0


def test_an_unknown_option_is_refused_by_name(fit):
    fit.stata.fails(fit.line("nosuch"), 198, "option nosuch not allowed")


def test_the_jackknife_equals_leaving_out_clusters_by_hand(fit):
    fit.load(fit.columns | {"part": fit.columns["id"] % 4})
    left_out = np.array([fit(rest=f"if part != {part}")[0] for part in range(4)])
    variance = fit("vce(jackknife, cluster(part))")[1]
    np.testing.assert_allclose(np.diag(variance), 3 * left_out.var(axis=0), rtol=2e-3, atol=1e-9)


def test_the_bootstrap_draws_whole_units(fit):
    model_based = fit("vce(robust)")[1]
    variance = fit("vce(bootstrap, reps(20) seed(3))")[1]
    e = fit.stata.e
    assert e["N_reps"] + e["N_misreps"] == 20 and e["N_reps"] >= 17
    assert e.get("clustvar", "row") == fit.model.unit
    position = list(e["b"].columns).index(f"{fit.model.eq}:x1".removeprefix("_:"))
    assert 0.5 < np.sqrt(variance[position, position] / model_based[position, position]) < 2


def test_the_scale_of_sampling_weights_does_not_matter(fit):
    fit.assert_same(fit(rest="[pw=w]"), fit(rest="[pw=w/1e9]"), 1e-3)


@pytest.mark.parametrize(
    "fit",
    [
        "cmrologit", "mixlogitwtp", "cmxtmixlogit", "xtlogit, re", "xtprobit", "xtologit",
        "melogit", "gllamm, poisson",
    ],
    indirect=True,
)  # fmt: skip
def test_predicted_scores_give_the_robust_variance(fit):
    robust, stata = fit("vce(robust)")[1], fit.stata
    stata.run("predict double score*, scores")
    scores = np.array([stata.column(f"score{place + 1}") for place in range(len(robust))])
    parts, units = stata.matrix("e(V_modelbased)") @ scores, stata.e["N_clust"]
    np.testing.assert_allclose(np.sum(parts**2, 1) * units / (units - 1), np.diag(robust), 2e-3)


# These take none of the options of a likelihood, or not all of its weights and prefixes.
OTHERS = {
    "ivregress": "ivregress 2sls amount {x} (driven = spur lever) {rest},",
    "areg": "areg amount {x} {rest}, absorb(region)",
    "dprobit": "dprobit binary {x} {rest},",
    "heckman, twostep": "heckman amount {x} {rest}, select(second = x1 spur) twostep",
    "ivprobit, twostep": "ivprobit binary {x} (driven = spur lever) {rest}, twostep",
}


@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.parametrize(
    "check",
    [
        test_row_order_does_not_matter, test_by_equals_if,
        test_an_unknown_option_is_refused_by_name,
        test_the_jackknife_equals_leaving_out_clusters_by_hand,
    ],
)  # fmt: skip
def test_the_other_estimators(stata, name, check):
    check(Fitter(stata, Model(OTHERS[name], "row", "_")))
