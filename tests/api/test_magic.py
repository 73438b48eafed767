import base64
from types import SimpleNamespace

import pytest
from IPython.core.error import UsageError
from jupyter_client.manager import start_new_kernel

from pystatml import Session
from pystatml.api.magic import register


def test_cells_in_a_real_kernel(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    manager, client = start_new_kernel(startup_timeout=120)

    def cell(code):
        shown = []
        client.execute_interactive(code, output_hook=shown.append, timeout=120, stop_on_error=False)
        return {message["msg_type"]: message["content"] for message in shown}

    try:
        cell("%load_ext pystatml\nimport pandas\nd = pandas.DataFrame({'x': [1, 2, 6]})\nk = 0")
        shown = cell("%%stata -d d -o out -r r\nglobal k 2\ngen y = $k*x\nscatter y x\nsum y")
        assert base64.b64decode(shown["display_data"]["data"]["image/png"])[1:4] == b"PNG"
        assert cell("print(list(out.y), r['mean'])")["stream"]["text"] == "[2.0, 4.0, 12.0] 6.0\n"
        assert cell("%stata display $k")["stream"]["text"] == "2\n"
        failed = cell("%%stata -q\ndisplay 7\nsummarize z")
        assert failed["stream"]["text"] == "7\n"
        assert failed["error"]["traceback"][0] == "variable z not found"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.fixture
def shell():
    """What the magic needs of IPython: the user's names, and a place to register."""
    shell = SimpleNamespace(user_ns={})
    shell.register_magic_function = lambda magic, *_: setattr(shell, "stata", magic)
    register(shell)
    return shell


def test_labels_and_dates_come_out_on_request(shell):
    shell.user_ns["d"] = {"x": [0, 1], "day": [0, 366]}
    cell = 'label define yes 0 "no" 1 "yes"\nlabel values x yes\nformat day %td'
    shell.stata("--data d --out plain", cell)
    shell.stata("-o rich --labels --dates", "")
    plain, rich = shell.user_ns["plain"], shell.user_ns["rich"]
    assert (list(plain.x), list(plain.day)) == ([0, 1], [0, 366])
    assert (list(rich.x), list(rich.day.dt.year)) == (["no", "yes"], [1960, 1961])


def test_a_cell_in_a_session_of_the_user_leaves_the_shared_one(shell, capsys):
    shell.user_ns |= {"mine": Session(), "d": {"y": [1, 3, 2], "x": [1, 2, 3]}}
    shell.stata("-s mine -d d -e fit --quiet", "regress y x")
    assert capsys.readouterr().out == ""
    assert shell.user_ns["fit"]["N"] == shell.user_ns["mine"].e["N"] == 3
    shell.stata("display _N")
    assert capsys.readouterr().out == "0\n"


@pytest.mark.parametrize(
    ("flags", "saying"),
    [
        ("-d absent", "no Python variable absent"),
        ("-s number", "not a pystatml.Session"),
        ("-o a.b", "cannot be the name"),
        ("--labels", "go with -o"),
        ("--nonsense", "unrecognized"),
    ],
)
def test_a_wrong_flag_stops_the_cell_before_it_runs(shell, capsys, flags, saying):
    shell.user_ns["number"] = 1
    with pytest.raises(UsageError, match=saying):
        shell.stata(flags, "display 1")
    assert capsys.readouterr().out == ""
