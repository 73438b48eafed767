import pandas as pd
import pytest

import pystatml


def test_a_frame_goes_in_and_results_come_out(capsys):
    session = pystatml.Session()
    session.use(pd.DataFrame({"y": [1.0, 3.0, 2.0, 6.0], "x": [0, 1, 0, 1]}))
    printed = session.run("regress y x\ngenerate z = 2*x\nsummarize y")
    assert printed == capsys.readouterr().out
    assert session.e["b"].loc["y1", "x"] == pytest.approx(3)
    assert session.r["mean"] == 3
    assert list(session.to_pandas()["z"]) == [0, 2, 0, 2]


def test_a_failure_has_a_return_code_and_the_session_goes_on(capsys):
    session = pystatml.Session(quiet=True)
    with pytest.raises(pystatml.StataError) as caught:
        session.run("program p\nquietly error 459\nend\nlocal a 1\np")
    assert caught.value.rc == 459
    assert session.run("display `a'\nexit\ndisplay 2") == "1\n"
    assert capsys.readouterr().out == ""


def test_a_path_is_not_expanded(stata, tmp_path):
    path = tmp_path / "$a `b'.csv"
    path.write_text("x\n5\n")
    stata.use(path)
    assert stata.value("x[1]") == 5
