import os

import pytest

from pystatml.errors import as_stata_error
from pystatml.numerics import memory


@pytest.mark.skipif(os.name != "posix", reason="needs control groups")
@pytest.mark.parametrize(
    ("entry", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(entry, file, tmp_path, monkeypatch):
    limit = tmp_path / file
    (limit.parent / "step").mkdir(parents=True)
    limit.write_text("123456\n")
    (limit.parent / "step" / limit.name).write_text("max\n")
    (tmp_path / "own").write_text(f"7:cpu:/other\n{entry}\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    assert memory.memory_limit.__wrapped__() == 123456


def test_too_many_parameters_are_refused_before_the_search(stata, monkeypatch):
    stata.run("set obs 400\ngenerate y = mod(_n, 40)\ngenerate g = ceil(_n / 40)")
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e6)
    stata.fails("mlogit y i.g", 909, "A model of 390 parameters")


@pytest.mark.parametrize("expression", ["A * A'", "A # A'", "diag(A)"])
def test_matrices_that_outgrow_their_operands(expression, stata, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e6)
    stata.fails(f"matrix A = J(999, 1, 1)\nmatrix B = {expression}", 909, "999 rows and 999 col")


def test_a_failed_allocation_gives_its_size():
    error = MemoryError("Unable to allocate 7.28 TiB for an array with shape (1, 2)")
    assert as_stata_error(error).hint.startswith("Unable to allocate 7.28 TiB. Use fewer")


def test_a_long_text_in_many_rows_is_sized_first(stata):
    stata.fails('set obs 1000000\ngenerate strL s = "a" * 1e7', 909, "GB")
