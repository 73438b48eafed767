import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pystatml.data.files.dataframes import from_pandas, to_pandas
from pystatml.data.files.foreign import read_sas, read_spss
from pystatml.output.formats import formatted

NEW_YEAR = datetime.date(2020, 1, 1)
NEW_YEAR_IN_STATA = 21_915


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
    assert (data["q_1"].label, data.label_of("q_1", 1), len(notes)) == ("Agrees", "yes", 3)


def test_sas_transport(tmp_path, columns, refusal):
    path = tmp_path / "x.xpt"
    pyreadstat.write_xport(pd.DataFrame({"PAY": [0.5, None]}), path, column_labels=["Pay"])
    data, _ = read_sas(path, case="lower")
    assert columns(data) == {"pay": ("double", [0.5, "."])} and data["pay"].label == "Pay"
    path.write_text("not SAS")
    assert refusal(read_sas, path).rc == refusal(read_spss, path).rc == 610


def test_spss_dates_and_durations_by_format(tmp_path):
    new_year = (NEW_YEAR - datetime.date(1582, 10, 14)).days * 86_400.0
    cells = dict.fromkeys(["ADATE10", "MOYR8", "QYR8", "WKYR10"], [new_year, 9.9e12])
    cells |= {"DATETIME20": [new_year + 1.5, None], "TIME8": [90_000.0, -1800], "MONTH3": [1.0, 2]}
    formats = {name: name for name in cells}
    pyreadstat.write_sav(pd.DataFrame(cells), tmp_path / "x.sav", variable_format=formats)
    data, notes = read_spss(tmp_path / "x.sav")
    shown = [formatted(held.values[0], held.format).strip() for held in data.variables.values()]
    assert shown[:4] == ["01jan2020", "Jan 2020", "2020q1", "2020w1"]
    assert data["DATETIME20"].values[0] == NEW_YEAR_IN_STATA * 86_400_000 + 1500
    assert data["TIME8"].values.tolist() == [90_000_000, -1_800_000] and "milliseconds" in notes[0]
    assert data["MONTH3"].values.tolist() == [1, 2]


@pytest.mark.parametrize("version", [5, 8])
def test_members_and_missing_letters_of_a_transport_file(version, tmp_path, columns, refusal):
    def member(name, frame, **options):
        pyreadstat.write_xport(frame, path, table_name=name, file_format_version=version, **options)
        return path.read_bytes()

    path, formats = tmp_path / "x.xpt", {"D": "MONYY7.", "T": "E8601DT19."}
    frame = pd.DataFrame({"S": ["A", "B"], "D": [21_915.0, None], "T": [60.0, None]})
    first = member("ONE", frame, variable_format=formats).replace(b"." + bytes(7), b"R" + bytes(7))
    path.write_bytes(first + member("TWO", pd.DataFrame({"Y": [7.0]}))[240:])
    data, notes = read_sas(path)
    assert columns(data) == {
        "S": ("str1", ["A", "B"]),
        "D": ("int", [NEW_YEAR_IN_STATA, ".r"]),
        "T": ("double", [60_000, ".r"]),
    }
    assert "ONE, TWO" in notes[0] and "ONE, TWO" in refusal(read_sas, path, member="three").hint
    assert columns(read_sas(path, member="two").data) == {"Y": ("byte", [7])}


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
