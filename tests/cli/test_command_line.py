import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = [sys.executable, "-m", "pystatml"]
FIT = ["sysuse wagepan", "quietly regress lwage educ"]
FOR_EVER = "while 1 {\ndisplay 1\n}"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, input=""):
    done = subprocess.run(
        [*PROGRAM, *arguments], input=input, capture_output=True, text=True, timeout=60
    )
    assert "Traceback" not in done.stderr
    return done.returncode, done.stdout, done.stderr


def started(*arguments, **streams):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    # A shell's background job ignores Ctrl-C, and would hand that down.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen([*PROGRAM, *arguments], text=True, **pipes)
    finally:
        signal.signal(signal.SIGINT, inherited)


def test_commands_as_arguments():
    assert run("display", "1", "-3") == (0, "-2\n", "")
    assert run("local a 2", "display `a'") == (0, "2\n", "")


def test_standard_input_is_echoed():
    assert run(input="display ///\n 1\n") == (0, ". display ///\n>  1\n1\n\n", "")


def test_a_do_file_with_arguments_and_an_error():
    Path("my, file.do").write_text('display "`2\'"\nsummarize none\ndisplay 3\n')
    status, out, err = run("do", "my, file.do", "1", "a, b")
    assert (status, out) == (1, '\n. display "`2\'"\na, b\n\n. summarize none\n')
    assert err.endswith("at my, file.do, line 2: summarize none\nr(111);\n")


def test_batch_mode_and_logs_hold_the_error():
    Path("a.do").write_text("display 41 + 1\nerror 2000")
    assert run("-b", "--log", "copy.txt", "a.do")[:2] == (1, "")
    assert Path("a.log").read_text() == Path("copy.txt").read_text()
    assert "\n42\n" in Path("a.log").read_text()
    assert Path("a.log").read_text().endswith("r(2000);\n")


def test_use_and_quiet():
    Path("a.csv").write_text("x\n1\n2\n")
    status, out, err = run("-q", "--use", "a.csv", "--json", "-", "summarize x")
    assert (status, json.loads(out)["r"]["mean"], err) == (0, 1.5, "")


def test_json_on_failure_holds_the_fits():
    status, out, err = run("--json", "-", *FIT, "display 7", "error 2000")
    report = json.loads(out)
    assert (status, report["rc"], report["error"]) == (1, 2000, "no observations")
    assert [row["name"] for row in report["estimates"][0]["table"]] == ["educ", "_cons"]
    assert "7\n" in err


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_still_writes_the_json(number):
    with started(
        "--json", "a.json", "quietly " + FIT[0], FIT[1], "capture noisily " + FOR_EVER
    ) as process:
        process.stdout.readline()
        process.send_signal(number)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, err.splitlines()[0]) == (130, "--Break--")
    assert len(json.loads(Path("a.json").read_text())["estimates"]) == 1


@posix
def test_a_closed_pipe_ends_quietly():
    with started("capture noisily " + FOR_EVER) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (141, "")


@pytest.mark.parametrize(
    "arguments",
    [
        ["--nonsense"],
        ["--threads", "0"],
        ["--json", "none/a.json", "display 1"],
        ["--log", "a.do", "a.do"],
    ],
)
def test_wrong_calls(arguments):
    assert run(*arguments)[0] == 2


@posix
@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--use", "d.txt", "--json", "./link", "count if a"], 2),
        (["--log", "d.txt", "error 1", "quietly import delimited ./d.txt"], 2),
        (["--log", "d.csv", "display 1"], 2),
        (["-b", "linked.do"], 2),
        (["--log", "d.txt", "local f d", "import delimited `f'.txt"], 1),
        (["--json", "link", "local f d", "insheet using `f'.txt"], 1),
        (["--log", "out", "--json", "./out", "display 1"], 2),
    ],
)
def test_no_output_flag_destroys_data(arguments, status):
    for name in ("d.txt", "d.csv"):
        Path(name).write_text("a,b\n1,2\n")
    Path("link").symlink_to("d.txt")
    Path("linked.log").symlink_to("d.csv")
    assert run(*arguments)[0] == status
    assert Path("d.txt").read_text() == Path("d.csv").read_text() == "a,b\n1,2\n"


def test_quiet_still_tells_how_data_were_read():
    Path("a.csv").write_text("x;y\n1,5;2\n")
    Path("old.txt").write_text("an earlier log")
    status, out, err = run("-q", "--log", "old.txt", "import delimited a.csv")
    assert (status, out) == (0, "") and "decimal mark" in err
    assert Path("old.txt").read_text() == err + "(2 vars, 1 obs)\n"


def test_endless_recursion():
    Path("a.do").write_text("quietly include a.do")
    status, _, err = run("a.do")
    assert (status, err.splitlines()[0], err.splitlines()[-1]) == (
        1,
        "system limit exceeded",
        "r(1000);",
    )


def test_check():
    Path("a.do").write_text("error 9\narima y")
    assert run("--check", "a.do")[:2] == (
        1,
        "a.do, line 2: command arima is not supported by pystata-ml\n",
    )
    assert run("--check", input="error 9")[0] == 0


@posix
def test_the_prompt_outlives_errors():
    keyboard, terminal = os.openpty()
    environment = os.environ | {"PYSTATML_HISTORY": "history"}
    typed = "nonsense\nforvalues i = 1/2 {\ndisplay 20 + `i'\n}\n"
    typed += "set obs 1\ngen x = 1\nexit\nexit, clear\n"
    with started(stdin=terminal, env=environment) as process:
        os.write(keyboard, typed.encode())
        out, err = process.communicate(timeout=60)
    os.close(keyboard)
    os.close(terminal)
    assert process.returncode == 0
    assert "  2.   3. 21\n22\n" in out
    assert "r(199);" in err
    assert "r(4);" in err
