"""The examples of fixtures/published/, and the script that compares them."""

import math
import threading
from decimal import Decimal
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pystatml.data.files import download
from pystatml.data.files.bundled import BUNDLED
from scripts import published

EXAMPLES = {path.stem: published.read_example(path) for path in published.FOLDER.glob("*.do")}
# Their other columns repeat the fit with other draws, and are left to `make published`.
ONE_COLUMN = {"cappellari_jenkins_table_1": "1", "cappellari_jenkins_table_2": "3"}

# Random data with the variables of the files that cannot be had, to run those do-files on.
STAND_INS = {
    "estatus.dta": """
        set obs 600
        generate id = ceil(_n/5)
        bysort id: generate year = 2000 + 2*_n
        foreach x in hhchild hhsigno bwinner {
            generate `x' = runiform() < .5
        }
        generate age = runiformint(18, 50)
        generate hhincome = rnormal(30, 5)
        generate taste1 = rnormal()
        generate taste2 = rnormal()
        by id: generate u1 = taste1[1] - ln(-ln(runiform()))
        by id: generate u2 = taste2[1] - ln(-ln(runiform()))
        generate u3 = 1 - ln(-ln(runiform()))
        generate estatus = cond(u3 > max(u1, u2), 3, 1 + (u2 > u1))
        label define status 1 "Out of labor force" 2 "Unemployed" 3 "Employed"
        label values estatus status""",
    "trial.dta": """
        set obs 400
        generate female = runiform() < .5
        generate eta = rnormal()
        generate eta2 = eta^2
        generate retent1 = 1 + 2*eta + rnormal() > 0
        generate lph20 = female + rnormal() > 0
        generate flph20 = eta + rnormal() > 0 if retent1""",
    "long4.dta": """
        set obs 1500
        generate pid = ceil(_n/5)
        bysort pid: generate wave = _n
        generate female = runiform() < .5
        generate age = rnormal()
        generate shock = rnormal()
        by pid: generate employed = age + shock[1] + (_n > 1)*rnormal() > 0""",
}


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch, tmp_path):
    fetch = download._blocks

    def checked(url, name):
        assert url.startswith("http://127.0.0.1:")
        return fetch(url, name)

    monkeypatch.setattr(download, "_blocks", checked)
    monkeypatch.setenv("PYSTATML_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")


def data_name(example):
    return example.header.get("private") or example.header.get("data", "").rpartition("/")[2]


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_example_gives_the_published_figures(name, request, monkeypatch):
    example, columns = EXAMPLES[name], []
    if column := ONE_COLUMN.get(name):
        figures = [figure for figure in example.figures if column in figure.fit]
        example, columns = published.Example(example.script, example.header, figures), [column]
    try:
        published.data_arguments(example, offline=True)
    except published.DataUnavailable:
        monkeypatch.setenv("PYSTATML_DATA", str(request.getfixturevalue("reference_data")))
    try:
        comparisons = published.compare(example, offline=True, arguments=columns)
    except published.DataUnavailable as reason:
        pytest.skip(str(reason))
    assert [each for each in comparisons if each.verdict == "MISSED"] == []
    assert any(each.verdict == "within" for each in comparisons)


@pytest.mark.parametrize(
    "name", sorted(k for k, v in EXAMPLES.items() if data_name(v) in STAND_INS)
)
def test_example_without_data_runs_on_a_stand_in_and_misses(name, stata, tmp_path, monkeypatch):
    file = data_name(EXAMPLES[name])
    stata.run(f"{STAND_INS[file]}\nsave {file}")
    monkeypatch.setenv("PYSTATML_DATA", str(tmp_path))
    few_draws = ["5"] if file == "long4.dta" else []
    comparisons = published.compare(EXAMPLES[name], offline=True, arguments=few_draws)
    assert all(math.isfinite(each.ours) for each in comparisons)
    assert any(each.verdict == "MISSED" for each in comparisons)


def test_figures_name_their_source_and_explain_their_notes():
    for example in EXAMPLES.values():
        explained = {key[-1] for key in example.header if key.startswith("note")}
        assert {figure.note for figure in example.figures} - {None} == explained
        assert example.header["source"]


@pytest.mark.parametrize(
    ("printed", "ours", "digits", "verdict"),
    [
        ("-.0097691", -0.00976913, (5, 5), "within"),
        ("0.5400", 0.54008, (3, 4), "within"),
        ("0.5400", 0.5402, (3, 4), "MISSED"),
        ("0.564", -0.564, (0, 3), "MISSED"),
        ("840", 841, (2, 3), "MISSED"),
        ("840", math.nan, (0, 3), "MISSED"),
    ],
)
def test_digits_and_verdict(printed, ours, digits, verdict):
    comparison = published.Comparison(published.Figure("", "x", Decimal(printed), 0, None), ours)
    assert (comparison.digits, comparison.verdict) == (digits, verdict)


@pytest.fixture
def run(tmp_path, capsys):
    """Runs the script on one example, and gives its exit status and last line."""

    def run(commands, figures, *flags):
        (tmp_path / "trial.do").write_text(commands + "\n")
        (tmp_path / "trial.txt").write_text(f"source: a test\n{figures}\n")
        return published.main(flags, tmp_path), capsys.readouterr().out.splitlines()[-1]

    return run


PASSED = (0, "1 passed, 0 failed, 0 not run")
FAILED = (1, "0 passed, 1 failed, 0 not run")
NOT_RUN = (0, "0 passed, 0 failed, 1 not run")


def test_a_miss_or_an_error_fails_the_run(run):
    assert run("scalar x = 1.25", "x 1.25") == PASSED
    assert run("scalar x = 1.25", "x 1.27") == FAILED
    assert run("scalar x = .", "note a: a misprint\nx 1.27[a]") == FAILED
    assert run("error 198", "x 1.25") == FAILED
    assert run("error 198", "private: absent.dta\nx 1.25") == NOT_RUN


def test_data_are_downloaded_unless_offline_and_then_found_in_the_cache(run, tmp_path):
    (tmp_path / "modes.dta").write_bytes((BUNDLED / "travel.dta").read_bytes())
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/modes.dta"
        example = f"use {url}", f"data: {url}\n_N 840"
        assert run(*example, "--offline") == NOT_RUN
        assert run(*example) == PASSED
        assert run("clear", f"data: {url}x\n_N 0") == NOT_RUN
        server.shutdown()
    assert run(*example, "--offline") == PASSED
