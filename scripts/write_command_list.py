"""Writes the pages of docs/reference/ that hold the same text as `help`."""

from pathlib import Path

from pystatml.commands.help.markdown import FOLDERS, reference_pages
from pystatml.commands.table import COMMANDS

REFERENCE = Path(__file__).resolve().parents[1] / "docs" / "reference"

if __name__ == "__main__":
    pages = reference_pages(COMMANDS)
    for folder in FOLDERS:
        (REFERENCE / folder).mkdir(exist_ok=True)
        for page in (REFERENCE / folder).glob("*.md"):
            page.unlink()
    for path, text in pages.items():
        (REFERENCE / path).write_text(text, encoding="utf-8", newline="\n")
