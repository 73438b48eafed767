import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from pystatml.runtime import functions

KNOWN = {
    "round(-2.5)": -2, "round(5.26, .25)": 5.25, "round(7, 0)": 7, "int(-5.8)": -5,
    "mod(-7, 3)": 2, "max(1, ., 3)": 3, "min(., 2)": 2, "comb(52, 5)": 2598960,
    "lnfactorial(5)": math.log(120), "lngamma(.5)": math.log(math.pi) / 2,
    "digamma(1)": -np.euler_gamma, "trigamma(1)": math.pi**2 / 6, "atan2(1, 0)": math.pi / 2,
    "invcloglog(cloglog(.3))": 0.3, "invlogit(logit(.3))": 0.3, "ln1m(.5)": math.log(0.5),
    "reldif(3, 1)": 1, "reldif(., .)": 0, "clip(5, 1, 3)": 3, "clip(5, ., .)": 5,
    "chop(2.99999, .001)": 3, "chop(2.9, .001)": 2.9, "recode(5, 3, 7, 9)": 7,
    "recode(50, 3, 7, 9)": 9, "irecode(3, -10, -5, -3, -3, 0, 15, .)": 5,
    "autocode(26, 4, 0, 100)": 50, "autocode(-3, 4, 0, 100)": 25, "cond(., 1, 2)": 1,
    "cond(., 1, 2, 3)": 3, "inlist(., 1, .)": 1, "inlist(.a, 1, .)": 0, "inrange(., 1, .)": 0,
    "inrange(5, ., 6)": 1, 'inrange("b", "a", "c")': 1, 'missing(1, "")': 1, "maxbyte()": 100,
    "maxdouble() < .": 1, "1 + epsdouble() > 1": 1, "floor(.b) == .b": 1, "abs(.b) == .": 1,
    "normalden(1, 2)": stats.norm.pdf(1, 0, 2), "normd(1, 3, 2)": stats.norm.pdf(1, 3, 2),
    "lnnormalden(1, 3, 2)": stats.norm.logpdf(1, 3, 2), "lnnormal(-50)": stats.norm.logcdf(-50),
    "invnorm(norm(1.5))": 1.5, "binorm(0, 0, .5)": 1 / 3, "chi2(3, -1)": 0, "Ftail(2, 3, -1)": 1,
    "binomial(5, 9, .3)": 1, "binomialtail(5, 0, .3)": 1, "binomialp(5, 0, 0)": 1,
    "binomial(10, 3, invbinomial(10, 3, .2))": 0.2, "poisson(invpoisson(3, .2), 3)": 0.2,
    "binomialtail(10, 3, invbinomialtail(10, 3, .2))": 0.2, "tprob(5, 0)": 1,
    "poissontail(invpoissontail(3, .2), 3)": 0.2, "nchi2(3, npnchi2(3, 5, .2), 5)": 0.2,
}  # fmt: skip
UNDEFINED = """ln(0); sqrt(-1); exp(1000); mod(1, 0); logit(1); comb(2, 3); lnfactorial(1.5);
    lngamma(0); invnormal(0); invnormal(2); normal(.); normalden(1, 0); normalden(1, 0, -1);
    binormal(0, 0, 2); chi2(0, 1); chi2(2, .); invchi2(2, 1); ttail(-1, 0); binomial(5, ., .5);
    binomial(5, 9, 2); poissonp(0, 1); gammaden(-1, 1, 0, -1); recode(1, 3, 2); irecode(., 1);
    autocode(1, 0, 0, 1); clip(1, 3, 2); weibullden(-1, 1, -1); logistic(0, 1); reldif(., 1);
    rnormal(0, -1); runiform(2, 1); rpoisson(.); rbinomial(2.5, .5); rchi2(0); rweibull(0, 1)"""
CONTINUOUS = [
    ("chi2", "3,", stats.chi2(3)), ("t", "4.5,", stats.t(4.5)), ("F", "3, 7,", stats.f(3, 7)),
    ("exponential", "2,", stats.expon(0, 2)), ("logistic", "1, 2,", stats.logistic(1, 2)),
    ("logistic", "", stats.logistic()), ("cauchy", "1, 2,", stats.cauchy(1, 2)),
    ("weibull", "2, 3,", stats.weibull_min(2, 0, 3)), ("ibeta", "2, 3,", stats.beta(2, 3)),
    ("gammap", "2.5,", stats.gamma(2.5)), ("nchi2", "3, 2,", stats.ncx2(3, 2)),
]  # fmt: skip
DISCRETE = [
    ("binomial", "9, x, .3", stats.binom(9, 0.3)), ("poisson", "2.5, x", stats.poisson(2.5)),
    ("nbinomial", "2.5, x, .4", stats.nbinom(2.5, 0.4)),
    ("hypergeometric", "20, 7, 9, x", stats.hypergeom(20, 7, 9)),
]  # fmt: skip
GENERATORS = {
    "runiform(2, 5)": stats.uniform(2, 3), "rnormal(1, 2)": stats.norm(1, 2),
    "rchi2(3)": stats.chi2(3), "rt(4)": stats.t(4), "rbeta(2, 3)": stats.beta(2, 3),
    "rgamma(2, 3)": stats.gamma(2, 0, 3), "rlogistic(2)": stats.logistic(0, 2),
    "rlaplace(1, 2)": stats.laplace(1, 2), "rcauchy(1, 2)": stats.cauchy(1, 2),
    "rweibull(2, 3, 1)": stats.weibull_min(2, 1, 3),
    "rweibullph(2, 4)": stats.weibull_min(2, 0, 0.5), "rexponential(2)": stats.expon(0, 2),
}  # fmt: skip


def generated(stata, expression):
    stata.run(f"capture drop result\ngenerate double result = {expression}")
    return stata.column("result")


@pytest.mark.parametrize(("expression", "expected"), KNOWN.items())
def test_known_values(stata, expression, expected):
    assert stata.value(expression) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("expression", UNDEFINED.split(";"))
def test_outside_the_domain_is_missing(stata, expression):
    assert stata.value(f"{expression.strip()} == .") == 1


def compare(stata, calls):
    known = {call: value for call, value in calls.items() if functions.known_function(call[0])}
    assert len(known) >= 2
    for (name, arguments), expected in known.items():
        np.testing.assert_allclose(generated(stata, f"{name}({arguments})"), expected, rtol=1e-8)


@pytest.mark.parametrize(("name", "parameters", "law"), CONTINUOUS)
def test_continuous_families(stata, name, parameters, law):
    x, p = np.array([-1, 0.2, 0.9, 6]), np.array([1e-6, 0.3, 0.5, 0.99])
    stata.load(x=x, p=p)
    at, of = f"{parameters} x", f"{parameters} p"
    calls = {(name, at): law.cdf(x), (f"{name}tail", at): law.sf(x), (f"{name}den", at): law.pdf(x)}
    compare(stata, calls | {(f"inv{name}", of): law.ppf(p), (f"inv{name}tail", of): law.isf(p)})


@pytest.mark.parametrize(("name", "arguments", "law"), DISCRETE)
def test_discrete_families(stata, name, arguments, law):
    x = np.array([-1, 0, 3, 9, 12])
    stata.load(x=x)
    values = {"": law.cdf(x), "p": law.pmf(x), "tail": law.sf(x - 1)}
    compare(stata, {(name + suffix, arguments): value for suffix, value in values.items()})


def test_every_function_of_numbers_agrees_between_columns_and_single_values(stata):
    assert functions.known_function("no such function") is None
    stata.load(a=[2, 0, np.nan, -1, 0.5], b=[3, 0, 1, np.nan, 0.25], c=[0.5, 0, 2, 1, np.nan])
    checked = 0
    for name, function in functions._registry.items():
        items = function.signature.split()
        if function.scoped or function.gives_matrix or {item[0] for item in items} != {"n"}:
            continue
        names = ("abc" * 2)[: len(items)]
        column = generated(stata, f"{name}({','.join(names)})") if "char" not in name else None
        for row in range(5) if column is not None else ():
            single = stata.value(f"{name}({','.join(f'{n}[{row + 1}]' for n in names)})")
            np.testing.assert_allclose(single, column[row], rtol=1e-13, err_msg=name)
            checked += 1
    assert checked > 700


def test_published_random_numbers(stata):
    stata.run("set seed 123")
    assert stata.value("rexponential(1)") == pytest.approx(1.16091274437245029, abs=1e-15)
    stata.run("set obs 8\nset seed 123")
    assert generated(stata, "runiformint(1, 6)").tolist() == [3, 5, 6, 2, 2, 3, 4, 3]
    stata.run("drop result\nset obs 1000\nset seed 2414830")
    assert generated(stata, "rweibull(3, 1)").mean() == pytest.approx(0.907414, abs=5e-7)
    stata.run("version 10\nset seed 123")
    assert stata.value("uniform()") == pytest.approx(0.912044, abs=5e-7)


@pytest.mark.parametrize(
    "expression",
    [
        "runiform() - 2*runiform()",
        "rnormal(runiform(), 2) + rnormal()",
        "runiformint(1, 5) + runiform()",
        "rpoisson(3)",
    ],
)
@pytest.mark.parametrize("condition", ["1", "mod(ROW, 3)", "runiform() < .6"])
def test_draws_go_row_by_row_and_skip_unselected_rows(stata, expression, condition):
    stata.run("set obs 12\nset seed 7")
    expected = [
        stata.value(expression) if stata.value(condition.replace("ROW", str(row))) else np.nan
        for row in range(1, 13)
    ]
    following = stata.value("runiform()")
    stata.run("set seed 7")
    drawn = generated(stata, f"{expression} if {condition.replace('ROW', '_n')}")
    np.testing.assert_array_equal(drawn, expected)
    assert stata.value("runiform()") == following


@pytest.mark.parametrize(("call", "law"), GENERATORS.items())
def test_generators_follow_their_laws(stata, call, law):
    stata.run("set obs 3000")
    assert stats.kstest(generated(stata, call), law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "law"),
    [
        ("rpoisson(.3)", stats.poisson(0.3)),
        ("rbinomial(40, .8)", stats.binom(40, 0.8)),
        ("rnbinomial(.5, .01)", stats.nbinom(0.5, 0.01)),
    ],
)
def test_counts_invert_the_uniforms(stata, call, law):
    stata.run("set obs 500\nset seed 1\ngenerate double u = runiform()\nset seed 1")
    np.testing.assert_array_equal(generated(stata, call), law.ppf(stata.column("u")))


def test_functions_of_the_running_program(stata):
    stata.load(g=[1, 1, 2])
    printed = stata.run("""
        program show, byable(recall)
            version 12
            display "<" replay() _by() _byindex() _bylastcall() _byn1() _byn2() " " _caller() ">"
        end
        show, option
        bysort g: show x
    """)
    shown = [line for line in printed.splitlines() if line.startswith("<")]
    assert shown == ["<101113 18>", "<011012 18>", "<012133 18>"]


def test_fileexists(stata, tmp_path):
    (tmp_path / "here.txt").write_text("")
    assert [stata.value(f'fileexists("{name}")') for name in ("here.txt", "gone", "")] == [1, 0, 0]


def test_wrong_calls_are_named(stata):
    stata.fails("display normall(1)", 133, "Did you mean normal()?")
    stata.fails("display normal(1, 2)", 198, "normal() does not take 2")
    stata.fails('display normal("1")', 109)
    stata.fails("display substr(1, 1, 1)", 109, "Argument 1 of substr()")
    stata.fails('display cond(1, 2, "a")', 109)
    stata.fails("display runiform(1)", 198)


def test_loading_the_functions_does_not_import_scipy():
    script = (
        "import sys; from pystatml.runtime.functions import known_function;"
        "known_function('none'); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(("call", "logged"), [("rt(5)", 0.30765726), ("rchi2(2)", 2.3218255)])
def test_a_first_draw_of_statas(stata, call, logged):
    stata.run("set seed 123")
    assert stata.value(call) == pytest.approx(logged, rel=3e-8)


def test_rt_takes_the_stream_alike_by_columns_and_by_rows(stata):
    stata.run("set obs 40\nset seed 1\ngenerate double t = rt(3 + (_n > 25))\nset seed 1")
    assert stata.column("t").tolist() == [stata.value(f"rt({3 + (n > 24)})") for n in range(40)]


def test_datediff_counts_whole_units_toward_zero(stata):
    dates = "td(31jul2000), td(30jul2002)"
    assert [stata.value(f'datediff({dates}, "{unit}")') for unit in "dmY"] == [729, 23, 1]
    assert stata.value('datediff(td(30jul2002), td(31jul2000), "year")') == -1
