import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal


def cells(stata):
    return stata.to_pandas().to_dict("list")


@pytest.fixture
def saved(stata):
    stata.load(id=[1, 2, 3], x=[0.5, np.nan, 2], s=["a", "b, c", ""])
    stata.run("label define ids 1 one\nlabel define spare 1 x\nlabel values id ids\nsave d")


def test_save_and_use(stata, saved):
    assert pd.read_stata("d.dta").s.tolist() == ["a", "b, c", ""]
    stata.run("use x if id != 2 in 1/3 using d\nlabel dir")
    assert (cells(stata), stata.r["names"]) == ({"x": [0.5, 2]}, "ids")
    stata.run("use d if id == 3, nolabel\nreplace x = 7")
    stata.fails("use d", 4, "would be lost")
    assert stata.run("save, replace") == "file d.dta saved\n"
    stata.run("use d")
    assert cells(stata) == {"id": [3], "x": [7], "s": [""]}
    assert "needs Stata 14" in stata.run('saveold "old one", version(12)')
    assert Path("old one.dta").exists()


def test_a_bundled_set(stata):
    assert "travel.dta" in stata.run("sysuse dir")
    stata.run("sysuse travel\nwebuse travel.dta")
    assert stata.value("_N") == 840


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("PYSTATML_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as web:
        threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{web.server_port}"
        web.shutdown()


def test_urls(stata, saved, server):
    assert server in stata.run(f"quietly webuse set {server}\nclear all\nwebuse query")
    stata.run(f"use {server}/d\nwebuse d\nappend using {server}/d.dta")
    assert stata.value("_N") == 6
    stata.run(f"copy {server}/d.dta e.dta")
    assert Path("e.dta").read_bytes() == Path("d.dta").read_bytes()
    stata.fails("webuse nosuch, clear", 601, "not found")
    stata.fails(f"save {server}/e", 633)


def test_export_and_import_delimited(stata, saved):
    stata.run("generate day = id\nformat day %td\nexport delimited d in 1/2")
    assert Path("d.csv").read_text() == 'id,x,s,day\none,.5,a,02jan1960\n2,,"b, c",03jan1960\n'
    stata.run("format x %4.2f\nexport delim x id using e, delim(tab) novar nolab datafmt")
    assert Path("e.csv").read_text() == "0.50\t1\n\t2\n2.00\t3\n"
    printed = stata.run('import delimited a b using e, clear delimiters("\\t") stringcols(2)')
    assert printed.endswith("(2 vars, 3 obs)\n")
    assert cells(stata)["b"] == ["1", "2", "3"]
    stata.run("import delimited d, clear rowrange(3:) colrange(:3) case(upper) varnames(1)")
    assert list(cells(stata)) == ["ID", "X", "S"]
    assert cells(stata)["S"] == ["b, c"]


def test_outsheet_and_insheet(stata, saved):
    stata.run("outsheet s x using d, comma\ninsheet using d.out, comma names clear")
    assert Path("d.out").read_text().startswith('s,x\n"a",.5\n')
    assert_array_equal(stata.column("x"), [0.5, np.nan, 2])


def test_infile(stata):
    Path("d.raw").write_text('1 0 0 "A b"\nm 2 0 0\nc f 3 0 0 d m\n')
    printed = stata.run("infile id _skip(2) str5 name sex:sexes using d if id > 1, automatic")
    assert printed == "(2 observations read)\n"
    assert cells(stata)["name"] == ["c", "d"]
    assert_array_equal(stata.column("sex"), [2, 1])


def test_import_excel(stata):
    pytest.importorskip("openpyxl")
    pd.DataFrame({"Id": [1, 2], "s": ["a", "b"]}).to_excel("d.xlsx", sheet_name="S", index=False)
    stata.run("import excel d, sheet(S) firstrow case(lower)\nimport excel using d, describe")
    assert (cells(stata), stata.r["worksheet_1"]) == ({"id": [1, 2], "s": ["a", "b"]}, "S")


def test_import_spss_and_sas(stata):
    frame = pd.DataFrame({"A": [1.0, 2], "B": [3.0, 4]})
    pyreadstat.write_sav(frame, "d.sav")
    pyreadstat.write_xport(frame, "d.xpt")
    stata.run("import spss B if A == 2 using d")
    assert cells(stata) == {"B": [4]}
    stata.run("import sas d.xpt, clear case(lower)")
    assert cells(stata) == {"a": [1, 2], "b": [3, 4]}


def test_postfile(stata):
    stata.run('postfile out double b str2 name using r, every(2)\npost out (1/3) ("abc")')
    stata.fails("post out (1)", 198, "2 expressions expected and 1 found")
    stata.fails("post out (1) (2)", 109)
    stata.fails("postfile out b using other", 110)
    stata.run('post out (2) ("")\npost out (.) ("z")')
    assert len(pd.read_stata("r.dta")) == 2
    stata.run("postclose out\nuse r")
    assert_array_equal(stata.column("b"), [1 / 3, 2, np.nan])
    assert cells(stata)["name"] == ["ab", "", "z"]


def test_clear_all_finishes_posted_files(stata):
    stata.run("postfile out b using r\npost out (1)\nclear all\nuse r")
    assert cells(stata) == {"b": [1]}


def test_files_and_folders(stata, saved):
    stata.run('mkdir "a b"\ncopy d.dta "a b"\nerase d.dta')
    assert stata.run('dir "a b/*.dta"').endswith("  d.dta\n")
    stata.run('rm "a b\\d.dta"\nrmdir "a b"')
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("use nosuch", 601, "file nosuch.dta not found"),
        ("use z using d", 111, "variable z not found"),
        ("use d in 9", 198, "out of range"),
        ("use my data", 198, "in quotes"),
        ("use d, encoding(nosuch)", 198, "encoding"),
        ("webuse", 198, "invalid file specification"),
        ("save d", 602, "file d.dta already exists"),
        ("save nosuch/d", 603, "could not be opened"),
        ("import delimited nosuch", 601, "nosuch.csv"),
        ("import delimited d.dta, rowrange(a)", 198, "rowrange()"),
        ("import dbase d", 198, "is not supported"),
        ("import spss d.dta", 610, "not SPSS format"),
        ("insheet d", 100, "using required"),
        ("infile using d", 198, "dictionary"),
        ("export delimited d.dta", 602, "already exists"),
        ("export delimited e, delimiter(ab)", 198, "one character"),
        ("postfile p a using d", 602, "already exists"),
        ("post p (1)", 111, "post p not found"),
        ("erase d", 601, "file d not found"),
        ("copy d.dta d.dta", 602, "already exists"),
        ("mkdir d.dta", 693, "could not create directory"),
    ],
)
def test_a_failure_loses_nothing(stata, saved, command, rc, saying):
    before, file = stata.to_pandas(), Path("d.dta").read_bytes()
    stata.fails(command, rc, saying)
    pd.testing.assert_frame_equal(stata.to_pandas(), before)
    assert Path("d.dta").read_bytes() == file
