"""Runs the examples of the README, the docs and `help`, and follows the links between pages.

A block is left out only under a line `<!-- not run: REASON -->`. A `text` block straight after a
shell block is what it prints, with `...` for lines left out.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pystatml.commands.help import EXAMPLE_DATA, Entry
from pystatml.commands.help.stored import disagreements
from pystatml.commands.table import COMMANDS
from pystatml.estimation.estimator import Estimator

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?P<left_out><!-- not run: .+? -->\n)?```(?P<language>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<printed>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


def examples(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        if page.parent.name not in ("commands", "tutorials")
        for number, block in enumerate(BLOCK.finditer(page.read_text(encoding="utf-8")), 1)
        if block["language"] == language and not block["left_out"]
    ]


@pytest.fixture
def own_files(stata):
    """What the examples take the reader to have."""
    for name in ("analysis", "evaluators", "settings"):
        Path(f"{name}.do").write_text("webuse wagepan, clear\nprobit union educ\n")
    stata.run("webuse wagepan\ngenerate job = ceil(occupation / 3)\nsave jobs\nclear")


@pytest.mark.parametrize("block", examples("sh"))
def test_shell(own_files, block):
    if "jq " in block["code"] and not shutil.which("jq"):
        pytest.skip("jq is not installed")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", block["code"]],
        env=os.environ | {"PATH": path}, capture_output=True, text=True,
    )  # fmt: skip
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout and "null" not in done.stdout
    for part in (block["printed"] or "").split("...\n"):
        assert part in done.stdout


@pytest.mark.parametrize("block", examples("python"))
def test_python(block):
    done = subprocess.run([sys.executable, "-c", block["code"]], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout


@pytest.mark.parametrize("block", examples("stata"))
def test_do_file(stata, block):
    assert stata.run(block["code"])


@pytest.mark.parametrize("command", list(COMMANDS), ids=lambda command: command.name)
def test_help(stata, own_files, command):
    example = Entry.of(command).example
    stata.run(f"{EXAMPLE_DATA}\n{example}")
    assert any(name in example for name in command.names.lower().split())
    if isinstance(command.handler, Estimator):
        assert disagreements(command.handler, stata.e) == []


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
