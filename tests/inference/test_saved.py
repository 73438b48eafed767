"""Estimates that a release saved must replay and predict for ever as they did there.

Each NAME.ster was saved, and NAME.txt printed by NAME.do, at that release: version1/ at 0.1, and
version2/ at 0.2. Never write them again.
"""

import re
import shutil
from pathlib import Path

import pytest

from pystatml.output import coefficient_table

VERSION_1 = Path(__file__).resolve().parents[2] / "fixtures" / "estimates" / "version1"
FITS = sorted(path.stem for path in VERSION_1.glob("*.ster"))
VERSION_2 = VERSION_1.with_name("version2")
#: These fits predicted with too few points, which is now corrected unless the points are given.
COARSE = {"xtlogit_re": 9, "xtmlogit_re": 7}
#: A table with intervals and no tests was one column narrower than Stata's.
NARROW = ("mean",)


def assert_printed_as_released(printed, name):
    released = (VERSION_1 / f"{name}.txt").read_text(encoding="utf-8")
    if name in NARROW:
        printed, released = (re.sub(r"([ -])\1+", r"\1", text) for text in (printed, released))
    assert printed == released


@pytest.fixture
def script(stata, name, monkeypatch):
    for file in (f"{name}.ster", "panel.do", "choices.do", "evaluator.do"):
        shutil.copy(VERSION_1 / file, file)
    # A table whose names are cut filled the line then, where Stata's ends one column short of it.
    monkeypatch.setattr(coefficient_table, "MARGIN_WHEN_CUT", 0)
    text = (VERSION_1 / f"{name}.do").read_text(encoding="utf-8")
    return text.replace(", pr\n", f", pr intpoints({COARSE[name]})\n") if name in COARSE else text


@pytest.mark.parametrize("name", FITS)
def test_a_released_file_replays_and_predicts_as_it_did(stata, script, name):
    assert_printed_as_released(stata.run(script), name)


@pytest.mark.parametrize("name", FITS)
def test_a_released_file_loses_nothing_when_it_is_saved_again(stata, script, name):
    stata.run(f"estimates use {name}\nestimates save {name}, replace")
    assert_printed_as_released(stata.run(script), name)


@pytest.mark.parametrize("name", sorted(path.stem for path in VERSION_2.glob("*.ster")))
def test_a_file_of_version_2_replays_and_predicts_as_it_did(stata, name):
    for file in (f"{name}.ster", "panel.do", "choices.do", "evaluator.do"):
        shutil.copy(VERSION_2 / file, file)
    script, released = ((VERSION_2 / name).with_suffix(end) for end in (".do", ".txt"))
    assert stata.run(script.read_text(encoding="utf-8")) == released.read_text(encoding="utf-8")
