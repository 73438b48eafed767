import os
from pathlib import Path

import numpy as np
import pytest

from pystatml.data.dataset import Dataset
from pystatml.data.files.delimited import (
    ALL_COLUMNS,
    DelimitedOptions,
    bulk,
    read_delimited,
    reader,
    write_delimited,
)
from pystatml.data.files.imported import string_variable
from pystatml.data.variable import Variable
from pystatml.errors import StataError

FIXTURES = Path(__file__).parents[3] / "fixtures" / "files"
PLAIN = "id,name,wage\n1,Zoë,12.5\n2,Bo,\n3,Cy,-0.25\n"
TABLE = {"id": [1, 2, 3], "name": ["Zoë", "Bo", "Cy"], "wage": [12.5, ".", -0.25]}


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_delimited(tmp_path / "t.csv", DelimitedOptions(**options))

    return call


@pytest.fixture
def table(contents):
    return lambda imported: {each[0]: each[-1] for each in contents(imported.data)[1]}


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("\n", "\n\n,,\n"),
        PLAIN.replace("Bo,", "Bo,NA"),
        PLAIN.replace("Bo,", "Bo,.").replace(",", "   "),
        PLAIN.replace("id,name,wage", " ID , Name,WAGE "),
        "Wages, by person\n\n" + PLAIN,
        "Wages,,\n" + PLAIN,
        "Wages, by person, in euros\n" + PLAIN,
        "Source,Labour office,2020\nLast updated,3 May,final\n" + PLAIN,
        "sep=:\n" + PLAIN.replace(",", ":"),
        '"' + PLAIN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    ],
)
def test_the_same_table_however_it_was_saved(text, read, table):
    assert table(read(text)) == TABLE


@pytest.mark.parametrize("title", ["", '"Source","Indicators",\n\n'])
def test_years_as_names(title, read):
    years = ",".join(map(str, range(2018, 2022)))
    data, notes = read(f"{title}Country,{years},\nAruba,,1.5,2000,3,\nChad,,2,3,4,\n")
    assert [held.label for held in data.variables.values()] == ["Country", *years.split(",")]
    assert data.rows == 2 and "varnames(" in notes[0]


@pytest.mark.parametrize(
    ("text", "rows", "first"),
    [
        ("Al,1950,1990\nBo,1961,2001\n", 2, "v1"),
        ("id,wage\nnumber,euros\n1,2\n3,4\n", 3, "id"),
        ("Full name,Net pay\nBo,unknown\nAl,3\nCy,4\n", 3, "fullname"),
    ],
)
def test_data_are_not_taken_for_names_nor_names_for_a_title(text, rows, first, read):
    data, _ = read(text)
    assert (data.rows, next(iter(data.variables))) == (rows, first)


@pytest.mark.parametrize("mark", " \t,;")
def test_table_written_by_r(mark, read, table):
    text = '"name"|"wage"\n"1"|"Al B"|1.5\n"2"|"Cy"|NA\n'.replace("|", mark)
    imported = read(text)
    assert table(imported) == {"v1": [1, 2], "name": ["Al B", "Cy"], "wage": [1.5, "."]}
    assert "row names" in imported.notes[0]


def test_table_written_by_r_with_commas_and_quotes_in_its_text(read, table):
    text = '"a" "b"\n"p" "x, y" "say \\"hi\\" now"\n"q" "z, w" "u"\n'
    expected = {"v1": ["p", "q"], "a": ["x, y", "z, w"], "b": ['say "hi" now', "u"]}
    assert table(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  a   b\n  1   2\n100 200\n", {"a": [1, 100], "b": [2, 200]}),
        (" a  b\n 1  2\n", {"a": [1], "b": [2]}),
        ("a b c\n1  3\n 5 6\n", {"a": [1, "."], "b": [".", 5], "c": [3, 6]}),
    ],
)
def test_blanks_that_align_and_blanks_around_an_empty_field(text, expected, read, table):
    assert table(read(text, delimiters=" ", aligned=True)) == expected


def test_bulk_numbers_are_correctly_rounded(read):
    rng = np.random.default_rng(0)
    numbers = (rng.normal(size=3000) * 10.0 ** rng.integers(-40, 15, 3000)).tolist()
    cells = [form.format(x) for x in numbers for form in ("{!r}", "{:.17e}", "{:.6f}", "{:.22f}")]
    cells += ["4503599627370496.5", "4503599627370497.5", "1e-320", "0e99", "-0", "1.e2"]
    data, _ = read("\n".join(["x", *cells]), asdouble=True)
    assert data["x"].values.tolist() == list(map(float, cells))


def test_european_file(table):
    imported = read_delimited(FIXTURES / "european.csv")
    cities = ["Zürich", "Köln; Deutz", "Wien"]
    assert table(imported) == {"id": [1, 2, 3], "stadt": cities, "lohn": [12.5, ".", -0.25]}
    assert len(imported.notes) == 4


def test_names_labels_and_types(read):
    text = "Net Pay,2020,x,X,if,big,tiny\n1,200,70000,.5,a,3000000000,1e-60\n"
    data, notes = read(text)
    assert list(data.variables) == ["netpay", "v2", "x", "v4", "v5", "big", "tiny"]
    assert [v.label for v in data.variables.values()][:4] == ["Net Pay", "2020", "", "X"]
    kinds = ["byte", "int", "long", "float", "str1", "double", "double"]
    assert [v.kind for v in data.variables.values()] == kinds and notes == []
    assert read("x\n.1\n", asdouble=True).data["x"].values[0] == 0.1


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,a\n2,b\n", {}, {"v1": [1, 2], "v2": ["a", "b"]}),
        ("1,2\n", {"names": ("p", "q")}, {"p": [1], "q": [2]}),
        ("c,1990,1991\nx,1,2\n", {"varnames": 1}, {"c": ["x"], "v2": [1], "v3": [2]}),
        ("a\n1\n", {"varnames": 0}, {"v1": ["a", "1"]}),
        ("Ab\n1\n", {"case": "preserve"}, {"Ab": [1]}),
        ("a\n1\n2\n3\nend\n", {"rowrange": (3, 4)}, {"a": [2, 3]}),
        ("a,b,c\n1,2,3\n", {"colrange": (2, 2)}, {"b": [2]}),
        ("a,b\n01,2\n", {"stringcols": ALL_COLUMNS}, {"a": ["01"], "b": ["2"]}),
        ("a\n1\nx\n.b\n", {"numericcols": [1]}, {"a": [1, ".", ".b"]}),
        ('a\n"1,200.5"\n', {"groupseparator": ","}, {"a": [1200.5]}),
        ("a;b\n1.200,5;1\n", {"groupseparator": "."}, {"a": [1200.5], "b": [1]}),
        ("a;b\n1\xa0200;1 300\n", {"groupseparator": " "}, {"a": [1200], "b": [1300]}),
        ("a::b\n1:2::3\n", {"delimiters": "::", "asstring": True}, {"a": ["1:2"], "b": [3]}),
        ('a,b\n"x ""y""",1\n', {}, {"a": ['x "y"'], "b": [1]}),
        ('a,b\n"x ""y""",1\n', {"stripquotes": "yes"}, {"a": ["x y"], "b": [1]}),
        ('a,b\n"x",1\n', {"stripquotes": "no"}, {"a": ['"x"'], "b": [1]}),
        ('a,b\n"x,y"\n', {"bindquotes": "nobind"}, {"a": ['"x'], "b": ['y"']}),
        ('a,b\n"x,1\ny",2\n', {"bindquotes": "loose"}, {"a": ['"x', 'y"'], "b": [1, 2]}),
        ('a,b\n5" nail,1\n"open,2\n', {}, {"a": ['5" nail', '"open'], "b": [1, 2]}),
    ],
)
def test_options(text, options, expected, read, table):
    assert table(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a\n1\n2\noops\n", '"oops" in observation 3 is not a number; see numericcols(1)'),
        ('a,b\n"1,234",1\n', 'groupseparator(",") or decimalseparator(",")'),
        ("a\n12345678901234567891\n", "more digits than a number can hold"),
        ("a\n007\n", "stringcols(1)"),
        ("a,b\n1,2\n3\n", "row 3 has fewer than 2 fields"),
        ('a,b\n"x\ny",2\n', "spans lines"),
        ("a;b\n1.200;2\n", "groupseparator"),
        ("a\tb\n1.200\t1.234,5\n3\t2,5\n", 'a was read as text: "1.200"'),
        ("a;b\n1\xa0200;2\n", 'groupseparator(" ")'),
        ("a,b\nx,1\ny,2\nTotal,3\n", "the last row"),
        ("country,1990\nx,1\n", "varnames(1)"),
        ("", "is empty"),
    ],
)
def test_nothing_doubtful_is_silent(text, words, read):
    assert words in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("a,b\n1,2\n3,4,5\n", {}, "row 3 has 3 fields"),
        ("a,b;c\nd,e;f\n", {}, 'delimiters(";")'),
        ('a,b\n"x' + "\n1,2" * 30 + '",3\n', {}, "bindquotes(strict)"),
        ("a\n1\n", {"varnames": 9}, "ends at row 2"),
        ("a\n1\n", {"rowrange": (3, 2)}, "rowrange()"),
        ("a\n1\n", {"case": "title"}, "case()"),
        (b"PK\3\4\0\0junk and more junk", {}, "not a text file"),
    ],
)
def test_refusals_name_the_cause(text, options, words, read, refusal):
    assert words in str(refusal(read, text, **options))


def test_bulk_and_general_readers_agree_on_any_text(read, contents, monkeypatch):
    cells = ["1", "-2.5", "1e3", "", "NA", ".", ".a", " 4", "5 ", "x", "TRUE", "inf", "007", '"7"']
    cells += [
        '"a,b"',
        '"',
        '""',
        "1,5",
        "9007199254740993",
        "1e999",
        "1_0",
        "\n",
        "0x1",
        "+.5",
        " ",
    ]
    cells += [
        "é",
        "\xa0",
        ' "q" ',
        '"a""b"',
        'a"b',
        "1e",
        "-",
        "1.5.",
        '" 3"',
        "\u22122",
        "1;",
        "2,",
    ]
    rng, in_bulk = np.random.default_rng(0), []

    def outcome(text, options, smallest):
        monkeypatch.setattr(bulk, "SMALLEST_BULK", smallest)
        try:
            data, notes = read(text, **options)
        except StataError as error:
            return str(error)
        return contents(data), notes

    def counted(*arguments):
        in_bulk.append(bulk.bulk_columns(*arguments))
        return in_bulk[-1]

    monkeypatch.setattr(reader, "bulk_columns", counted)
    monkeypatch.setattr(reader, "_ROWS_FOR_DETECTION", 2)
    for _ in range(int(os.environ.get("PYSTATML_FUZZ", 400))):
        mark = str(rng.choice([",", ";", "\t", " "]))
        rows = [["a", "b"], ["1", "2"], *rng.choice(cells, (2, 2)).tolist()]
        text = "\n".join(map(mark.join, rows))
        rows = [(1, None), (1, None), (3, None), (2, 3)][rng.integers(4)]
        options = [{}, {}, {"delimiters": mark, "collapse": True}, {"groupseparator": "."}]
        chosen = options[rng.integers(4)] | {"rowrange": rows}
        assert outcome(text, chosen, 0) == outcome(text, chosen, 10**9), (text, chosen)
    assert sum(columns is not None for columns in in_bulk) > 50


@pytest.mark.parametrize("seed", range(12))
def test_round_trip(seed, generated, tmp_path, contents):
    data = generated(seed)
    data.add("row", Variable.of(np.arange(data.rows)))
    path, delimiter = tmp_path / "out.csv", ",\t;"[seed % 3]
    write_delimited(data, path, replace=False, delimiter=delimiter, nolabel=True, quote=seed > 5)
    texts = [n for n, variable in enumerate(data.variables.values(), 1) if variable.is_string]
    doubles = DelimitedOptions(case="preserve", stringcols=texts, asdouble=True)
    back = read_delimited(path, doubles).data
    back.put("é_float", Variable.of(back["é_float"].values, "float"))
    assert [each[-1] for each in contents(back)[1]] == [each[-1] for each in contents(data)[1]]


def test_written_text(tmp_path):
    numbers = Variable.of(np.array([3.58, -0.5, np.nan]), "float")
    labelled = Variable.of(np.array([0.0, 1, 2])).described(value_label="l")
    texts = string_variable(["=A1", 'a "b"', ""])
    data = Dataset(3, {"x": numbers, "k": labelled, "s": texts, "d": labelled})
    data.value_labels["l"] = {0: "no, never", 1: "yes"}
    write_delimited(data, tmp_path / "o", replace=False, formatted={"d": ["p", "q", "r"]})
    expected = 'x,k,s,d\n3.5799999,"no, never",=A1,p\n-.5,yes,"a ""b""",q\n,2,,r\n'
    assert (tmp_path / "o").read_text() == expected
