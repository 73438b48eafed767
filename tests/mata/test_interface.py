import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal


@pytest.fixture(autouse=True)
def data(stata):
    stata.load(a=[1, 2, 3], b=[0.5, np.nan, 2], g=[1, 0, 1], s=["x", "y", "z"])


def test_choosing_rows_and_columns(mata):
    assert_array_equal(mata('st_data(., "a b", "g")'), [[1, 0.5], [3, 2]])
    assert_array_equal(mata("st_data(., (1, 2), 0)[, 1]"), [[1], [3]])
    assert_array_equal(mata('st_data((2, 3), "a")'), [[2], [3]])
    assert_array_equal(mata('st_data(., "i.g")'), [[0, 1], [0, 0], [0, 1]])
    assert_array_equal(mata('st_sdata((3 \\ 1), "s")'), [["z"], ["x"]])


def test_a_view_reads_and_writes_through_until_it_is_assigned(stata, mata):
    mata('st_view(V = ., ., "a b")\nst_subview(W = ., V, (2, 3), 1)\ncopy = V\n1')
    stata.run("preserve\nreplace a = 10 * a")
    assert mata("void put(M) M[1, 1] = 7.9\nput(W)\nV[2, 1] + V[3, 1] + copy[3, 1]") == 7 + 30 + 3
    assert_array_equal(stata.column("a"), [10, 7, 30])
    assert mata("V = V\nV[1, 1] = 0\nisview(V) + 2 * isview(W)") == 2
    assert stata.value("a[1]") == 10
    stata.run("restore")
    assert_array_equal(stata.column("a"), [1, 2, 3])


def test_a_copy_of_the_data_keeps_its_values_between_two_writes(stata, mata):
    mata('st_view(V = ., ., "a")\n{\nV[1] = 5; stata("preserve"); V[1] = 6; stata("restore")\n}\n1')
    assert mata("V[1]") == stata.value("a[1]") == 5


def test_a_store_of_the_wrong_shape_changes_nothing(stata):
    stata.fails('mata: st_store(., "a", (9 \\ 9))', 3200)
    stata.fails('mata: st_data(., "nosuch")', 3500, "nosuch")
    assert_array_equal(stata.column("a"), [1, 2, 3])


def test_macros_results_and_matrices(stata, mata):
    stata.run("matrix m = 1, 2\nmatrix colnames m = eq:a b\nlocal here there")
    assert_array_equal(mata('st_matrixcolstripe("m")'), [["eq", "a"], ["", "b"]])
    mata('m = st_matrix("m")\nm[1] = 9\nst_local("n", "4")\nst_numscalar("r(n)", `n\')\n1')
    assert (stata.value("m[1, 1]"), stata.value("r(n)")) == (1, 4)
    assert mata('st_global("a[note]", st_local("here"))\nst_global("a[note]")') == "there"
    assert mata('length(st_numscalar("nosuch")) + length(st_matrix("nosuch"))') == 0


def test_a_failed_command_shows_its_own_message(stata, mata):
    stata.fails('mata: stata("summarize nosuch")', 3598, "variable nosuch not found")
    assert mata('_stata("summarize nosuch", 1)') == 111


def test_a_session_with_functions_and_views_can_go_to_a_worker(stata, mata):
    mata('function f(x) return(2 * x)\np = &f(), &sum()\nst_view(V = ., ., "a")\n(*p[1])(1)')
    states = pickle.loads(pickle.dumps(stata._session._states.copy()))
    workspace = next(state for state in states.values() if hasattr(state, "public"))
    double, total = (pointer.target for pointer in workspace.globals["p"].value[0])
    assert double.run(total.run(workspace.globals["V"].value)) == 12
