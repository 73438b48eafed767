"""Every command writes through the same writers, and a label stays text in each format."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

LABEL = r"=1+1 <b>&50%_{χ}\ *a*"


@pytest.fixture
def fitted(stata):
    stata.run(f'label variable x1 "{LABEL}"\nregress y x1\netable, showstars title(T & U)')
    return stata


def cells(name):
    openpyxl = pytest.importorskip("openpyxl")
    return {c.coordinate: c for row in openpyxl.load_workbook(name).active.rows for c in row}


def test_text_formats(fitted):
    shown = fitted.run("collect preview")
    fitted.run("foreach form in txt md html tex xls {\ncollect export t.`form'\n}")
    text = {path.suffix: path.read_text(encoding="utf-8") for path in Path().glob("t.*")}
    assert text[".txt"] == shown[1:]
    assert r"| =1+1 \<b\>\&50%\_{χ}\\ \*a\* |" in text[".md"]
    assert "=1+1 &lt;b&gt;&amp;50%_{&#967;}" in text[".html"] and "<b>" not in text[".html"]
    assert r"\textless{}b\textgreater{}\&50\%\_\{\ensuremath{\chi}\}" in text[".tex"]
    assert LABEL in [node.text for node in ElementTree.fromstring(text[".xls"].encode()).iter()]
    fitted.fails("collect export t.tex", 602, "already exists")
    fitted.run("collect export t.tex, append\ncollect export u.tex, tableonly")
    both = Path("t.tex").read_text(encoding="utf-8")
    assert both.count(r"\caption{T \& U}") == 2 and both.endswith("}\n\\end{document}\n")
    assert Path("u.tex").read_text(encoding="utf-8").startswith(r"\begin{table}")


WRITING = ["collect export {}", "outreg2 using {}, label", "esttab using {}, label"]


@pytest.mark.parametrize("command", WRITING)
def test_a_workbook_has_no_formula(fitted, command):
    pytest.importorskip("openpyxl")
    fitted.run(command.format("t.xlsx"))
    assert [cell.data_type for cell in cells("t.xlsx").values() if cell.value == LABEL] == ["s"]


def test_a_number_in_a_workbook_keeps_its_digits(fitted):
    pytest.importorskip("openpyxl")
    fitted.run("collect export t.xlsx, sheet(Fit) cell(B2)")
    found = cells("t.xlsx")
    assert (found["C4"].value, found["C4"].number_format) == (fitted.value("_b[x1]"), "0.000")
    assert found["C5"].value == f"({fitted.value('_se[x1]'):.3f})"


@pytest.mark.parametrize("command", WRITING)
def test_a_word_document(fitted, command):
    docx = pytest.importorskip("docx")
    fitted.run(command.format("t.docx"))
    [table] = docx.Document("t.docx").tables
    [row] = [row for row in table.rows if row.cells[0].text == LABEL]
    assert float(row.cells[1].text.rstrip("*")) == pytest.approx(fitted.value("_b[x1]"), abs=1e-3)


def test_putexcel(fitted):
    pytest.importorskip("openpyxl")
    fitted.run("""
        putexcel set p
        putexcel A1 = "=1+1" B1 = e(N) / 2 C1 = formula(B1*2), bold border(bottom)
        putexcel A2 = matrix(e(b)'), rownames nformat(number_d2)
        putexcel A5:B5 = "Both", merge hcenter
        putexcel A6 = collect
    """)
    found = cells("p.xlsx")
    assert [(found[name].value, found[name].data_type) for name in ("A1", "B1", "C1")] == [
        ("=1+1", "s"), (150, "n"), ("=B1*2", "f"),
    ]  # fmt: skip
    assert found["B1"].font.b and found["B1"].border.bottom.style == "thin"
    assert [found[name].value for name in ("A2", "B2", "A8")] == [
        "x1",
        pytest.approx(fitted.value("_b[x1]"), rel=1e-15),
        LABEL,
    ]
    assert found["B3"].number_format == "0.00"
    before = Path("p.xlsx").read_bytes()
    fitted.fails('putexcel A1 = 1 B5 = "inside"', 198, "merged")
    fitted.fails("putexcel A0 = 1", 198, "invalid cell")
    fitted.fails("putexcel set p", 602, "already exists")
    fitted.run("putexcel set p, modify open\nputexcel A1 = 7")
    assert Path("p.xlsx").read_bytes() == before
    fitted.run("putexcel save")
    assert [cells("p.xlsx")[name].value for name in ("A1", "B1")] == [7, 150]
