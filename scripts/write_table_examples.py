"""Runs the examples of docs/reference/tables.md, and writes each one's last output below it."""

import os
import re
import tempfile
from pathlib import Path

from pystatml import Session

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "tables.md"
EXAMPLE = re.compile(r"(```stata\n((?:(?!```).)*)```\n\n```text\n).*?```", re.DOTALL)


def printed(code):
    *setup, last = re.split(r"(?<!///)\n", code.strip())
    session = Session(quiet=True)
    session.run("\n".join(setup))
    lines = session.run(last).expandtabs(16).strip("\n").splitlines()
    return "".join(f"{line.rstrip()}\n" for line in lines)


def refreshed(text):
    """The examples write their files into the current folder."""
    return EXAMPLE.sub(lambda found: f"{found[1]}{printed(found[2])}```", text)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        text = refreshed(PAGE.read_text(encoding="utf-8"))
        os.chdir(PAGE.parent)
    PAGE.write_text(text, encoding="utf-8")
