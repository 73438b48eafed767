"""Numbers that Stata does not read as numbers, and the commands that convert them."""

from __future__ import annotations

import re

_DIGITS = r"\d[\d,]*(?:\.\d*)?|\.\d+"
_CURRENCIES = "$€£¥₹"
#: `X` stands for the string variable.
_CURES = {
    rf"\((?:{_DIGITS})\)": 'replace X = subinstr(X, "(", "-", 1), then destring X, replace '
    'ignore("),")',
    rf"(?:{_DIGITS})-": 'replace X = regexr("-" + X, "-$", "") if regexm(X, "-$"), then '
    'destring X, replace ignore(",")',
    r"-?[\d.]+ ?%": "destring X, replace percent",
    r"-?\d{1,3}(?:,\d{3})+(?:\.\d*)?": 'destring X, replace ignore(",")',
    r"-?\d{1,3}(?:\.\d{3})+,\d*": 'destring X, replace ignore(".") dpcomma',
    r"-?\d+,\d+": "destring X, replace dpcomma",
    **{
        rf"-?{re.escape(sign)} ?-?(?:{_DIGITS})": f'destring X, replace ignore("{sign},")'
        for sign in _CURRENCIES
    },
}


def conversion(cell: str, name: str) -> str:
    """What makes numbers of a string variable with such cells; nothing if that is not known."""
    fitting = (cure for form, cure in _CURES.items() if re.fullmatch(form, cell.strip(), re.ASCII))
    return next(fitting, "").replace("X", name)
