from pathlib import Path

import numpy as np
import pytest


def test_temporaries_vanish_even_after_an_error(stata):
    stata.load(x=[1])
    stata.fails(
        """program p
            tempvar v
            tempname m
            tempfile f
            generate `v' = 1
            matrix `m' = (1)
            file open h using `f', write
            global f `f'
            error 9
        end
        p""",
        9,
    )
    assert list(stata._session.data.variables) == ["x"]
    assert stata.run("matrix dir") == ""
    stata.fails("confirm file $f", 601)


def test_sortpreserve(stata):
    stata.load(x=[3, 1, 2])
    stata.run("program p, sortpreserve\nsort x\nend\np")
    assert list(stata.column("x")) == [3, 1, 2]


def test_a_byable_program_sees_one_group_at_a_time(stata):
    stata.load(g=[1, 1, 2], x=[1, 2, 7])
    stata.run("""program p, byable(recall)
            syntax varlist
            marksample touse
            summarize x if `touse', meanonly
            global sums $sums `r(sum)'
        end
        bysort g: p x""")
    assert stata.run('display "$sums"') == "3 7\n"


def test_program_errors(stata):
    stata.fails("program p\nend\nprogram p\nend", 110)
    stata.fails("program drop p\nprogram drop p", 111)
    stata.fails("program drop", 198)


def test_do_run_and_include(stata):
    Path("a.do").write_text('args first second\ndisplay "`second\'"\nexit\nnever (')
    assert "\nb c\n" in stata.run('do a 1 "b c"')
    assert stata.run('run a 1 2\ndisplay "`second\'"') == "\n"
    Path("b.do").write_text("local shared 5")
    assert stata.run("include b.do\ndisplay `shared'").endswith("5\n")
    stata.fails("do none", 601)
    stata.fails("do a, fast", 198, "option fast")


def test_nostop_reports_and_goes_on(stata):
    Path("a.do").write_text("error 2000\nscalar reached = 1")
    assert "no observations\nat a.do, line 1: error 2000\nr(2000);" in stata.run("do a, nostop")
    assert stata.value("reached") == 1


@pytest.mark.parametrize("verb", ["do", "include"])
def test_a_file_that_runs_itself(stata, verb):
    Path("a.do").write_text(f"{verb} a.do")
    stata.fails("do a", 1000)


def test_ado_files_keep_their_subprograms_apart(stata):
    Path("lib/t").mkdir(parents=True)
    for path, name in (("one.ado", "one"), ("lib/t/third.ado", "third")):
        Path(path).write_text(f'program {name}\nShow\nend\nprogram Show\ndisplay "{name}"\nend\n')
    stata.fails("third", 199)
    assert stata.run("quietly adopath + lib\none\nthird") == "one\nthird\n"
    assert stata.run("which third").endswith("third.ado\n")
    stata.fails("Show", 199)
    Path("one.ado").write_text("program one\ndisplay 1\nend")
    assert stata.run("discard\none") == "1\n"
    stata.fails("adopath - lib\nthird", 199)
    assert stata.run("sysdir set PLUS lib\nthird") == "third\n"


def test_trace(stata):
    printed = stata.run("program p\nlocal a `1'\nend\nset trace on\np 5")
    assert printed == "  - local a `1'\n  = local a 5\n"


def test_returned_results(stata):
    stata.run("""program inner, rclass
            return scalar a = 1
            return scalar b = 2
        end
        program p, rclass
            inner
            return scalar b = 3
            return add
            return local text two words
            matrix M = (1, 2)
            return matrix M = M
        end
        p""")
    assert (stata.r["a"], stata.r["b"], stata.r["text"]) == (1, 3, "two words")
    assert '\nmacros:\n               r(text) : "two words"\n' in stata.run("return list")
    stata.fails("matrix list M", 111)
    assert stata.run("return clear\nreturn list") == ""
    assert "s(a) :" in stata.run("sreturn local a b\nsreturn list")


@pytest.mark.parametrize(("command", "rc"), [("return", 151), ("ereturn", 152), ("sreturn", 153)])
def test_results_need_a_program_of_their_class(stata, command, rc):
    stata.fails(f"program p\n{command} local a b\nend\np", rc)


@pytest.fixture
def posting(stata):
    stata.load(x=[1, 2, 3], used=[1, 0, 1])
    stata.run("""matrix b = (2, 1)
        matrix V = (4, 0 \\ 0, 1)
        matrix colnames b = x _cons
        matrix colnames V = x _cons
        matrix rownames V = x _cons""")
    return stata


def test_posted_estimates(posting):
    posting.run("""program p, eclass
            ereturn post b V, esample(used) obs(2) depname(y) dof(10)
            ereturn local cmd p
            matrix W = 4*e(V)
            ereturn repost V = W
        end
        p
        generate inside = e(sample)""")
    assert posting.value("_se[x]") == 4
    np.testing.assert_array_equal(posting.column("inside"), [1, 0, 1])
    assert "           x |          2          4     0.50   0.628" in posting.run("ereturn display")
    listed = posting.run("ereturn list")
    assert "\nscalars:\n                  e(N) =  2\n" in listed
    assert 'macros:\n                e(cmd) : "p"\n' in listed
    assert "                  e(V) :  2 x 2\n\nfunctions:\n             e(sample)" in listed
    assert len(posting._session.fits) == 1
    posting.fails("ereturn clear\nereturn display", 301)


@pytest.mark.parametrize(
    ("change", "rc"),
    [
        ("matrix colnames b = z _cons", 507),
        ("matrix V[1,2] = 1", 505),
        ("matrix b[1,1] = .", 504),
        ("matrix b = (1, 2, 3)", 503),
        ("matrix drop V", 111),
    ],
)
def test_a_failed_post_takes_nothing_away(posting, change, rc):
    posting.fails(f"{change}\nereturn post b V, esample(used)", rc)
    posting.run("confirm matrix b\nconfirm variable used")
