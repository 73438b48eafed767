"""The tutorials print and plot what their pages show. If not, run scripts/write_tutorials.py."""

import re
import shutil
from decimal import Decimal
from itertools import zip_longest

import pytest

from scripts.write_tutorials import PAGES, plotted, recorded, run_page

DECIMAL = re.compile(r"-?\d*\.\d+(?:e[-+]\d+)?")


def agree(shown, printed):
    """Processors differ in the last bits, which can turn the rounding of a last printed digit."""
    if shown == printed:
        return True
    pairs = zip(DECIMAL.findall(shown), DECIMAL.findall(printed), strict=False)
    gaps = [gap_in_last_digits(Decimal(old), Decimal(new)) for old, new in pairs]
    has_same_words = DECIMAL.sub(" # ", shown).split() == DECIMAL.sub(" # ", printed).split()
    return has_same_words and max(gaps, default=0) == 1


def gap_in_last_digits(old, new):
    return abs(old - new).scaleb(-min(old.as_tuple().exponent, new.as_tuple().exponent))


def test_only_the_last_digit_may_differ():
    assert agree("x |  -.0097691   3.51", "x |   -.009769   3.51")
    assert not agree("x |  -.0097691   3.51", "x |  -.0097693   3.51")
    assert not agree("x |  -.0097691   3.51", "x | -.0097691    3.51")
    assert not agree("Iteration 5: -1.25", "Iteration 6: -1.26")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_tutorial(page, tmp_path, monkeypatch):
    shown = page.read_text(encoding="utf-8")
    if "jq " in shown and not shutil.which("jq"):
        pytest.skip("jq is not installed")
    monkeypatch.chdir(tmp_path)

    def check_picture(file, session):
        assert plotted(session) == pytest.approx(recorded(file), rel=1e-6), file.name

    fresh = run_page(page, check_picture)
    lines = zip_longest(shown.splitlines(), fresh.splitlines(), fillvalue="")
    assert [pair for pair in lines if not agree(*pair)] == []
