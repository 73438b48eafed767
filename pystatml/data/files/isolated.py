"""Runs pyreadstat in a process of its own, since a damaged file can crash its C library."""

from __future__ import annotations

import pickle
import subprocess
import sys
from typing import Any

# The child imports from where this process does, and never from the working directory.
_CHILD = """
import sys
sys.path[:] = sys.argv[1:]
import io, pickle, pyreadstat
function, content, options = pickle.load(sys.stdin.buffer)
try:
    answer = getattr(pyreadstat, function)(io.BytesIO(content), **options)
except Exception as error:  # damage and stray bytes surface as almost any error
    answer = str(error) or type(error).__name__
pickle.dump(answer, sys.stdout.buffer)
"""


class Unreadable(Exception):
    pass


def call_pyreadstat(function: str, content: bytes, **options: Any) -> tuple[Any, Any]:
    """The columns and the metadata that this function finds in a file's content."""
    child = subprocess.run(
        [sys.executable, "-c", _CHILD, *sys.path],
        input=pickle.dumps((function, content, options | {"output_format": "dict"})),
        capture_output=True,
    )
    if child.returncode:
        raise Unreadable("The reader crashed on it, or ran out of memory")
    answer = pickle.loads(child.stdout)
    if isinstance(answer, str):
        raise Unreadable(answer)
    return answer
