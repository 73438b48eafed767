from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest


def archive(**members):
    with ZipFile("a.zip", "w") as file:
        for name, text in members.items():
            file.writestr(name, text)


def test_files_and_folders_come_back(stata):
    Path("raw").mkdir()
    Path("raw/one.txt").write_text("1")
    stata.run("zipfile raw, saving(a)\nerase raw/one.txt\nrmdir raw\nunzipfile a")
    assert Path("raw/one.txt").read_text() == "1"


def test_a_file_is_replaced_only_on_request(stata):
    archive(old="new")
    Path("old").write_text("old")
    stata.run("unzipfile a.zip")
    assert Path("old").read_text() == "old"
    stata.run("unzipfile a.zip, replace")
    assert Path("old").read_text() == "new"


@pytest.mark.parametrize("name", ["../out", "in/../../out", "..\\out", "{top}/out", "C:/out"])
def test_no_name_leads_out_of_the_folder(stata, tmp_path, name):
    archive(**{"first": "", name.format(top=tmp_path): ""})
    stata.run("mkdir work\ncd work")
    stata.fails("unzipfile ../a.zip, replace", 693, "leads out of the working folder")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "work"]


def test_nor_does_a_link_in_the_folder(stata, tmp_path):
    archive(**{"up/out": ""})
    stata.run("mkdir work\ncd work")
    try:
        (tmp_path / "work" / "up").symlink_to(tmp_path)
    except OSError:
        pytest.skip("links cannot be made here")
    stata.fails("unzipfile ../a.zip", 693)
    assert not (tmp_path / "out").exists()


def test_a_damaged_archive_writes_nothing(stata):
    archive(first="whole", second="broken")
    Path("a.zip").write_bytes(Path("a.zip").read_bytes().replace(b"broken", b"brokem"))
    stata.fails("unzipfile a", 610, "second is damaged")
    assert not Path("first").exists()


def test_infile_reads_what_outfile_wrote(stata):
    stata.load(x=[1234.5, np.nan], s=["a b", ""])
    stata.run("format x %9.1fc\noutfile using o\ninfile x str5 s using o, clear")
    np.testing.assert_array_equal(stata.column("x"), [1234.5, np.nan])
    assert stata.column("s").tolist() == ["a b", ""]
    stata.run("outfile using o, comma replace")
    assert Path("o.raw").read_text() == '1234.5,"a b"\n,""\n'
