"""Counts the loops that GCC vectorized in each kernel, and fails if a kernel has none.

It names the loops over the functions of vecmath.h that stay scalar, since those take the time.
Run it in a tree that was built with -fdump-tree-vect-optimized, as check_arm.sh does.
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

BUILD, SOURCES = Path("build"), Path("cython_ext/vectorized")
# Cython quotes each line of the source above the C that it makes of it.
QUOTED_PLACE = re.compile(r'\s*/\* "(.+)":(\d+)$')
VECTORIZED = re.compile(r"(\w+\.[ch]):(\d+):\d+: optimized: loop vectorized using 16 byte")
Place = tuple[str, int]


def places_in_source(translation: Path) -> list[Place]:
    """For each line of C, the file and line that it was made from."""
    place, places = ("", 0), []
    for line in translation.read_text(encoding="utf-8").split("\n"):
        if found := QUOTED_PLACE.match(line):
            place = Path(found[1]).name, int(found[2])
        places.append(place)
    return places


def loops_over_functions(name: str) -> dict[Place, str]:
    """The innermost ones, each with the first line of its body."""
    functions = re.findall(r"(?m)^    double (\w+)\(", (SOURCES / "vecmath.pxd").read_text("utf-8"))
    call = re.compile(rf"\b({'|'.join(functions)})\(")
    source = SOURCES / name
    lines = source.read_text(encoding="utf-8").splitlines() if source.is_file() else []
    loops: dict[Place, str] = {}
    for number, line in enumerate(lines, 1):
        if found := re.match(r"( +)for \w+ in range", line):
            body = re.match(rf"(?:{found[1]} .*\n)*", "\n".join([*lines[number:], ""]))
            if body and call.search(body[0]) and not re.search(r"(?m)^ +(for|while) ", body[0]):
                loops[name, number] = lines[number].strip()
    return loops


def report(dump: Path) -> bool:
    kernel = dump.name.partition(".")[0]
    places = places_in_source(next(BUILD.glob(f"baseline/**/{kernel}.c")))
    vectorized = {
        places[int(line) - 1] if name.endswith(".c") else (name, int(line))
        for name, line in VECTORIZED.findall(dump.read_text(encoding="utf-8"))
    }
    loops: dict[Place, str] = {}
    for name in sorted({name for name, _ in places} - {"vecmath.pxd"}):
        loops |= loops_over_functions(name)
    scalar = [place for place in loops if place not in vectorized]
    print(f"{kernel}: {len(vectorized)} loops use 16-byte vectors")
    for header in sorted({name for name, _ in vectorized if name.endswith(".h")}):
        lines = sorted(number for name, number in vectorized if name == header)
        print(f"    in {header}, those at lines", *lines)
    for name, number in scalar:
        print(f"    scalar, {name}:{number}: {loops[name, number]}")
    return bool(vectorized)


if __name__ == "__main__":
    reports = [report(dump) for dump in sorted(BUILD.glob("temp.*/build/baseline/**/*.vect"))]
    sys.exit(not (reports and all(reports)))
