"""replace in a few rows writes in place, which nothing else may notice."""

import numpy as np


def test_a_loop_over_rows_copies_the_column_once(stata):
    stata.load(x=np.zeros(5000))
    places = set()
    for row in range(2, 6):
        stata.run(f"replace x = x[_n-1] + 100 in {row}/{row + 1}")
        places.add(stata.column("x").ctypes.data)
    assert stata.column("x")[:7].tolist() == [0, 100, 200, 300, 400, 500, 0] and len(places) == 1


def test_copies_keep_their_values(stata):
    stata.run("set obs 3\ngenerate double x = _n\ngenerate double y = x\nreplace x = 9 in 1")
    held = stata.column("x")[:2]
    stata.run("replace x = 8 in 2\npreserve\nreplace x = 7 in 3\nrestore")
    assert (stata.column("x").tolist(), stata.column("y").tolist()) == ([9, 8, 3], [1, 2, 3])
    assert held.tolist() == [9, 2]


def test_groups_are_found_anew(stata):
    stata.load(g=[1, 1, 2])
    stata.run("bysort g: generate a = _N\nreplace g = 2 in 2\nbysort g: generate b = _N")
    assert stata.column("b").tolist() == [1, 2, 2]


def test_types_reports_and_failure(stata):
    stata.load(x=[1, 2], s=["a", "b"])
    assert stata.run("replace x = 1.5 in l").splitlines() == [
        "variable x was byte now float",
        "(1 real change made)",
    ]
    stata.run('replace s = "long" in 1, nopromote')
    stata.fails('replace x = "a" in 1', 109)
    stata.fails("replace x = 1 in 3", 198)
    assert (stata.column("x").tolist(), stata.column("s").tolist()) == ([1, 1.5], ["l", "b"])
