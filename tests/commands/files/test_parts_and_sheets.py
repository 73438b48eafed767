import datetime
import os
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        ("use v1 v2 using big", 20_000),
        ("use in -10/l using big", 10),
        ("use v1 if v7 == 7 using big", 1),
        ("describe using big", 0),
        ("set obs 1\nmerge 1:1 _n using big, keepusing(v3)", 20_000),
        ("append using big, keep(v3)", 20_000),
    ],
)
def test_a_part_of_a_file_needs_no_memory_for_the_rest(stata, command, rows):
    frame = pd.DataFrame(np.arange(500.0)[None], columns=[f"v{i}" for i in range(500)])
    frame.to_stata("big.dta", version=114, write_index=False)
    raw = Path("big.dta").read_bytes()
    Path("big.dta").write_bytes(raw[:6] + struct.pack("<i", 20_000) + raw[10:])
    os.truncate("big.dta", len(raw) + 19_999 * 4000)
    tracemalloc.start()
    stata.run(command)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert stata.value("_N") == rows and peak < os.path.getsize("big.dta") / 5


def test_a_failed_partial_use_leaves_the_data(stata):
    stata.load(x=[1, 2])
    stata.run("save small\nreplace x = 5")
    stata.fails("use if nothing using small, clear", 111)
    assert stata.column("x").tolist() == [5, 5]


def test_every_posted_row_is_on_disk_at_once(stata):
    stata.run("postfile h x str3 s using rows, every(1)")
    inode = os.stat("rows.dta").st_ino
    for number in (1, 2, 3):
        stata.run(f'post h ({number}) ("a{number}")')
        assert pd.read_stata("rows.dta")["s"].tolist() == ["a1", "a2", "a3"][:number]
        assert os.stat("rows.dta").st_ino == inode
    stata.run('erase rows.dta\npost h (4) ("b")\nuse rows')
    assert stata.column("x").tolist() == [1, 2, 3, 4]


@pytest.fixture
def sheets(stata):
    openpyxl = pytest.importorskip("openpyxl")
    stata.load(k=[1, 2], s=["=A1", ""], day=[21_915, -30_000], month=[721, np.nan])
    stata.run('label define k 1 "one"\nlabel values k k\nlabel variable s "Text"')
    stata.run("format day %td\nformat month %tm")
    return lambda: {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook("b.xlsx")}


def test_export_excel(stata, sheets):
    stata.run('export excel b, firstrow(varlabels) missing("-")')
    assert sheets() == {
        "Sheet1": [
            ("k", "Text", "day", "month"),
            ("one", "=A1", datetime.datetime(2020, 1, 1), datetime.datetime(2020, 2, 1)),
            (2, "-", "11nov1877", "-"),
        ]
    }
    stata.run("export excel k day using b in 1, replace nolabel cell(B2) datestring(%tdCCYY)")
    assert sheets() == {"Sheet1": [(None, None, None), (None, 1, "2020")]}
    stata.run("import excel year=C using b, clear")
    assert stata.column("year").tolist() == ["2020"]


def test_export_excel_into_a_workbook(stata, sheets):
    stata.run("export excel k using b, sheet(A) nolabel\nexport excel k using b in 1, sheet(B)")
    stata.fails("export excel b", 602)
    stata.fails("export excel b, sheet(a)", 602, "modify")
    stata.fails("export excel b, sheet(a/b)", 198)
    stata.fails("export excel b.xls", 198, ".xlsx")
    stata.run("export excel s using b, sheet(A, modify) cell(B1)")
    assert sheets() == {"A": [(1, "=A1"), (2, None)], "B": [("one",)]}
    stata.run("export excel k using b in 2, sheet(A) sheetreplace")
    assert list(sheets().items()) == [("A", [(2,)]), ("B", [("one",)])]


def test_a_do_file_in_another_code_page_gets_a_note(stata):
    Path("chinese.do").write_bytes('display "性别"\n'.encode("gbk"))
    Path("german.do").write_bytes('display "Größe à côté"\n'.encode("cp1252"))
    assert "garbled" in stata.run("do chinese") and "note" not in stata.run("do german")
