import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pystatml.data.files import download, locate
from pystatml.data.files.bundled import BUNDLED
from pystatml.data.files.locate import example_path, url_path

DTA = (BUNDLED / "travel.dta").read_bytes()
# Status, body and headers, by path.
ANSWERS = {
    "/good.dta": (200, DTA, {"Content-Length": len(DTA)}),
    "/moved.dta": (302, b"", {"Location": "/good.dta"}),
    "/loop.dta": (302, b"", {"Location": "/loop.dta"}),
    "/partial.csv": (200, b"a,b\n1,2\n", {"Content-Length": 999}),
    "/chunks.csv": (200, b"4\r\na,b\n\r\n", {"Transfer-Encoding": "chunked"}),
    "/cut.dta": (200, DTA[:5000], {}),
    "/portal.csv": (200, b"\n<!DOCTYPE html><p>Log in", {}),
    "/empty.csv": (200, b"", {}),
    "/broken.dta": (500, b"", {}),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/silent.dta":
            self.server.finished.wait(10)
            return
        status, body, headers = ANSWERS.get(self.path, (404, b"", {}))
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("PYSTATML_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("PYSTATML_DATA", raising=False)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.finished = [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def test_bundled_sets_come_first_and_then_the_users_folders(server, tmp_path, monkeypatch):
    for name in ("travel.dta", "good.dta"):
        (tmp_path / name).touch()
    monkeypatch.setenv("PYSTATML_DATA", str(tmp_path))
    assert example_path("travel", server.url) == BUNDLED / "travel.dta"
    assert example_path("good", server.url) == tmp_path / "good.dta"
    assert url_path(f"{server.url}/any/good.dta?raw=true") == tmp_path / "good.dta"
    assert server.requests == []


def test_every_stand_in_gets_a_note(server, tmp_path, monkeypatch):
    url, notes = f"{server.url}/moved.dta", []
    for _ in range(2):
        assert url_path(url, notes).read_bytes() == DTA
    assert server.requests == ["/moved.dta", "/good.dta"] * 2 and not notes
    monkeypatch.setitem(ANSWERS, "/moved.dta", (503, b"", {}))
    assert url_path(url, notes).read_bytes() == DTA and "cached on" in notes.pop()
    monkeypatch.setenv("PYSTATML_OFFLINE", "1")
    assert url_path(url, notes).read_bytes() == DTA and "cached on" in notes.pop()
    (tmp_path / "moved.dta").touch()
    monkeypatch.setenv("PYSTATML_DATA", str(tmp_path))
    assert url_path(url, notes) == tmp_path / "moved.dta" and "PYSTATML_DATA" in notes.pop()
    assert len(server.requests) == 5


def test_a_file_that_was_withdrawn_is_not_taken_from_the_cache(server, monkeypatch, refusal):
    url_path(f"{server.url}/good.dta")
    monkeypatch.delitem(ANSWERS, "/good.dta")
    assert refusal(url_path, f"{server.url}/good.dta").rc == 601


def test_statas_own_examples_are_fetched_once(server, monkeypatch):
    monkeypatch.setattr(locate, "DEFAULT_BASE", server.url)
    notes = []
    for _ in range(2):
        assert example_path("good", server.url, notes).read_bytes() == DTA
    assert server.requests == ["/good.dta"] and not notes


@pytest.mark.parametrize(
    ("path", "added"), [("/a", ".csv"), ("/a.txt", ""), ("/get?as=csv", ""), ("/v1.2/a", ".csv")]
)
def test_an_extension_is_added_to_a_file_name_only(path, added):
    url = f"http://127.0.0.1{path}"
    assert locate.with_extension(url, ".csv") == url + added


@pytest.mark.parametrize(
    ("name", "rc"),
    [("absent.dta", 601), ("loop.dta", 679), ("partial.csv", 679), ("chunks.csv", 679)]
    + [("portal.csv", 679), ("empty.csv", 679), ("broken.dta", 679)],
)
def test_failure_caches_nothing(name, rc, server, tmp_path, refusal):
    error = refusal(url_path, f"{server.url}/{name}")
    assert error.rc == rc and "PYSTATML_DATA" in error.hint
    assert list((tmp_path / "cache").iterdir()) == []


def test_cut_dta_of_unstated_length_is_not_cached(server, tmp_path, refusal):
    assert refusal(url_path, f"{server.url}/cut.dta").rc == 612
    assert list((tmp_path / "cache").iterdir()) == []


def test_time_limits(server, monkeypatch, refusal):
    monkeypatch.setattr(download, "LONGEST_DOWNLOAD", -1)
    assert refusal(url_path, f"{server.url}/good.dta").message == "connection timed out"
    monkeypatch.setattr(download, "LONGEST_SILENCE", 0.05)
    assert refusal(url_path, f"{server.url}/silent.dta").message == "connection timed out"


def test_address_that_is_no_url(refusal):
    assert refusal(url_path, "http://").rc == 632
