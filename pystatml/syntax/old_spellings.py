"""Forms of estimates, matrix and lrtest from before version 8, as they are written today."""

from __future__ import annotations

from functools import lru_cache

from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import parse_options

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


def modern_lrtest(text: str) -> str | None:
    """Before version 8, lrtest kept fits itself, by saving(), and compared them by using()."""
    names, option_text = scan.partition(text, ",")
    if names:
        return None
    options = parse_options(option_text or "", "Saving() Using() Model() Df() force")
    if "saving" in options:
        options.refuse("using model df", "saving() only keeps the fit.")
        return f"_estimates hold LRTEST_{options.text('saving')}, copy estsystem"
    smaller = f"LRTEST_{options.text('model')}" if "model" in options else "."
    others = options.without("using model").typed
    return f"lrtest LRTEST_{options.text('using', '0')} {smaller}, {others}"
