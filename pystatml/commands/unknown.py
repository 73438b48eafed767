"""What to say about a word that is not in the command table."""

from __future__ import annotations

from collections.abc import Sequence

from pystatml.errors import StataError


def refusal(word: str, known: Sequence[str]) -> StataError:
    from difflib import get_close_matches

    close = get_close_matches(word, known, 1, 0.75)
    hint = f"Did you mean {close[0]}?" if close else ""
    return StataError(199, f"command {word} is unrecognized", hint)
