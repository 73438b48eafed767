"""Runs the tutorials, and writes their output and pictures into docs/.

    python scripts/write_tutorials.py [NAME ...]

The code blocks of a page run in order, in one session and one empty folder.

- A `stata` or `sh` block is run. A `text` block straight after it is filled with what it prints.
- A block with `title="FILE"` after its language is saved as that file.
- A picture straight after a `stata` block shows the last graph that the block made.
- A line `<!-- not run: REASON -->` above a block leaves it out.
- A line `<!-- cut from "A" up to "B" -->` above a `text` block puts dots for the lines of output
  from the one that holds A, and goes on with the one that holds B.
"""

import dataclasses
import io
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

from pystatml import Session

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "tutorials"
PAGES = sorted(FOLDER.glob("*.md"))
STEP = re.compile(
    r"^(?P<left_out><!-- not run: [^\n]+ -->\n)?"
    r'```(?P<language>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<code>.*?)^```\n'
    r"(?:\n(?P<cuts>(?:<!-- cut [^\n]+ -->\n)*)```text\n(?P<printed>.*?)^```\n)?"
    r"(?:\n!\[[^]]*\]\((?P<picture>[^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)
CUT = re.compile(r'<!-- cut from "(.+?)" up to "(.+?)" -->')
PIXELS, COLOURS = (800, 480), 128
#: The key of the PNG's metadata that records what is plotted. Pixels vary with matplotlib's
#: version, so the test compares these numbers and not the picture.
PLOTTED = "Sums of the plotted series"


def run_page(page, on_picture):
    """The page's text with fresh output. Files are written into the current folder."""
    session = Session(quiet=True, threads=1)

    def refreshed(step):
        if step["left_out"]:
            return step[0]
        if step["file"]:
            Path(step["file"]).write_text(step["code"], encoding="utf-8")
            return step[0]
        run = {"stata": session.run, "sh": run_shell}[step["language"]]
        printed = run(step["code"])
        if "skipped" in printed:
            raise RuntimeError(f"{page.name}: {printed}")
        if step["picture"]:
            on_picture(page.parent / step["picture"], session)
        if step["printed"] is None:
            return step[0]
        start, end = (position - step.start() for position in step.span("printed"))
        return step[0][:start] + excerpt(printed, CUT.findall(step["cuts"])) + step[0][end:]

    with session:
        return STEP.sub(refreshed, page.read_text(encoding="utf-8"))


def run_shell(code):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", code], env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
    )  # fmt: skip
    if done.returncode:
        raise RuntimeError(f"{code}{done.stdout}")
    return done.stdout


def excerpt(printed, cuts):
    text = "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines())
    for first, last in cuts:
        lines = rf"^.*{re.escape(first)}(?s:.*?)^(?=.*{re.escape(last)})"
        text, found = re.subn(lines, "...\n", text, count=1, flags=re.MULTILINE)
        if not found:
            raise RuntimeError(f'nothing to cut from "{first}" up to "{last}" in\n{text}')
    return text


def plotted(session):
    """The sum of each series in the last graph."""
    return list(_sums(session._session.figures[-1]))


def _sums(part):
    if isinstance(part, np.ndarray):
        yield float(np.nansum(np.abs(part)))
    elif dataclasses.is_dataclass(part):
        yield from _sums(list(vars(part).values()))
    elif isinstance(part, list | tuple):
        for each in part:
            yield from _sums(each)


def recorded(file):
    with Image.open(file) as picture:
        return json.loads(picture.info[PLOTTED])


def save_picture(file, session):
    picture = Image.open(io.BytesIO(session.graphs()[-1])).convert("RGB")
    small = picture.resize(PIXELS, Image.Resampling.BOX)
    metadata = PngImagePlugin.PngInfo()
    metadata.add_text(PLOTTED, json.dumps([float(f"{each:.9g}") for each in plotted(session)]))
    small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(file, optimize=True, pnginfo=metadata)


def main(names):
    for page in [FOLDER / f"{name}.md" for name in names] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            # The tutorials take a reader who has installed no package.
            os.environ["PYSTATML_PLUS"] = os.path.join(folder, "plus")
            try:
                page.write_text(run_page(page, save_picture), encoding="utf-8")
            finally:
                os.chdir(FOLDER)


if __name__ == "__main__":
    main(sys.argv[1:])
