import pytest

from pystatml import StataError
from pystatml.syntax.numlist import parse_numlist


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/3, 7", [1, 2, 3, 7]),
        ("3/1", [3, 2, 1]),
        ("0(.1).3", [0, 0.1, 0.2, 0.3]),
        ("10 20 to 40", [10, 20, 30, 40]),
        ("-1 -2:-4", [-1, -2, -3, -4]),
        ("1[2]6", [1, 3, 5]),
    ],
)
def test_numlists(text, expected):
    assert parse_numlist(text) == expected


@pytest.mark.parametrize(
    ("text", "rc"), [("a", 121), ("1(0)3", 121), ("to 3", 121), ("1/1e9", 123)]
)
def test_wrong_numlists(text, rc):
    with pytest.raises(StataError) as caught:
        parse_numlist(text)
    assert caught.value.rc == rc
