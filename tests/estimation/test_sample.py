import numpy as np


def test_e_sample_follows_rows_through_sorts_and_copies(stata):
    stata.run("webuse wagepan\nregress lwage educ if black\nsort educ\nexpand 2")
    stata.run("generate used = e(sample)")
    np.testing.assert_array_equal(stata.column("used"), stata.column("black"))


def test_a_fit_on_one_copy_of_each_row_marks_that_copy_alone(stata):
    stata.run("webuse wagepan\nexpand 2, generate(copy)\nregress lwage educ if copy")
    stata.run("generate used = e(sample)")
    np.testing.assert_array_equal(stata.column("used"), stata.column("copy"))
