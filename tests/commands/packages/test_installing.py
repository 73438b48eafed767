import os
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from pystatml.commands.packages import plus as plus_module
from pystatml.commands.packages import sites

GREET = 'program greet\n    display "hello {}"\nend\n'
HELP = """{smcl}
{* a remark}{...}
{title:Title}

{p 4 8 2}{cmd:greet} says
hello, {it:always}.{p_end}
{synopt:{opt l:evel(#)}}sets the level{p_end}
"""


class Archive:
    def __init__(self, root):
        self.root = root

    def offer(self, name, files, more=""):
        folder = self.root / name[0]
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_text(text)
        listed = "".join(f"f {path}\r\n" for path in files)
        (folder / f"{name}.pkg").write_bytes(f"d '{name}': says hello\r\n{listed}{more}".encode())


@pytest.fixture
def archive(tmp_path_factory, monkeypatch):
    archive = Archive(tmp_path_factory.mktemp("archive"))
    monkeypatch.setenv("PYSTATML_SSC", str(archive.root))
    archive.offer(
        "greet",
        {
            "greet.ado": GREET.format(1),
            "greet.sthlp": HELP,
            "../_/_aid.ado": "",
            "names.csv": "a\n",
        },
    )
    return archive


@pytest.fixture
def plus():
    return Path(os.environ["PYSTATML_PLUS"])


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def served(archive, monkeypatch):
    server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=archive.root))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("PYSTATML_SSC", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield archive
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("source", ["archive", "served"])
def test_a_package_is_installed_listed_and_removed(stata, plus, source, request):
    request.getfixturevalue(source)
    assert "installation complete" in stata.run("ssc install greet")
    assert set(files_in(plus)) == {"g/greet.ado", "g/greet.sthlp", "_/_aid.ado", "stata.trk"}
    assert stata.run("greet") == "hello 1\n"
    assert "[1] package greet from" in stata.run("ado dir")
    assert "g/greet.ado" in stata.run("ado describe greet")
    stata.run("ado uninstall [1]")
    assert set(files_in(plus)) == {"stata.trk"} and not stata.run("ado")
    stata.fails("greet", 199)
    stata.fails("ado uninstall greet", 111)


def test_replace_updates_and_removes_what_is_no_longer_listed(stata, archive, plus):
    stata.run("ssc install greet\ngreet")
    archive.offer("greet", {"greet.ado": GREET.format(2)})
    assert stata.run("ssc install greet\ngreet").endswith("again.\nhello 1\n")
    assert stata.run("quietly ssc install greet, replace\ngreet") == "hello 2\n"
    assert set(files_in(plus)) == {"g/greet.ado", "stata.trk"}
    assert stata.run("ado dir").count("package greet") == 1


def test_files_of_another_package_are_neither_overwritten_nor_removed(stata, archive, plus):
    archive.offer("other", {"greet.ado": GREET.format(3)})
    archive.offer("third", {"../_/_aid.ado": ""})
    assert "already exists and is different" in stata.run("ssc install greet\nssc install other")
    assert stata.run("greet") == "hello 1\n"
    stata.run("ssc install third\nssc uninstall greet")
    assert set(files_in(plus)) == {"_/_aid.ado", "stata.trk"}


@pytest.mark.parametrize("source", ["archive", "served"])
def test_a_missing_file_leaves_nothing_and_is_named_at_first_use(stata, plus, source, request):
    request.getfixturevalue(source).offer("greet", {"greet.ado": GREET}, "f lost.ado\n")
    assert stata.run("ssc install greet\ndisplay 1").startswith("note: greet was not installed")
    assert not files_in(plus)
    stata.fails("greet", 199, "lost.ado not found")
    stata.fails("set obs 1\negen a = other(1)", 133, "greet was not installed")


def test_a_failure_half_way_puts_the_old_files_back(stata, archive, plus, monkeypatch):
    stata.run("ssc install greet")
    before, real = files_in(plus), os.replace

    def failing(source, target):
        if Path(target).name == "stata.trk":
            raise OSError(28, "No space left on device")
        real(source, target)

    archive.offer("greet", {"greet.ado": GREET.format(2), "more.ado": ""})
    monkeypatch.setattr(plus_module.os, "replace", failing)
    assert "stays as it was" in stata.run("ssc install greet, replace")
    assert files_in(plus) == before


@pytest.mark.parametrize(
    "name",
    ["../../x.ado", "/x.ado", "a/../../../x.ado", "..\\..\\x.ado", "C:x.ado", "..", "nul.ado"],
)
def test_no_listed_name_leaves_the_folder(stata, archive, plus, name):
    archive.offer("greet", {"greet.ado": GREET}, f"F {name}\n")
    assert "no safe file name" in stata.run("ssc install greet, all")
    assert not files_in(plus)


def test_uninstalling_removes_nothing_outside_the_folder(stata, plus, tmp_path):
    (kept := tmp_path / "kept.ado").write_text("")
    plus.mkdir()
    listed = f"f {kept}\nf {os.path.relpath(kept, plus)}\n"
    (plus / "stata.trk").write_text(f"S here\nN odd.pkg\n{listed}e\n")
    assert "uninstalled" in stata.run("ado uninstall odd")
    assert kept.exists()


def test_a_silent_archive_is_waited_for_once(stata, monkeypatch):
    monkeypatch.setattr(sites, "FIRST_PATIENCE", 0.1)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        monkeypatch.setenv("PYSTATML_SSC", f"http://127.0.0.1:{listener.getsockname()[1]}")
        printed = stata.run("ssc install greet\nssc install mixlogit")
    assert printed.count("greet.pkg took too long") == 2 and "mixlogit is built in" in printed
    stata.fails("greet", 199, "connection timed out")


def test_a_login_page_is_no_package(stata, served, plus):
    served.offer("greet", {"greet.ado": "<!DOCTYPE html><p>Sign in"})
    assert "web page" in stata.run("ssc install greet")
    assert not files_in(plus)


def test_what_cannot_run_here_is_pointed_out(stata, archive, plus):
    files = {"probit.ado": "", "fast.plugin": "", "lfast.mlib": "", "f.mo": "", "f.do": ""}
    archive.offer("fast", files)
    printed = stata.run("ssc install fast")
    assert "plugin was left out" in printed and "set adofirst probit" in printed
    assert "only Stata can read lfast.mlib, and" in printed
    assert "f/f.do" in files_in(plus) and "f/fast.plugin" not in files_in(plus)


def test_net_takes_a_site_and_copies_ancillary_files(stata, archive, tmp_path):
    stata.run(f'net set ado mine\nnet from "{archive.root}"\nnet cd g\nnet install greet')
    assert (tmp_path / "mine/g/greet.ado").exists() and stata.run("greet") == "hello 1\n"
    assert "names.csv" in stata.run(f'net describe greet, from("{archive.root}/g")')
    stata.run("net get greet")
    assert (tmp_path / "names.csv").read_text() == "a\n"
    assert "skipped" in stata.run("net search greet\nssc hot")


def test_help_shows_the_file_of_a_package(stata, archive, tmp_path):
    stata.run("ssc install greet")
    assert stata.run("help greet").splitlines() == [
        "Title", "", "    greet says hello, always.", "      level(#)              sets the level",
    ]  # fmt: skip
    (tmp_path / "old_notes.hlp").write_text("Type ^old^, see @regress@, x^^2\n")
    assert stata.run("help old notes") == "Type old, see regress, x^2\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r", " \r\n"])
def test_a_description_as_people_save_it(stata, archive, encoding, newline):
    lines = ["d by Müller", "", "* a remark", "f\tgreet.ado"]
    (archive.root / "g/greet.pkg").write_bytes(newline.join(lines).encode(encoding))
    assert "by Müller" in stata.run("ssc install greet\nado dir")
    assert stata.run("greet") == "hello 1\n"


def test_a_failed_install_keeps_the_advice_on_a_built_in(stata):
    stata.run("ssc install reghdfe")
    stata.fails("reghdfe y x", 199, "reghdfe.pkg not found")
    stata.fails("reghdfe y x", 199, "Try xtreg, fe")
