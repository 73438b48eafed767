"""Draws the pictures of docs/reference/graphs.md, each from the example above it."""

import io
import os
import re
import tempfile
from pathlib import Path

from PIL import Image

from pystatml import Session

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "graphs.md"
EXAMPLE = re.compile(r"```stata\n([^`]*)```\n\n!\[[^]]*\]\(([^)]+)\)")
PIXELS, COLOURS = (640, 384), 64


def main() -> None:
    for commands, file in EXAMPLE.findall(PAGE.read_text("utf-8")):
        session = Session(quiet=True, threads=1)
        printed = session.run(commands)
        if "skipped" in printed:
            raise SystemExit(f"{file}: {printed}")
        picture = Image.open(io.BytesIO(session.graphs()[-1])).convert("RGB")
        small = picture.resize(PIXELS, Image.Resampling.BOX)
        small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(PAGE.parent / file, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
        os.chdir(PAGE.parent)
