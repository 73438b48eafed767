from pathlib import Path

import numpy as np


def test_columns_are_read_by_position(stata):
    Path("a.dat").write_bytes(b"title\r\n0121.5ab c\r\n02  x \r\n")
    printed = stata.run('infix 2 first byte id 1-2 double y 3-6 str s 7-10 using "a.dat"')
    assert stata.column("id").tolist() == [1, 2]
    np.testing.assert_array_equal(stata.column("y"), [21.5, np.nan])
    assert stata.column("s").tolist() == ["ab c", ""]
    assert "y is missing where it is no number, as in 'x'" in printed


def test_an_observation_may_take_several_lines(stata):
    Path("a.raw").write_text("1\n23\n4\n56\n")
    stata.run("infix 2 lines 1: a 1 2: b 2 using a if a > 1")
    assert (stata.value("_N"), stata.value("a"), stata.value("b")) == (1, 4, 6)
    stata.fails("infix 3 lines a 1 using a, clear", 612)
