import numpy as np
import pytest


@pytest.fixture
def fitted(stata):
    stata.run(
        "webuse wagepan\ngenerate job = ceil(occupation/3)\n"
        'label define job 1 "desk" 2 "a very long name for a trade" 3 "farm"\n'
        "label values job job\ngenerate double twice = 2*educ\n"
        "logit union educ twice i.job##i.married"
    )
    return stata


def row(printed, stub):
    return next(line for line in printed.splitlines() if line.partition("|")[0].strip() == stub)


def test_the_table_holds_what_r_table_holds(fitted):
    printed = fitted.run("logit, or level(90)")
    b, se, z, p, lower, upper = fitted.matrix("r(table)")[:6, 0]
    shown = [float(word) for word in row(printed, "educ").split()[2:]]
    assert shown == pytest.approx([b, se, z, p, lower, upper], abs=0.005)
    assert np.log(upper) == pytest.approx(fitted.value("_b[educ] + invnormal(.95)*_se[educ]"))
    assert "Note: _cons estimates baseline odds." in printed


@pytest.mark.parametrize(
    ("options", "appears", "vanishes"),
    [
        ("noci", "P>|z|", "conf. interval"),
        ("nopvalues", "conf. interval", "P>|z|"),
        ("noomitted", "educ", "(omitted)"),
        ("baselevels", "desk  |          0  (base)", "desk#0"),
        ("allbaselevels", "desk#1", "nothing"),
        ("nofvlabel", " 3  |", "farm"),
        ("fvwrap(3)", "trade  |", ".."),
        ("coeflegend", "_b[3.job#1.married]", "Std. err."),
        ("cformat(%9.2f) pformat(%5.1f) sformat(%8.0f)", "0.00  (omitted)", " 0.000 "),
        ("noheader", "educ", "Number of obs"),
        ("nolstretch", "-------------+", "--------------+"),
    ],
)
def test_display_options(fitted, options, appears, vanishes):
    printed = fitted.run(f"logit, {options}")
    assert appears in printed and vanishes not in printed


def test_vsquish_removes_the_blank_rows(fitted):
    assert " |\n" in fitted.run("logit").replace("job |", "").replace("married |", "")
    assert " |\n" not in fitted.run("logit, vsquish").replace("job |", "").replace("married |", "")


@pytest.mark.parametrize(
    ("label", "stub", "width"),
    [("Lower primary", "Lower primary  |", 80), ("Terraced houses", "Terraced h..  |", 79)],
)
def test_a_table_fills_the_line_unless_it_is_cut(fitted, label, stub, width):
    lines = fitted.run(f'label define job 2 "{label}", modify\nlogit union i.job').splitlines()
    assert any(line.startswith(stub) for line in lines)
    assert max(map(len, lines)) == width


def test_an_empty_cell_is_noted_and_marked(fitted):
    printed = fitted.run("logit union i.job##i.married if !(job == 3 & married)")
    assert "identifies no observations" in printed and "(empty)" in printed
    assert "(empty)" not in fitted.run("logit, noemptycells")


@pytest.mark.parametrize(
    ("option", "line"),
    [("trace", "Parameter vector:"), ("gradient", "Gradient vector"),
     ("hessian", "Hessian matrix:"), ("showstep", "step length = "),
     ("showtolerance", "g inv(H) g' = ")],
)  # fmt: skip
def test_the_log_shows_what_is_asked_for(fitted, option, line):
    assert line in fitted.run(f"probit union educ, {option}")
    assert line not in fitted.run("probit union educ")


def test_loose_tolerances_stop_sooner(fitted):
    fitted.run("probit union educ exper")
    usual = fitted.e["ic"]
    fitted.run("probit union educ exper, ltolerance(.1) nonrtolerance")
    assert fitted.e["ic"] == 1 < usual


def test_starting_values_by_name_and_by_position(fitted):
    for start in ("educ=.1 _cons=-2", "union:educ=.1 union:_cons=-2", ".1 -2, copy"):
        fitted.run(f"capture probit union educ, from({start}) iterate(0)")
        assert list(fitted.matrix("e(b)")[0]) == [0.1, -2]
    fitted.fails("probit union educ, from(exper=1)", 111, "extra parameter exper")
    fitted.fails("probit union educ, from(1 2 3, copy)", 503, "dimension 2")


def test_constraints_are_listed_kept_and_checked(fitted):
    fitted.run("constraint 1 educ = .5\nconstraint 2 2*educ = 1\nconstraint 3 educ = 0")
    printed = fitted.run("probit union educ exper, constraints(1 2)")
    assert "is redundant" in printed and ".5  (constrained)" in printed
    assert " ( 1)  [union]educ = .5" not in fitted.run("probit, nocnsreport")
    fitted.run("matrix C = e(Cns)\nprobit union educ exper, constraints(C)")
    assert fitted.value("_b[educ]") == 0.5
    fitted.fails("probit union educ, constraints(1 3)", 412, "inconsistent")
    assert "educ = 0" not in fitted.run("constraint drop 3\nconstraint list")
