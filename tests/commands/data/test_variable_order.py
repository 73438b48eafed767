"""The orders are those of logs of Stata 14; they decide what a range such as a-b means."""


def test_append_puts_its_marker_before_the_new_variables(stata):
    stata.load(id=[3], extra=[7])
    stata.run("save other")
    stata.load(id=[1], own=[5])
    stata.run("append using other, generate(from)")
    assert list(stata.to_pandas()) == ["id", "own", "from", "extra"]


def test_reshape_long_puts_a_stub_where_its_last_variable_was(stata):
    stata.load(id=[1], inc80=[1], ue80=[0], inc81=[2], ue81=[1])
    stata.run("reshape long inc, i(id) j(year)")
    assert list(stata.to_pandas()) == ["id", "year", "ue80", "inc", "ue81"]
