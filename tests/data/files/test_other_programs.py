import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pystatml.data.files.dataframes import from_pandas, to_pandas
from pystatml.data.files.excel import read_excel, sheet_names
from pystatml.data.files.foreign import read_sas, read_spss

NEW_YEAR = datetime.date(2020, 1, 1)
NEW_YEAR_IN_STATA = 21_915


@pytest.fixture
def columns(contents):
    return lambda data: {each[0]: (each[1], each[-1]) for each in contents(data)[1]}


@pytest.fixture
def workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Net Pay", "Day", "Mixed", "Sum"])
    book.active.append([1.1, NEW_YEAR, 1, "=A2+1"])
    book.active.append(["NA", None, "two", 4])
    second = book.create_sheet("Second")
    second["B3"], second["C3"], second["B4"], second["C4"] = 1, 2, 3, 4
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_excel_types_and_notes(workbook, columns):
    data, notes = read_excel(workbook, firstrow=True)
    assert columns(data) == {
        "NetPay": ("double", [1.1, "."]),
        "Day": ("int", [NEW_YEAR_IN_STATA, "."]),
        "Mixed": ("str3", ["1", "two"]),
        "Sum": ("byte", [".", 4]),
    }
    assert (data["Day"].format, data["NetPay"].label) == ("%td", "Net Pay")
    assert "formulas" in notes[0] and '"two" in observation 2' in notes[1]


def test_excel_options(workbook, columns):
    assert sheet_names(workbook) == ["Sheet", "Second"]
    assert list(read_excel(workbook, sheet="Second").data.variables) == ["B", "C"]
    data, _ = read_excel(workbook, sheet="Second", cellrange="C4:C4", allstring=True)
    assert columns(data) == {"C": ("str1", ["4"])}
    assert "netpay" in read_excel(workbook, firstrow=True, case="lower").data


def test_excel_refusals(workbook, refusal):
    assert "Second" in refusal(read_excel, workbook, sheet="Third").hint
    assert refusal(read_excel, workbook, cellrange="C3:A1").rc == 198
    workbook.write_bytes(workbook.read_bytes()[:900])
    assert refusal(read_excel, workbook).rc == 603


def test_spss(tmp_path, columns):
    pyreadstat.write_sav(
        pd.DataFrame({"q.1": [1.0, 9.0], "s": ["é", ""], "day": [NEW_YEAR, None]}),
        tmp_path / "x.sav",
        column_labels={"q.1": "Agrees"},
        variable_value_labels={"q.1": {1: "yes", 1.5: "half"}},
        missing_ranges={"q.1": [9]},
    )
    data, notes = read_spss(tmp_path / "x.sav")
    assert columns(data) == {
        "q_1": ("byte", [1, "."]),
        "s": ("str2", ["é", ""]),
        "day": ("int", [NEW_YEAR_IN_STATA, "."]),
    }
    assert (data["q_1"].label, data.label_of("q_1", 1), len(notes)) == ("Agrees", "yes", 2)


def test_sas_transport(tmp_path, columns, refusal):
    path = tmp_path / "x.xpt"
    pyreadstat.write_xport(pd.DataFrame({"PAY": [0.5, None]}), path, column_labels=["Pay"])
    data, _ = read_sas(path, case="lower")
    assert columns(data) == {"pay": ("double", [0.5, "."])} and data["pay"].label == "Pay"
    path.write_text("not SAS")
    assert refusal(read_sas, path).rc == refusal(read_spss, path).rc == 610


def test_pandas_types(columns):
    frame = pd.DataFrame(
        {
            "flag": pd.array([True, None], "boolean"),
            "count": pd.array([70_000, None], "Int64"),
            "single": np.float32([0.5, np.inf]),
            "text": ["é", None],
            "size": pd.Categorical(["small", None], ["large", "small"]),
            "year": pd.Categorical([1990, 2000]),
            "day": pd.to_datetime(["2020-01-01", None]),
            "date": [NEW_YEAR, None],
            "clock": pd.to_datetime(["1960-01-01 00:00:01", None]).tz_localize("UTC"),
            "month": pd.PeriodIndex(["1960-02", None], freq="M"),
        }
    )
    data = from_pandas(frame)
    assert columns(data) == {
        "flag": ("byte", [1, "."]),
        "count": ("long", [70_000, "."]),
        "single": ("float", [0.5, "."]),
        "text": ("str2", ["é", ""]),
        "size": ("byte", [2, "."]),
        "year": ("int", [1990, 2000]),
        "day": ("int", [NEW_YEAR_IN_STATA, "."]),
        "date": ("int", [NEW_YEAR_IN_STATA, "."]),
        "clock": ("double", [1000, "."]),
        "month": ("byte", [1, "."]),
    }
    assert [data[name].format for name in ("day", "clock", "month")] == ["%td", "%tc", "%tm"]
    assert to_pandas(data, value_labels=True)["size"][0] == "small"


def test_pandas_names_and_index():
    frame = pd.DataFrame([[1] * 5], columns=["net pay", "net_pay", 0, "if", "if"])
    data = from_pandas(frame.rename_axis("id"))
    assert list(data.variables) == ["id", "net_pay_2", "net_pay", "_0", "_if", "_if_2"]
    assert data["net_pay_2"].label == "net pay"


def test_frames_share_nothing_with_the_data():
    frame = pd.DataFrame({"x": [0.5], "n": [3]})
    data = from_pandas(frame)
    back = to_pandas(data)
    pd.testing.assert_frame_equal(back, frame)
    frame.loc[0, "x"] = back.loc[0, "x"] = 9
    assert data["x"].values[0] == 0.5


@pytest.mark.parametrize("cells", [[1, "a"], [2**60 + 1], [1j]])
def test_pandas_columns_that_would_lose_something(cells, refusal):
    assert refusal(from_pandas, pd.DataFrame({"x": cells})).rc == 109
