import gzip
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from pystatml.data.files import isolated

FRAME = pd.DataFrame({"x": [1.0, 2.0, 3.0], "s": ["a" * 100, "b" * 100, "c" * 100]})


def test_outsheet_writes_tabs_by_default(stata):
    stata.load(x=[1, 2.5], s=["a", "b"])
    stata.run("outsheet using o")
    assert Path("o.out").read_text() == 'x\ts\n1\t"a"\n2.5\t"b"\n'


def test_export_tells_labelled_missing_values_apart(stata):
    stata.run('input x\n1\n2\n.\n.a\n.b\nend\nlabel define x 1 "a,b" .a "no"\nlabel values x x')
    stata.run("export delimited o")
    assert Path("o.csv").read_text() == 'x\n"a,b"\n2\n\nno\n.b\n'


def test_binary_long_strings_keep_their_bytes(stata):
    stata.run('set obs 2\ngenerate strL s = "ab" + string(_n)\ngenerate n = -_n\nsave a')
    blobs = [b"\x81\4\0\0\0\xe9\xe9\0\0", b"\x81\4\0\0\0\xff\xd8\0\1"]
    content = Path("a.dta").read_bytes()
    for row, blob in enumerate(blobs, 1):
        content = content.replace(b"\x82\4\0\0\0ab%d\0" % row, blob)
    Path("a.dta").write_bytes(content)
    stata.run("use a\nsort n\nlist\nsave b")
    assert all(blob in Path("b.dta").read_bytes() for blob in blobs)


def test_business_dates_are_shown_as_numbers(stata):
    stata.load(day=[12345])
    assert "12345" in stata.run("format day %tbsp500\nsave a\nuse a\nlist")
    assert "%tbsp500" in stata.run("describe")


def test_use_knows_compressed_and_transport_files(stata):
    Path("a.csv.gz").write_bytes(gzip.compress(FRAME.to_csv(index=False).encode()))
    FRAME.to_stata("a.dta.gz", write_index=False)
    pyreadstat.write_sav(FRAME, "a.zsav", compress=True)
    pyreadstat.write_xport(FRAME, "a.xpt")
    for name in ("a.csv.gz", "a.dta.gz", "a.zsav", "a.xpt"):
        stata.use(name)
        assert stata.to_pandas().to_dict() == FRAME.to_dict()
    stata.fails("import delimited a.zsav, clear", 610, "see import spss")


@pytest.mark.parametrize("lost", [7, 80])
def test_a_cut_transport_file_is_refused(stata, lost):
    pyreadstat.write_xport(FRAME, "a.xpt")
    Path("a.xpt").write_bytes(Path("a.xpt").read_bytes()[:-lost])
    stata.fails("import sas a.xpt", 612, "cut short")


def test_a_crash_of_the_reader_is_an_error(stata, monkeypatch):
    monkeypatch.setattr(isolated, "_CHILD", "import os; os.kill(os.getpid(), 9)")
    Path("a.sav").touch()
    stata.fails("import spss a", 610, "crashed")


@pytest.mark.parametrize(
    "commands", ["use http://127.0.0.1:9/travel", "webuse set http://127.0.0.1:9\nwebuse travel"]
)
def test_an_address_says_that_the_bundled_copy_was_used(stata, commands):
    assert "bundled" not in stata.run("sysuse travel")
    assert "note: the bundled travel.dta was used" in stata.run(commands)
