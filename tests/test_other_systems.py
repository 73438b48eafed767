"""What Windows and macOS do differently, imitated. scripts/smoke_test.py runs on the real ones."""

import errno
import io
import os
import ssl
import sys
from pathlib import Path, PureWindowsPath
from urllib.error import URLError

import pytest

from pystatml.cli import batch
from pystatml.data.files import atomic, download
from pystatml.output.console import Console

DESCRIPTORS = Path("/proc/self/fd")
FOLDER = "C:\\Users\\Zoë\\new_tables"


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")


@pytest.fixture
def locked_while_open(monkeypatch):
    """Windows neither replaces nor removes a file that is open."""
    if not DESCRIPTORS.is_dir():
        pytest.skip("the open files cannot be listed")

    def refusing(change):
        def changed(*paths, **options):
            held = {os.path.realpath(each) for each in DESCRIPTORS.iterdir()}
            if held.intersection(map(os.path.realpath, paths)):
                raise PermissionError(errno.EACCES, "Access is denied")
            change(*paths, **options)

        return changed

    monkeypatch.setattr(os, "replace", refusing(os.replace))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink))
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))


@pytest.mark.parametrize(
    "commands",
    [
        "save @.dta, replace\nuse @\nmerge 1:1 _n using @\nappend using @\nsave @, replace",
        "save @, replace\ndescribe using @\ncopy @.dta @.dta, replace\nuse x using @",
        "export delimited @, replace\nimport delimited using @, clear",
        "export excel @.xlsx, replace\nimport excel @.xlsx, clear",
        "putexcel set @, modify\nputexcel A1 = 1\nputexcel A2 = 2",
        "postfile p a using @, replace every(1)\npost p (1)\npost p (2)\npostclose p",
        "log using @, text replace\nlog close\ntype @.log",
        'file open f using @.do, write replace\nfile write f "count"\nfile close f\ndo @',
        "regress y x\nestimates save @, replace\nestimates save @, append\nestimates use @",
        "regress y x\noutreg2 using @",
        "regress y x\nesttab using @.tex, append",
        "regress y x\netable, export(@.html, replace)",
        "jackknife, saving(@, replace): regress y x",
        "regress y x, vce(bootstrap, reps(3) saving(@, replace))",
        "statsby, by(y) saving(@, replace): summarize x",
    ],
)
def test_files_have_drives_and_are_closed_before_they_change(stata, locked_while_open, commands):
    folder = Path(FOLDER.replace("\\", "/"))
    folder.mkdir(parents=True)
    stata.load(x=[1, 2, 3, 5, 8], y=[2, 1, 4, 4, 9])
    for _ in range(2):
        stata.run(f"preserve\n{commands}\nrestore".replace("@", f"{FOLDER}\\t"))
    written = [path for path in Path().rglob("*") if path.is_file()]
    assert {(path.parent, path.stem) for path in written} == {(folder, "t")}
    for path in written:
        stata.run(f"erase {FOLDER}\\{path.name}")


@pytest.mark.parametrize("name", ["D:", "\\\\server\\share", "D:\\data\\"])
def test_a_drive_or_a_share_is_a_folder(stata, name):
    stata._session.directory = PureWindowsPath("C:/work")
    assert stata._session.path(name, ".dta") == PureWindowsPath(name)


def test_a_file_that_is_held_briefly_is_waited_for(
    tmp_path, windows, locked_while_open, monkeypatch
):
    path = tmp_path / "table.csv"
    with path.open("w") as scanner:
        monkeypatch.setattr(atomic, "_PAUSES", (0, 1))
        monkeypatch.setattr(atomic.time, "sleep", lambda seconds: seconds and scanner.close())
        atomic.write_text(path, "new", replace=True)
    assert path.read_text() == "new"


def test_a_file_that_stays_open_is_kept(stata, locked_while_open, monkeypatch):
    stata.run("set obs 1\ngenerate x = 1\nexport delimited a.csv\nreplace x = 2")
    monkeypatch.setattr(sys, "platform", "win32")
    with open("a.csv") as spreadsheet:
        stata.fails("export delimited a.csv, replace", 693, "open in another program")
        assert spreadsheet.read() == "x\n1\n"
    assert os.listdir() == ["a.csv"]


def test_a_list_of_files_ignores_case_unless_told(stata, monkeypatch):
    for name in ("B.CSV", "a.csv", "C.csv"):
        Path(name).touch()
    listing = 'local found : dir . files "*.csv"{}\ndisplay `"`found\'"\''
    monkeypatch.setattr(sys, "platform", "linux")
    assert stata.run(listing.format("")) == '"C.csv" "a.csv"\n'
    monkeypatch.setattr(sys, "platform", "win32")
    assert stata.run(listing.format("")) == '"a.csv" "b.csv" "c.csv"\n'
    assert stata.run(listing.format(", respectcase")) == '"C.csv" "a.csv"\n'


def test_a_closed_pipe_is_an_invalid_argument(windows):
    class Closed(io.StringIO):
        def flush(self):
            raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(BrokenPipeError):
        Console([Closed()]).line("text")


@pytest.mark.parametrize(("chosen", "used"), [("", "utf-8"), ("cp1252", "cp1252")])
def test_redirected_text_is_not_in_a_code_page(windows, monkeypatch, chosen, used):
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    assert batch._encoding_for(io.TextIOWrapper(io.BytesIO(), "cp1252")) == used


def test_a_mac_without_certificates_is_told_the_cure(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    error = URLError(ssl.SSLCertVerificationError(1, "[SSL: CERTIFICATE_VERIFY_FAILED] no issuer"))
    assert "Install Certificates" in download._diagnosis(error, "https://127.0.0.1/a.dta")[2]
