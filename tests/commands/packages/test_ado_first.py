import pytest

from pystatml import Session

OWN_PROBIT = """
program probit, eclass
    regress `0'
    matrix b = e(b)
    ereturn post b
    ereturn local cmd probit
    ereturn local author me
end
"""


@pytest.fixture
def with_own_probit(stata, tmp_path):
    (tmp_path / "probit.ado").write_text(OWN_PROBIT)
    stata.load(y=[0, 1, 0, 1, 1, 0], x=[1, 2, 3, 4, 5, 2.5])
    return stata


@pytest.mark.parametrize("names", ["probit", "logit probit", "_all"])
def test_the_built_in_wins_until_the_user_chooses_otherwise(with_own_probit, names):
    stata = with_own_probit
    assert "built-in" in stata.run("probit y x\nwhich probit")
    assert "probit.ado" in stata.run(f"set adofirst {names}\nprobit y x\nwhich probit")
    assert stata.value("e(author)") == "me"
    stata.run("logit y x\nset adofirst\nprobit y x")
    assert stata.value("e(ll)") < 0


def test_the_built_in_does_not_predict_for_the_ado_file(with_own_probit):
    with_own_probit.run("set adofirst probit\nprobit y x\npredict double p")
    assert with_own_probit.value("p[1] - _b[_cons] - _b[x]") == pytest.approx(0)


def test_the_environment_chooses_for_egen_functions_too(tmp_path, monkeypatch):
    (tmp_path / "_gmean.ado").write_text("program _gmean\ngenerate `2' = 7\nend\n")
    monkeypatch.setenv("PYSTATML_PLUS", str(tmp_path))
    monkeypatch.setenv("PYSTATML_ADOFIRST", "mean")
    assert Session(quiet=True).run("quietly set obs 1\negen m = mean(1)\ndisplay m") == "7\n"
