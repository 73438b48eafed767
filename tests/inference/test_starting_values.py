import numpy as np

from pystatml.inference.starting_values import Block, Search


def stages(value_at, start, **options):
    blocks = [Block(slice(i, i + 1), np.ones(1)) for i in range(len(start))]
    search = Search(value_at, blocks, np.random.default_rng(0).random)
    found = search.stages(np.array(start, dtype=float), **options)
    return {stage: point.b.tolist() if point.is_feasible else None for stage, point in found}


def test_zeros_give_way_to_halves_which_are_doubled_halved_and_reversed():
    assert stages(lambda b: -np.sum((b - [16, 0.25, -2]) ** 2), [0, 0, 0]) == {
        "initial": [0, 0, 0],
        "alternative": [0.5, 0.5, 0.5],
        "rescale": [4, 4, 4],
        "rescale eq": [16, 0.25, -2],
    }


def test_a_given_start_is_only_rescaled():
    assert stages(lambda b: -((b[0] - 6) ** 2), [3]) == {"initial": [3], "rescale": [6]}


def test_an_infeasible_start_keeps_the_values_that_were_given():
    found = stages(lambda b: -1.0 if b[1] > 0 else np.nan, [7, 0], rescale=False)
    assert found["feasible"] == [7, 0.5]


def test_random_tries_find_a_distant_feasible_region():
    found = stages(lambda b: -1.0 if b[0] > 50 and b[1] < -50 else np.nan, [0, 0], rescale=False)
    assert found["initial"] is None and found["feasible"][0] > 50 > -50 > found["feasible"][1]


def test_the_search_ends_where_nothing_is_feasible():
    assert stages(lambda b: np.nan, [0]) == {"initial": None, "feasible": None}
