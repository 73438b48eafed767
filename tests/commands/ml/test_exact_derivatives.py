"""The derivatives from a record, beside plain differences of the evaluator itself."""

import numpy as np
import pytest

from pystatml.autodiff import graph, record
from pystatml.commands.ml.derivatives import made_exact
from pystatml.commands.ml.running import prepared_likelihood, running
from pystatml.commands.ml.state import current_model

DATA = """
set seed 7
set obs 15
generate id = _n
generate w = 1 + mod(id, 3)
mdraws, neq(3) draws(6) prefix(z)
expand 4
bysort id: generate t = _n
drawnorm x v e
generate y = 1 + x + e
generate d = y > 1
generate k = 1 + (y > 0) + (y > 2)
generate gap = cond(mod(_n, 5), v, .)
xtset id t
"""
LF = "args lnf xb zg s\ntempvar a b c\ntempname A B u\nquietly {\n%s\n}"
D0 = """args todo coefficients lnf
tempvar xb zg a b c
tempname s A B u
mleval `xb' = `coefficients', eq(1)
mleval `zg' = `coefficients', eq(2)
mleval `s' = `coefficients', eq(3) scalar
quietly {
%s
}"""
EQUATIONS = "(y = x) (v) /s"

ROWWISE = {
    "branches by if": """
        replace `lnf' = lnnormal(`xb'*exp(`zg')) if d
        replace `lnf' = ln(normal(-`xb'*`s')) + ln(`zg' + 9) if !d""",
    "a branch that is missing where it is not taken": """
        replace `lnf' = cond(d, ln(`xb'*(2*d - 1) + 50*(2*d - 1)), -`zg'^2) - `s'^2*gap^2 if gap < .
        replace `lnf' = -(`xb' - `s')^2 if `lnf' >= .""",
    "a condition on the parameters": """
        generate double `a' = y - `xb'
        generate byte `b' = abs(`a') < 1
        replace `lnf' = -`a'^2/2*exp(`zg') + `s'^2 if `b'
        replace `lnf' = (.5 - abs(`a'))*exp(`zg') + `s'^2 if !`b'""",
    "floats that are promoted": """
        generate `a' = exp(`zg' + `s'^2)
        replace `lnf' = lnnormalden(y, `xb', `a')""",
    "a constant by summarize and by subscript": """
        summarize `s', meanonly
        scalar `u' = r(mean)*`s'[3] + `s'
        replace `lnf' = lnnormalden(y, `xb'*`u', exp(`zg' + `r(max)'))""",
    "cutpoints in a matrix": """
        matrix `A' = (-30, `s'[1], `s'[1] + exp(`s'[1]), 30)
        generate double `a' = `xb'*`zg'
        replace `lnf' = ln(invlogit(`A'[1, k + 1] - `a') - invlogit(el(`A', 1, k) - `a'))""",
    "row functions of egen": """
        generate double `a' = `xb'*gap
        egen double `b' = rowtotal(`a' `zg' `s')
        egen double `c' = rowmean(`a' `xb')
        tempvar top
        egen double `top' = rowmax(`a' `zg')
        replace `lnf' = -(`b' - y)^2 - `c'^2 - exp(`top')""",
    "mvnp": """
        generate `a' = 2*d - 1
        generate `b' = cond(k == 2, -1, 1)
        matrix `A' = cholesky((1, .3, tanh(`s'[1])/2 \\ .3, 2, .1 \\ tanh(`s'[1])/2, .1, 1))
        egen `c' = mvnp(`xb' `zg' x) if t > 1, chol(`A') signs(`a' `b' `a') prefix(z) draws(6)
        replace `lnf' = ln(cond(t > 1, `c', normal(`xb')))""",
    "seeded draws": """
        set seed 3
        generate double `a' = rnormal()
        replace `lnf' = -(y - `xb' - `s'*`a' - `zg'*runiform())^2 if d
        replace `lnf' = -`xb'^2 if !d""",
}
PANELS = {
    "running sums and the last row": """
        generate double `a' = 0
        forvalues r = 1/3 {
            by id: generate double `b' = sum(lnnormal((2*d - 1)*(`xb' + `s'*`zg'*z1_`r')))
            by id: replace `a' = `a' + exp(`b'[_N]) if _n == _N
            drop `b'
        }
        mlsum `lnf' = ln(`a'/3) if t == 4""",
    "a product that runs down its own rows": """
        generate double `a' = invlogit(`xb' + `s'*`zg')
        by id: replace `a' = `a'*`a'[_n-1] + `a'[_n+1]/9 if _n > 1 & _n < 4
        generate double `b' = 1
        replace `b' = L.`b'*`a' + D.`xb'^2 if t > 1
        mlsum `lnf' = ln(`b')""",
    "a variance that runs down all the rows": """
        generate double `a' = y - `xb'
        generate double `b' = exp(`zg')
        replace `b' = `s'^2 + `a'[_n-1]^2/9 + invlogit(`zg')*`b'[_n-1] if _n > 1
        mlsum `lnf' = lnnormalden(`a', sqrt(`b'))""",
    "a recursion that starts anew below a missing value": """
        generate double `a' = `zg'
        replace `a' = . in 30
        replace `a' = cond(inlist(_n, 1, 31), `xb', `a' - `a'[_n-1]*`s'/2 + `a'[_n-1]) if _n != 30
        mlsum `lnf' = -`a'^2 if _n != 30""",
    "a recursion that is not linear": """
        clonevar `a' = `xb'
        replace `a' = `zg' + `s'*`a'[_n-1]*tanh(`a'[_n-1]) in 2/12
        mlsum `lnf' = -`a'^2""",
    "cross products": """
        generate double `a' = (y - `xb')*gap
        generate double `b' = exp(`s'*`zg')
        matrix accum `A' = `a' `zg' i.d if t > 1 [aweight = `b']
        matrix accum `B' = `a' `b' [iweight = w], noconstant
        scalar `lnf' = -`A'[1, 2] - trace(`A') - ln(det(`B'))""",
    "a likelihood too small to square": """
        generate double `a' = 1e-250*invlogit(`xb'*`zg' + `s')
        mlsum `lnf' = ln(`a') + `a'/(`a' + 1e-250*exp(`xb'))""",
    "egen within groups": """
        egen double `a' = total(exp(`xb')) if d | t == 1, by(id)
        bysort id: egen double `b' = max(`zg'*`xb')
        egen double `c' = sd(`xb' + `s'*gap), by(k)
        tempvar share
        by id: egen double `share' = pc(exp(`zg')), prop
        mlsum `lnf' = cond(`a' < ., ln(`a'), 0) - `b'^2 - `c' + ln(`share')""",
    "sorts there and back": """
        generate double `a' = `xb'*`s'
        sort k id t
        by k: generate double `b' = sum(`a'*`zg')
        mleval `c' = `coefficients', eq(1)
        sort id t
        mlsum `lnf' = -(`b' - `c' - y)^2""",
    "summaries": """
        summarize `xb' [aweight = w] if d
        local spread = r(sd) + r(min)
        count if `zg' > -100
        forvalues i = 1/`=r(N)/30' {
            local spread = `spread'*`s'
        }
        assert `xb' < .
        mlsum `lnf' = -(y - `zg'*`spread')^2, noweight""",
    "a negative number in a macro is squared before it is negated": """
        local negative = -exp(`s')
        global positive = exp(`s')
        mlsum `lnf' = `negative'^2*`xb'^2 - $positive^2*(`zg' - `negative')^2""",
    "matrix algebra": """
        matrix `A' = J(2, 2, `s'/9) + I(2)
        matrix `A'[1, 1] = exp(`coefficients'[1, 1])
        matrix colnames `A' = first second
        matrix `B' = invsym(`A'*`A'') # inv(`A' - diag(vecdiag(`A'))/2)
        matrix `B' = nullmat(`u'), hadamard(`B', `B')[1..2, 2...], corr(`A'), `A'[1..., "second"]
        scalar `u' = det(`A') + trace(`B'*`B'') + `B'[2, 5]
        if matmissing(`B') exit
        mlsum `lnf' = -(y - `xb'*`u')^2 - exp(`zg')""",
    "matrix score": """
        matrix `A' = `coefficients'[1, "eq1:"]*`s'
        matrix score double `a' = `A' if d
        matrix `B' = 2*`coefficients'
        mleval `b' = `B', eq(2)
        mlsum `lnf' = -cond(d, `a' - y, `xb')^2 - exp(`b')""",
    "a loop until convergence, and a subprogram": """
        scalar `u' = 1
        local change 1
        while `change' > 1e-14 {
            step `u' `=exp(`s')'
            local change = abs(r(root) - `u')
            scalar `u' = r(root)
        }
        mlsum `lnf' = lnnormalden(y, `xb'*`zg', `u')""",
    "part of the rows, under preserve": """
        preserve
        keep if t < 3
        by id: generate double `a' = sum(`xb'*`zg')^2
        summarize `a', meanonly
        restore
        mlsum `lnf' = -exp(`s'*`xb') - r(sum)/99""",
}
STEP = "program step, rclass\nargs x square\nreturn scalar root = (`x' + `square'/`x')/2\nend"


@pytest.fixture
def panel(stata):
    stata.run(DATA + STEP)
    return stata


def define(stata, method, body, rest=EQUATIONS):
    template = LF if method == "lf" else D0
    stata.run(f"program trial\n{template % body}\nend\nml model {method} trial {rest}")


def differenced(function, b):
    steps = 1e-3 * np.eye(len(b))
    near, far = (
        np.array([function(b + size * step) - function(b - size * step) for step in steps])
        for size in (1, 2)
    )
    return (8 * near - far) / 12e-3


def assert_exact(stata):
    """At a point other than the recorded one. Returns the record."""
    session = stata._session
    model = current_model(session, "check")
    model.b = model.admissible(0.3 + 0.1 * np.cos(np.arange(len(model.b))))
    with np.errstate(all="ignore"), running(session, model) as evaluator:
        exact = made_exact(likelihood := prepared_likelihood(evaluator))
        assert exact.gradient(model.b), (exact.obstacle, exact.obstacle.line)
        made, b = exact._record, 1.01 * model.b
        assert exact.value(b) == pytest.approx(evaluator(b).total, rel=1e-13)
        _, gradient, hessian = likelihood.hessian(b)
        np.testing.assert_allclose(
            gradient, differenced(lambda p: evaluator(p).total, b), 2e-7, 1e-8
        )
        np.testing.assert_allclose(
            hessian, differenced(lambda p: exact.gradient(p)[1], b), 2e-7, 1e-8
        )
        if not model.method.gives_total:
            expected = differenced(lambda p: evaluator(p).rows, b).T
            np.testing.assert_allclose(exact.scores(b), expected, 1e-6, 1e-8)
        assert exact.obstacle is None
        return made, gradient, hessian


@pytest.mark.parametrize("name", ROWWISE)
def test_lf(panel, name):
    define(panel, "lf", ROWWISE[name])
    assert_exact(panel)


@pytest.mark.parametrize("name", PANELS)
def test_d0(panel, name):
    define(panel, "d0", PANELS[name])
    assert_exact(panel)


@pytest.mark.parametrize(
    ("method", "body"),
    [
        ("lf", ROWWISE["a constant by summarize and by subscript"]),
        ("lf", ROWWISE["mvnp"]),
        ("d0", PANELS["egen within groups"]),
        ("d0", PANELS["sorts there and back"]),
    ],
)
def test_with_weights_an_offset_a_base_level_and_part_of_the_rows(panel, method, body):
    define(panel, method, body, "(y = x i.d, offset(e)) (v, noconstant) /s if id > 2 [iweight = w]")
    assert_exact(panel)


@pytest.mark.parametrize("value", ["sum(`a') if _n == _N", "`a'*`a'[1]"])
def test_gf0_has_scores_for_its_groups(panel, value):
    body = f"generate double `a' = -(y - `xb')^2*exp(`s'*`zg')\nby id: replace `lnf' = {value}"
    body = body.replace("sum(`a') if _n == _N", "cond(_n == _N, -exp(sum(`a')), .)")
    define(panel, "gf0", body, f"{EQUATIONS}, group(id)")
    assert_exact(panel)


def test_a_record_in_pieces_gives_the_same_derivatives(panel, monkeypatch):
    define(panel, "d0", PANELS["running sums and the last row"])
    whole, *expected = assert_exact(panel)
    monkeypatch.setattr(record, "PIECE_BYTES", 0)
    monkeypatch.setattr(record, "PIECE_COLUMNS", 4)
    cut, *found = assert_exact(panel)
    assert len(whole.pieces) == 1 < len(cut.pieces) - 3
    np.testing.assert_allclose(found[0], expected[0], 1e-14)
    np.testing.assert_allclose(found[1], expected[1], 1e-13)


# Whole fits

NORMAL = "replace `lnf' = lnnormalden(y, `xb', exp(`zg')) - (`s' - 1)^2"


def fitted(stata, options=""):
    stata.run(f"ml maximize, noclear {options}")
    return stata.matrix("e(b)"), stata.matrix("e(V)")


def assert_same_without_autodiff(stata, method, body, rest=EQUATIONS):
    """Returns what ml query says after the fit with it."""
    define(stata, method, body, rest)
    found, said = fitted(stata), stata.run("ml query")
    stata.run(f"set autodiff off\nml model {method} trial {rest}")
    for one, other in zip(found, fitted(stata), strict=True):
        np.testing.assert_allclose(one, other, rtol=2e-5, atol=1e-7)
    assert "numerical, because autodiff is set off" in stata.run("ml query")
    return " ".join(said.split())


@pytest.mark.parametrize(
    "options", ["", "[pweight = w]", ", technique(bhhh)", ", technique(bfgs)", ", constraints(1)"]
)
def test_a_fit_is_the_same_as_with_numerical_derivatives(panel, options):
    panel.run("constraint 1 [eq1]x = 2*[eq2]v + 1")
    body = NORMAL.replace("(`s' - 1)", "(`s' - x)")
    assert "exact" in assert_same_without_autodiff(panel, "lf", body, f"{EQUATIONS} {options}")


def test_the_program_runs_only_a_few_times(panel):
    define(panel, "d0", "mlsum `lnf' = " + NORMAL.partition("=")[2])
    panel.run("ml count on\nml maximize\nml count")
    assert panel.value("r(calls)") <= 12


def test_a_year_and_its_square_keep_their_digits(panel):
    panel.run("generate double year = 2000 + id\nregress y c.year##c.year")
    b, errors = panel.matrix("e(b)")[0], np.sqrt(np.diag(panel.matrix("e(V)")) * 57 / 60)
    define(panel, "lf", NORMAL, "(y = c.year##c.year) () /s")
    found, variance = fitted(panel, "nrtolerance(1e-14)")
    np.testing.assert_allclose(found[0, :3], b, 1e-7)
    np.testing.assert_allclose(np.sqrt(np.diag(variance))[:3], errors, 1e-7)


def test_another_path_gets_another_record(panel):
    body = f"if `s'[1] < .9 replace `lnf' = -(y - `xb')^2 - `zg'^2 - 9*(`s' - 2)^2\nelse {NORMAL}"
    assert "exact" in assert_same_without_autodiff(panel, "lf", body)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("egen double `a' = median(`xb')", "there is no rule for egen's median()"),
        ("generate double `a' = nchi2(2, 1, `xb'^2)", "no rule for the derivative of nchi2()"),
        ("generate double `a' = x[1 + (`xb' > 99)]", "a subscript depends on the parameters"),
        ("mata: z = 1", "there is no rule for mata"),
        ("sort `xb'", "there is no rule for sort"),
        ("save copy, replace", "there is no rule for save"),
        ("local text : display %9.0g `s'", "it formats a number"),
        ("confirm number `=`s''", "it needs the digits of a number"),
    ],
)
def test_a_line_that_cannot_be_followed_is_named(panel, line, reason):
    define(panel, "lf", f"{line}\n{NORMAL}")
    for said in (panel.run("ml query"), panel.run("ml check")):
        assert reason in " ".join(said.split())
        assert line.partition("`=")[0] in said
    panel.run("program drop trial")
    assert reason in assert_same_without_autodiff(panel, "lf", f"{line}\n{NORMAL}")


@pytest.mark.parametrize(
    ("count", "value"),
    [
        ("global calls = $calls + 1", "$calls"),
        ("if 1 quietly global calls = $calls + 1", "$calls"),
        ("scalar calls = calls + 1", "scalar(calls)"),
        ("matrix calls = calls + 1", "calls[1, 1]"),
        ("by id: replace tally = tally + 1", "tally"),
        ("local now = ${calls} + 1\nglobal calls `now'", "`now'"),
    ],
)
def test_an_evaluator_that_acts_on_its_count_of_calls_runs_every_time(panel, count, value):
    start = "matrix calls = 0" if count.startswith("matrix") else "scalar calls = 0"
    panel.run(f"global calls 0\ngenerate tally = 0\n{start}")
    define(panel, "lf", f"{count}\n{NORMAL}\nreplace `lnf' = `lnf' - 50*`s'^2*({value} < 15)")
    assert ", which each call changes" in " ".join(panel.run("ml query").split())


def test_a_count_that_is_only_displayed_is_no_obstacle(panel):
    panel.run("global calls 0")
    count = "global calls = $calls + 1\nif mod($calls, 9) == 0 display $calls"
    fresh = "count\nscalar N = r(N)\nscalar det = det(I(2))\nlocal product = N*det"
    define(panel, "lf", f"{count}\nscalar sum = 0\nscalar sum = sum + 1\n{fresh}\n{NORMAL}")
    assert "exact" in panel.run("ml query")


def test_a_parameter_passes_through_a_real_option(panel):
    panel.run("""
        program density
            syntax varlist, into(name) Spread(real) [shift(real 0)]
            tokenize `varlist'
            replace `into' = lnnormalden(y, `1', exp(`2' + `spread'^2)) - (`shift' - 1)^2
        end
    """)
    body = "density `xb' `zg', into(`lnf') spread(`=`s'[1]/9') shift(`=`s'[1]')"
    assert "exact" in assert_same_without_autodiff(panel, "lf", body)


def test_a_value_is_carried_forward_into_missing_rows(panel):
    panel.run("expand 2\nsort id t")
    body = """generate double `a' = `xb' if t == 1
        replace `a' = `a'[_n-1] if missing(`a')
        mlsum `lnf' = lnnormalden(y, `a', exp(`zg')) - (`s' - 1)^2"""
    assert "exact" in assert_same_without_autodiff(panel, "d0", body)


def test_ml_query_leaves_no_trace_of_the_evaluator(panel):
    define(panel, "lf", f"global calls 1\ngenerate kept = runiform()\nscalar left = 1\n{NORMAL}")
    state = panel.value("c(rngstate)")
    assert "exact" in panel.run("ml query")
    assert "calls" not in panel._session.globals and panel.value("c(rngstate)") == state
    panel.fails("confirm variable kept", 111)
    panel.fails("confirm scalar left", 111)


def test_a_dependence_that_the_record_misses_fails_the_check(panel):
    hidden = (
        'local text = `s\'[1]\nreplace `lnf\' = `lnf\' - (real("`text\'") - 2)^2 if "`text\'" < "_"'
    )
    said = assert_same_without_autodiff(panel, "lf", f"{NORMAL}\n{hidden}")
    assert "numerical, because its exact derivatives disagree" in said


def test_a_check_that_fails_at_the_end_starts_the_fit_again(panel):
    """The stand-in for the macro is no number, so the record never sees the penalty."""
    hidden = "local text = `s'[1]\nreplace `lnf' = `lnf' - max(real(\"`text'\") - .8, 0)^2"
    define(panel, "lf", f"{NORMAL}\n{hidden}")
    assert "starting again with numerical ones" in panel.run("ml maximize, search(off)")
    assert panel.value("_b[/s]") == pytest.approx(0.9)


def test_a_likelihood_without_curvature_gets_the_numerical_fit(panel):
    """The maximum of a Laplace likelihood lies on a kink."""
    fits = []
    define(panel, "lf", "replace `lnf' = -abs(y - `xb')/exp(`zg') - `zg'", "(y = x) /s")
    for setting in ("on", "off"):
        panel.run(f"set autodiff {setting}\nml model lf trial (y = x) /s")
        fits.append(fitted(panel)[1])
        assert "numerical, because" in panel.run("ml query")
    np.testing.assert_array_equal(*fits)


def test_a_plateau_is_reported_as_numerical_derivatives_report_it(panel):
    define(panel, "lf", "replace `lnf' = -(y - `xb')^2 - exp(`zg')", "(y = x) /s")
    panel.run("ml init /s = -200")
    panel.fails("ml maximize, search(off)", 430, "flat or discontinuous region")


def test_a_record_that_is_too_large_is_given_up(panel, monkeypatch):
    monkeypatch.setattr(graph, "_MOST_BYTES", 100)
    assert "too much memory" in assert_same_without_autodiff(panel, "lf", NORMAL)


def test_mlexp_has_exact_derivatives(panel):
    """Numerical ones would keep six or seven digits of these."""
    panel.run("regress y x if id > 1")
    errors = np.sqrt(np.diag(panel.matrix("e(V)")) * 54 / 56)
    panel.run("mlexp (lnnormalden(y, {xb: x _cons}, exp({s}))) if id > 1, nrtolerance(1e-22)")
    np.testing.assert_allclose(np.sqrt(np.diag(panel.matrix("e(V)")))[:2], errors, 1e-11)


def test_a_loop_through_many_rows_is_quicker_by_differences(panel):
    panel.run("expand 20")
    define(panel, "lf", "forvalues i = 1/1200 {\nreplace `lnf' = -`xb'^2 in `i'\n}")
    assert "numerical, because they are quicker" in panel.run("ml query")


def test_one_equation_on_many_rows_is_quicker_by_differences(panel):
    panel.run("expand 200")
    define(panel, "lf", "replace `lnf' = -(y - `xb')^2", "(y = x)")
    assert "numerical, because with one equation" in panel.run("ml query")
