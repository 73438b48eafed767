import pytest

from pystatml.runtime.macro_functions import extended_function


@pytest.fixture
def function(stata, tmp_path, monkeypatch):
    stata.load(price=[2, 1], make=["b", "a"])
    data = stata._session.data
    data.describe("price", label="Price", value_label="cheap")
    data.value_labels["cheap"] = {1: "very cheap"}
    data.characteristics["price", "unit"] = "euro"
    data.label = "Cars"
    for name in ("b.txt", "a b.txt", "c.csv"):
        (tmp_path / name).touch()
    monkeypatch.setenv("COLOUR", "red")
    stata.run("""sort price
        local a b a c a
        local b c d
        local q `""x y" z"'
        global g d c
        matrix M = (1, 2, 3)
        matrix colnames M = y:x y:_cons /:s
        constraint 2 x = 1
        scalar one = 1""")
    return lambda text: extended_function(stata._session, text)


CASES = {
    'word count a "b c" d': "3",
    "word count": "0",
    'word 2 of a "b c" d': "b c",
    "word 9 of a": "",
    'piece 2 7 of "one two three four"': "three",
    "list uniq a": "b a c",
    "list dups a": "a",
    "list sort a": "a a b c",
    "list sizeof q": "2",
    "list clean q": '"x y" z',
    'list posof "c" in a': "3",
    'list posof "x y" in q': "1",
    "list a | b": "b a c a d",
    "list a & b": "c",
    "list a-b": "b a a",
    "list b == global(g)": "0",
    "list b === global(g)": "1",
    "list b in a": "0",
    "list none in a": "1",
    'subinstr local a "a" "e"': "b e c a",
    'subinstr local a "a" "", all word': "b  c ",
    "length local a": "7",
    "copy global g": "d c",
    'display %5.2f 1/3 "x"': " 0.33x",
    "type pri": "byte",
    "format make": "%9s",
    "variable label price": "Price",
    "val l price": "cheap",
    "data label": "Cars",
    "label cheap 1": "very cheap",
    "label (price) 1 4": "very",
    "label (price) 2": "2",
    "label cheap 2, strict": "",
    "label cheap maxlength": "10",
    "char price[unit]": "euro",
    "char price[]": "unit",
    "sortedby": "price",
    "permname price": "price1",
    "tsnorm LL.price, varname": "L2.price",
    "colnames M": "x _cons s",
    "coleq M, quoted": '"y" "y" "/"',
    "colfullnames M": "y:x y:_cons /:s",
    "roweq M": "_",
    "colsof M": "3",
    "colnumb M y:_cons": "2",
    "colnfreeparms M": "1",
    'dir . files "*.txt"': '"a b.txt" "b.txt"',
    'dir "none" dirs "*", nofail': "",
    "env COLOUR": "red",
    "all scalars": "one",
    'all matrices "M*"': "M",
    "constraint 2": "x = 1",
    "e(scalars)": "",
}


def test_results(function):
    assert {text: function(text) for text in CASES} == CASES


def test_subinstr_counts(function, stata):
    function('subinstr local a "a" "e", all count(local n)')
    assert stata.run("display `n'") == "2\n"


@pytest.mark.parametrize(
    ("text", "rc"),
    [
        ("nonsense", 101),
        ("word 0 of a", 198),
        ("list a +", 198),
        ("type none", 111),
        ("colnames none", 111),
        ('dir none files "*"', 601),
    ],
)
def test_errors(function, stata, text, rc):
    stata.fails(f"local x : {text}", rc)
