"""What a replicate does outside itself happens once, and in its turn."""

import os

import pytest

from pystatml.commands.resampling import replication

PREFIXES = {
    "bootstrap m=r(m), reps(5) seed(1)": 6,
    "bootstrap m=r(m), reps(5) seed(1) parallel": 6,
    "simulate m=r(m), reps(5) seed(1) parallel": 6,
    "jackknife m=r(m)": 9,
    "statsby m=r(m), by(half) clear": 3,
}


@pytest.fixture
def rows(stata, monkeypatch):
    monkeypatch.setattr(replication, "_SECONDS_WORTH_SHARING", 0)
    stata._session.settings.threads = 2
    stata.load(x=range(8), half=[0, 1] * 4)
    return stata


def define(stata, effect):
    stata.run(f"program mine, rclass\nsummarize x\nreturn scalar m = r(mean)\n{effect}\nend")


@pytest.mark.parametrize("prefix, runs", PREFIXES.items())
def test_a_captured_post_loses_no_row(rows, prefix, runs):
    define(rows, "capture post P (r(mean))")
    rows.run(f"postfile P m using means\n{prefix}: mine\npostclose P\nuse means, clear")
    assert rows.value("_N") == runs


@pytest.mark.parametrize("prefix, runs", PREFIXES.items())
def test_a_file_grows_once_for_each_run(rows, prefix, runs):
    define(rows, "preserve\nkeep in 1\ncapture append using pile\ncapture save pile, replace")
    rows.run(f"{prefix}: mine\nuse pile, clear")
    assert rows.value("_N") == runs


def test_the_last_replicate_s_stored_fit_remains(rows):
    define(rows, "regress x\nestimates store last")
    rows.run("jackknife m=r(m): mine\nestimates restore last")
    assert rows.value("_b[_cons]") == pytest.approx(3)


def test_parallel_keeps_its_seeds_on_one_core(rows):
    rows._session.settings.threads = 1
    means = []
    for effect in ("", "save any, replace"):
        rows.run("capture program drop mine")
        define(rows, effect)
        rows.run("bootstrap m=r(m), reps(5) seed(1) parallel: mine")
        means.append((rows.value("_se[m]"), rows.value("runiform()")))
    assert means[0] == means[1]


def test_temporary_files_keep_a_program_apart(rows, monkeypatch):
    rows._session.settings.threads = 1
    in_order = []
    monkeypatch.setattr(replication._Runner, "_in_order", lambda _, n: in_order.append(n) or ())
    define(rows, "tempfile own\nsave `own'\nuse `own'")
    rows.run("jackknife m=r(m): mine")
    assert in_order == [8]


def test_saving_fails_before_any_work(rows, tmp_path):
    define(rows, "global ran 1")
    (tmp_path / "taken.dta").mkdir()
    (tmp_path / "locked").mkdir(0o500)
    locked = [] if os.access("locked", os.W_OK) else ["locked/reps"]
    for name in ["taken", "absent/reps", *locked]:
        rows.fails(f"bootstrap m=r(m), saving({name}, replace): mine", 603)
    assert not rows._session.globals.get("ran")
