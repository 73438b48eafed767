import datetime
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import pystatml
from pystatml.numerics.threads import map_blocks, thread_count


def test_a_thread_count_must_be_a_number():
    with pytest.raises(TypeError, match="threads must be a number"):
        pystatml.Session(threads="2")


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


@pytest.fixture
def session():
    with pystatml.Session(quiet=True, threads=1) as session:
        session.use({"y": [1, 3, 2, 6, None], "x": [0, 1, 0, 1, 1]})
        yield session


def test_fits_as_tables(session):
    for ask in (session.coefficients, session.sample):
        with pytest.raises(pystatml.StataError, match="last estimates not found"):
            ask()
    session.run("regress y\nregress y i.x\ngsort -y, mfirst")
    table = session.coefficients().set_index("name")
    assert list(table.loc["1.x", ["b", "se"]]) == pytest.approx([3, 2.5**0.5])
    assert np.isnan(table["p"].iloc[0])
    assert list(session.sample()) == list(session.to_pandas()["y"].notna())
    assert [fit["e"]["cmdline"] for fit in session.fits] == ["regress y", "regress y i.x"]
    assert session.fits[0]["table"]["b"][0] == pytest.approx(3)
    assert repr(session) == "<pystatml.Session: 5 obs., 2 variables, last fit regress>"


def test_macros_scalars_and_matrices(session):
    session.locals["names"], session.globals["half"] = ["y", "x"], 0.5
    session.scalars.update(k=np.int64(3), gone=np.inf, word="a")
    session.matrices["A"] = pd.DataFrame([[1, 2]], ["r"], ["eq:a", "eq:b"])
    session.run("matrix B = k * A'\nlocal n : word count `names'\nscalar m = $half + mi(gone)")
    assert session.matrices["B"].to_dict() == {"r": {"eq:a": 3, "eq:b": 6}}
    assert (session.locals["n"], session.scalars["m"]) == ("2", 1.5)
    del session.globals["half"]
    assert "half" not in session.globals
    with pytest.raises(pystatml.StataError, match="invalid name"):
        session.locals["a b"] = 1
    with pytest.raises(TypeError, match="not list"):
        session.scalars["k"] = [1]


def test_a_do_file_gets_each_argument_whole(session, tmp_path):
    path = tmp_path / "my file.do"
    path.write_text("""global got `"`1'|`2'|`3'|`4'|`5'"'\n""")
    session.do(path, 2019, "a, b", "", 'say "x"', ["y", "x"])
    assert session.globals["got"] == '2019|a, b||say "x"|y x'


def test_labels_and_dates_on_request(session):
    moment = "2021-08-20 10:30"
    dates = {"td": "dofc(tc)", "tw": "yw(2021, 2)", "tm": "ym(2021, 8)", "tq": "yq(1959, 3)"}
    dates = {"tc": "tc(20aug2021 10:30)", **dates, "th": "yh(2021, 2)", "ty": "2021"}
    for unit, value in dates.items():
        session.run(f"generate double {unit} = {value} in 1\nformat {unit} %{unit}")
    session.run("label define x 0 no 1 yes\nlabel values x x")
    frame = session.to_pandas(value_labels=True, dates=True)
    assert list(frame.loc[0, list(dates)]) == [
        *map(pd.Timestamp, (moment, "2021-08-20", "2021-01-08")),
        pd.Period("2021-08"), pd.Period("1959Q3"), pd.Timestamp("2021-07-01"), pd.Period("2021"),
    ]  # fmt: skip
    assert frame.loc[1, list(dates)].isna().all()
    assert list(frame["x"].cat.categories) == ["no", "yes"]
    assert session.to_pandas()["ty"][0] == 2021


@pytest.mark.parametrize(("library", "maker"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_tables_of_other_libraries(session, library, maker):
    make = getattr(pytest.importorskip(library), maker)
    day = datetime.date(1960, 1, 3)
    session.use(make({"n": [1, None], "s": ["a", None], "d": [day, None], "f": [0.5, None]}))
    session.run('assert n == 1 & s == "a" & d == 2 & f == .5 in 1')
    session.run("assert mi(n) & mi(s) & mi(d) & mi(f) in 2")
    with pytest.raises(pystatml.StataError, match="integers as large"):
        session.use(make({"id": [2**60 + 1, None]}))


def test_a_list_of_commands_is_explained(session):
    with pytest.raises(TypeError, match=r'"\\n".join'):
        session.run(["count", "describe"])


def test_a_dict_that_is_no_table_is_explained(session):
    with pytest.raises(ValueError, match=r"as in \{'a': \[1\]\}"):
        session.use({"a": 1})
    with pytest.raises(ValueError, match="'b' has 2 values and 'a' has 3"):
        session.use({"a": [1, 2, 3], "b": [1, 2]})
    assert len(session.to_pandas()) == 5
    session.use({"a": [1, 2], "b": "same"})
    assert list(session.to_pandas()["b"]) == ["same", "same"]


@pytest.mark.parametrize("source", [[1, 2], None, np.eye(2), pd.Series([1])])
def test_other_sources_are_refused(session, source):
    with pytest.raises(TypeError, match=f"not {type(source).__name__}"):
        session.use(source)
    assert len(session.to_pandas()) == 5


def test_quiet_loses_neither_notes_nor_the_text_before_a_failure(session, tmp_path):
    (tmp_path / "ids.csv").write_text("id,x\n12345678901234567891,1\n12345678901234567892,2\n")
    with pytest.warns(UserWarning, match="id"):
        session.use(tmp_path / "ids.csv")
    with pytest.raises(pystatml.StataError) as caught:
        session.run("display 7\nerror 459")
    assert caught.value.output == "7\n"


def test_closing_ends_logs_and_temporary_files(session, tmp_path):
    session.run(f'log using "{tmp_path}/a.log"\ntempfile f\nsave `f\'')
    session.close()
    session.run("display 12345")
    assert "12345" not in (tmp_path / "a.log").read_text()
    with pytest.raises(pystatml.StataError, match="not found"):
        session.run("confirm file `f'")


def test_sessions_side_by_side_keep_their_thread_counts():
    before, both = thread_count(), threading.Barrier(2, timeout=30)

    def counts(threads):
        with pystatml.Session(threads=threads)._running():
            both.wait()
            seen = map_blocks(lambda *_: thread_count(), 4, 1, lengthy=True)
            both.wait()
        return set(seen)

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(counts, (1, 3))) == [{1}, {3}]
    assert thread_count() == before
