"""Writes docs/commands.md from the command table."""

from pathlib import Path

from pystatml.commands.help import markdown
from pystatml.commands.table import COMMANDS

if __name__ == "__main__":
    page = Path(__file__).resolve().parents[1] / "docs" / "commands.md"
    page.write_text(markdown(COMMANDS), encoding="utf-8")
