import datetime
import io
import zipfile
from pathlib import Path

import pytest

from pystatml.data.files.excel import read_excel, sheet_ranges
from pystatml.data.files.workbooks import set_cell, writing_workbook

openpyxl = pytest.importorskip("openpyxl")
NEW_YEAR, NEW_YEAR_IN_STATA = datetime.date(2020, 1, 1), 21_915
HOUR = 3_600_000


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["Net Pay", "Day", "Mixed", "Sum"])
    book.active.append([1.1, NEW_YEAR, 1, "=A2+1"])
    book.active.append(["NA", None, "two", 4])
    second = book.create_sheet("Second")
    second["B3"], second["C3"], second["B4"], second["C4"] = 1, 2, 3, 4
    return book


@pytest.fixture
def saved(book, tmp_path):
    def save(*edits):
        book.save(raw := io.BytesIO())
        with zipfile.ZipFile(raw) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
            for part in source.namelist():
                text = source.read(part).decode()
                for old, new in edits:
                    text = text.replace(old, new)
                target.writestr(part, text)
        return tmp_path / "b.xlsx"

    return save


OLD, STRICT = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
AS_OTHERS_WRITE = [
    [],
    [(f"{OLD}spreadsheetml/2006/", f"{STRICT}spreadsheetml/")]
    + [(f"{OLD}officeDocument/2006/rel", f"{STRICT}officeDocument/rel")],
    [("<fill><patternFill/></fill>", "<fill/>"), ('<dimension ref="A1:D3"', '<dimension ref="A1"')],
]


@pytest.mark.parametrize("edits", AS_OTHERS_WRITE)
def test_types_and_notes(edits, saved, columns):
    data, notes = read_excel(saved(*edits), firstrow=True)
    assert columns(data) == {
        "NetPay": ("double", [1.1, "."]),
        "Day": ("int", [NEW_YEAR_IN_STATA, "."]),
        "Mixed": ("str3", ["1", "two"]),
        "Sum": ("byte", [".", 4]),
    }
    assert (data["Day"].format, data["NetPay"].label) == ("%td", "Net Pay")
    assert "formulas" in notes[0] and '"two" in observation 2' in notes[1]


def test_options(saved, columns):
    path = saved()
    assert sheet_ranges(path) == {"Sheet": "A1:D3", "Second": "B3:C4"}
    assert list(read_excel(path, sheet="second").data.variables) == ["B", "C"]
    data, _ = read_excel(path, sheet="Second", cellrange="A4:C9", allstring=True)
    assert columns(data) == {"A": ("str1", [""]), "B": ("str1", ["3"]), "C": ("str1", ["4"])}
    assert "netpay" in read_excel(path, firstrow=True, case="lower").data
    assert columns(read_excel(path, sheet="Second", wanted={"y": "C"}).data) == {
        "y": ("byte", [2, 4])
    }


def test_formatted_empty_cells_belong_to_the_sheet(book, saved):
    book["Second"]["E5"].number_format = "0.00"
    data, notes = read_excel(saved(), sheet="Second")
    assert (list(data.variables), data.rows) == (list("BCDE"), 3) and "empty rows" in notes[0]


def test_far_dates_long_times_and_errors(book, saved, columns):
    sheet = book.create_sheet("Odd")
    for row in [(43_831, 0.5, 1), (-1, 1.25, "#DIV/0!"), (9_999_999, -0.25, "#N/A")]:
        sheet.append(row)
        sheet.cell(sheet.max_row, 1).number_format = "yyyy-mm-dd"
        sheet.cell(sheet.max_row, 2).number_format = "h:mm"
    data, notes = read_excel(saved(), sheet="Odd")
    early = (datetime.date(1899, 12, 29) - datetime.date(1960, 1, 1)).days
    assert columns(data) == {
        "A": ("long", [NEW_YEAR_IN_STATA, early, 9_999_999 - 43_831 + NEW_YEAR_IN_STATA]),
        "B": ("double", [12 * HOUR, 30 * HOUR, -6 * HOUR]),
        "C": ("byte", [1, ".", "."]),
    }
    assert notes[0] == "errors such as #DIV/0! were read as missing (1)"


def test_refusals(book, saved, refusal, monkeypatch):
    path = saved()
    assert "Second" in refusal(read_excel, path, sheet="Third").hint
    assert refusal(read_excel, path, cellrange="C3:A1").rc == 198
    path.write_bytes(path.read_bytes()[:900])
    assert refusal(read_excel, path).rc == 603
    path.write_text("a,b\n1,2\n")
    assert "import delimited" in refusal(read_excel, path).hint
    monkeypatch.setattr("pystatml.numerics.memory.memory_limit", lambda: 2**30)
    assert refusal(read_excel, saved(('r="D3"', 'r="XFD1048576"'))).rc == 909


def test_written_cells_come_back_as_they_were(tmp_path, columns):
    cells = ["=1+1", "#REF!", "a\r\x01_x000D_ ", 0.1 + 0.2]
    with writing_workbook(tmp_path / "w.xlsx") as book:
        sheet = book.create_sheet("S")
        for column, value in enumerate(cells, 1):
            set_cell(sheet.cell(1, column), value)
    back = columns(read_excel(tmp_path / "w.xlsx").data).values()
    assert [values[0] for _, values in back] == cells


def test_workbook_of_excel_97(columns):
    path = Path(__file__).parents[3] / "fixtures" / "files" / "wages.xls"
    assert columns(read_excel(path, firstrow=True).data) == {
        "id": ("byte", [1, 2]),
        "name": ("str4", ["Zoë", "Bo"]),
        "wage": ("double", [12.5, -0.25]),
        "day": ("int", [NEW_YEAR_IN_STATA, "."]),
    }
