"""The example data sets that come with the program."""

from pathlib import Path

BUNDLED = Path(__file__).parent.parent / "bundled"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.dta"))
