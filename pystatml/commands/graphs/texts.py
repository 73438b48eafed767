"""Text in graphs: lines, and SMCL's symbols as Unicode."""

from __future__ import annotations

import html
import re
import unicodedata

from pystatml.data.dataset import Dataset
from pystatml.output.formats import formatted
from pystatml.syntax import scan

_FACE = re.compile(r"\{(it|bf|sub|sup|subscript|superscript|st\w+|fontface [^:{}]*)\s*:([^{}]*)\}")
_SWITCH = re.compile(r"\{(it|bf|sf|rm)\}")
_SYMBOL = re.compile(r"\{&(\w+)\}")
_RAISED = dict(zip("0123456789+-=()ni", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱ", strict=True))
_LOWERED = dict(zip("0123456789+-=()aeijkmnostx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑᵢⱼₖₘₙₒₛₜₓ", strict=True))


def text_of(typed: str) -> str:
    """Each quoted string is a line."""
    typed = typed.strip()
    if not scan.starts_quote(typed):
        return plain(typed)
    return "\n".join(plain(line) for line in scan.list_items(typed))


def label_text(word: str) -> str:
    """One quoted label, which may hold quoted lines."""
    return text_of(scan.unquote(word))


def plain(text: str) -> str:
    """Bold and italic are dropped."""
    text, count = _SYMBOL.sub(_symbol, _SWITCH.sub("", text)), 1
    while count:
        text, count = _FACE.subn(_face, text)
    return unicodedata.normalize("NFC", text)


def _symbol(found: re.Match[str]) -> str:
    symbol = html.unescape(f"&{found[1]};")
    return symbol if len(symbol) == 1 else found[0]


def _face(found: re.Match[str]) -> str:
    face, text = found.groups()
    if not face.startswith("su"):
        return text
    letters, mark = (_LOWERED, "_") if face.startswith("sub") else (_RAISED, "^")
    return "".join(map(letters.__getitem__, text)) if set(text) <= set(letters) else mark + text


def variable_title(data: Dataset, name: str) -> str:
    return plain(data[name].label or name) if name in data else name


def value_text(data: Dataset, name: str, value: float | str, format: str = "") -> str:
    if isinstance(value, str):
        return value
    return plain(
        data.label_of(name, value) or formatted(value, format or data[name].format).strip()
    )
