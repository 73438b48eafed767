from pathlib import Path

import numpy as np
import pytest

from pystatml.data.files.infile import SKIP, Field, read_infile

WRAPPED = Path(__file__).parents[3] / "fixtures" / "files" / "wrapped.raw"
XY = [Field("x"), Field("y")]


@pytest.fixture
def read(tmp_path):
    def call(text, fields, **options):
        (tmp_path / "t.raw").write_text(text)
        return read_infile(tmp_path / "t.raw", fields, **options)

    return call


def test_wrapped_records_quotes_and_automatic_labels(contents):
    fields = [SKIP, Field("name", "str8"), Field("sex", "byte", "sexes"), Field("x")]
    data, notes = read_infile(WRAPPED, fields, automatic=True)
    cells = [each[-1] for each in contents(data)[1]]
    assert cells == [["Ann B", "Bo", "Cy D"], [1, 2, 1], [1.5, ".", ".a"]]
    assert data.value_labels == {"sexes": {1: "female", 2: "male"}}
    assert notes == ["'n.a.' cannot be read as a number for x[2]"]


def test_existing_labels(read):
    data, notes = read("no maybe", [Field("x", "int", "l")], value_labels={"l": {7: "no"}})
    np.testing.assert_array_equal(data["x"].values, [7, np.nan])
    assert "maybe" in notes[0]


def test_empty_field_and_short_last_record(read):
    data, notes = read("1,,3", XY)
    np.testing.assert_array_equal(data.columns("xy"), [[1, 3], [np.nan, np.nan]])
    assert "eof not at end of obs" in notes[0]


def test_byvariable(read):
    data, _ = read("1 2 3 4 5 6", XY, byvariable=3)
    np.testing.assert_array_equal(data.columns("xy"), [[1, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    ("text", "fields", "words"),
    [
        ("abcdef", [Field("s", "str3")], "did not fit str3"),
        ("300", [Field("x", "byte")], "did not fit byte"),
        ("123456789", [Field("x")], "did not fit float"),
        ("1,5 2,5", XY, "decimal commas"),
        ("1\t\t2", XY, "empty cells"),
    ],
)
def test_losses_are_reported(text, fields, words, read):
    assert words in read(text, fields).notes[0]


def test_published_data(reference_data):
    path = reference_data / "jspmix.dat"
    data, notes = read_infile(path, [Field(name) for name in "abcdefg"])
    expected = np.array(path.read_text().split(), dtype=np.float32).reshape(1313, 7)
    np.testing.assert_array_equal(np.column_stack(data.columns("abcdefg")), expected)
    assert notes == []


@pytest.mark.parametrize("mark", [";", "\t"])
@pytest.mark.parametrize("title", ["", "Wages by year\n"])
def test_a_spreadsheets_table(read, mark, title):
    data, notes = read(f"{title}1|1,5\n2|\n\n3|-0,250\n".replace("|", mark), XY)
    np.testing.assert_array_equal(data.columns(["x", "y"]), [[1, 2, 3], [1.5, np.nan, -0.25]])
    assert len(notes) == 1 and ("title" in notes[0]) == bool(title)


def test_a_title_above_free_format_is_named(read):
    assert any("a title" in note for note in read("Wages by year\n1 2\n3 4\n", XY).notes)


def test_a_first_line_without_tabs_may_be_data(read):
    data, notes = read("'Ann Lee' 1e3\nBo\t3\n", [Field("name", "str9"), Field("x")])
    assert (data["name"].values.tolist(), notes) == (["Ann Lee", "Bo"], [])
