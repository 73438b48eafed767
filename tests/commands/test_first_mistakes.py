"""What someone new to Stata types, and the hint that it earns."""

import pytest


@pytest.mark.parametrize(
    ("command", "rc", "hint"),
    [
        ("regress y x robust", 111, "put a comma before it"),
        ("summarize y detail", 111, "put a comma before it"),
        ("regress y ~ x + z", 111, "not a formula"),
        ("regress y x*z", 111, "c.x#c.z"),
        ("esttab m1 m2", 111, "estimates store"),
        ("quit", 199, "Did you mean exit?"),
    ],
)
def test_the_error_says_what_to_type(stata, command, rc, hint):
    stata.load(y=[1, 2, 4], x=[1, 0, 3], z=[2, 2, 5])
    stata.fails(command, rc, hint)


def test_search_points_to_help(stata):
    assert "help lists its commands" in stata.run("search multinomial")
