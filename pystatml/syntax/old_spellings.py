"""Subcommands of estimates and matrix that became commands of their own in version 8."""

from __future__ import annotations

from functools import lru_cache

from pystatml.syntax import abbreviations, scan

FIRST_VERSION_WITH_ERETURN = 8

_ALWAYS = {
    "estimates": {
        "LOCal": "ereturn local", "SCAlar": "ereturn scalar", "MATrix": "ereturn matrix",
        "post": "ereturn post", "repost": "ereturn repost", "DIsplay": "ereturn display",
        "LIst": "ereturn list", "Hold": "_estimates hold", "Unhold": "_estimates unhold",
    },
    "matrix": {
        "post": "ereturn post", "MLOut": "ereturn display", "makecns": "makecns",
        "dispcns": "makecns, displaycns",
    },
}  # fmt: skip
# These mean something else today.
_ONCE = {
    "estimates": {"clear": "ereturn clear", "drop": "_estimates drop", "dir": "_estimates dir"}
}


@lru_cache(maxsize=1024)
def modern_spelling(command: str, text: str, version: float) -> str | None:
    """The whole command as it is written today; None if `text` opens with no old subcommand."""
    word, rest = scan.first_word(text)
    forms = _ALWAYS[command]
    if version < FIRST_VERSION_WITH_ERETURN:
        forms = forms | _ONCE.get(command, {})
    word = word.replace("Cns", "cns")
    found = (new for old, new in forms.items() if word in abbreviations.spellings(old))
    return next((f"{new} {rest}" for new in found), None)
