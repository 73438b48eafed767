"""Old forms of commands that are still there, as they are written today."""

from __future__ import annotations

import re
from functools import lru_cache

from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import parse_options

FIRST_VERSION_WITH_ERETURN = 8

_OF_ML5 = re.compile(r"(?:begin|func\w*|meth\w*|samp\w*|post)\b|mod\w*\s+\w+\s*=|max\w*\s+\w+\s+\w")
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


def modern_ml(text: str) -> str:
    """The subcommands of Stata 5's ml go to ml_5. Its model and maximize begin with names."""
    return f"ml_5 {text}" if _OF_ML5.match(text) else ""


def without_scores(text: str) -> tuple[str, str]:
    """An estimator's arguments without score(newvars), which predict took over; and those names."""
    model, option_text = scan.partition(text, ",")
    if not re.search(r"\bsc(o|or|ore)?\s*\(", option_text or ""):
        return text, ""
    options = parse_options(option_text or "", "SCore() *")
    if "score" not in options:
        return text, ""
    return f"{model}, {options.others}", options.text("score")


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
