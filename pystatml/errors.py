"""The one exception that users see, and the errors that many commands share."""

from __future__ import annotations


class StataError(Exception):
    """A command failed. `rc` is Stata's return code and `message` is Stata's wording.

    `hint` adds the cause and the cure where Stata's wording is obscure, and `places` lists
    the lines that were running, innermost first.
    """

    def __init__(self, rc: int, message: str = "", hint: str = "") -> None:
        super().__init__(rc, message, hint)
        self.rc = rc
        self.message = message
        self.hint = hint
        self.places: list[str] = []
        #: What the call of a Python session had printed before it failed.
        self.output = ""
        #: Where an option was not allowed: the table of those that are.
        self.option_table = ""
        self.is_explained = False
        #: Whether it arose under `noisily`, so that a `capture` around it shows the message.
        self.was_audible: bool | None = None

    def __str__(self) -> str:
        return "\n".join([*self.explanation(), *self.places, f"r({self.rc});"])

    def explanation(self) -> list[str]:
        hint = [f"    {line}" for line in self.hint.splitlines()]
        return [self.message, *hint] if self.message else hint


def invalid_syntax(hint: str = "") -> StataError:
    return StataError(198, "invalid syntax", hint)


def invalid_option(name: str, hint: str) -> StataError:
    return StataError(198, f"option {name}() incorrectly specified", hint)


def conflicting_options(first: str, second: str) -> StataError:
    return StataError(184, f"options {first} and {second} may not be combined")


def unsupported(what: str, hint: str = "") -> StataError:
    """For what Stata can do and this tool cannot, which is always refused by name."""
    return StataError(198, f"{what} is not supported by pystata-ml", hint)


def type_mismatch(hint: str = "") -> StataError:
    return StataError(109, "type mismatch", hint)


def no_observations(hint: str = "") -> StataError:
    return StataError(2000, "no observations", hint)


def conformability_error(hint: str = "") -> StataError:
    return StataError(503, "conformability error", hint)


#: A defect of this tool, not of the user's script; `capture` does not hide it.
INTERNAL_ERROR = 9999


def as_stata_error(error: Exception) -> StataError:
    """Users never see a traceback, whatever went wrong."""
    if isinstance(error, StataError):
        return error
    if isinstance(error, MemoryError):
        cause = str(error).partition(" for an array")[0] or "The memory ran out"
        hint = f"{cause}. Use fewer observations, variables or terms, or allow more memory."
        return StataError(909, "op. sys. refuses to provide memory", hint)
    if isinstance(error, ImportError) and "failed to map segment" in str(error):
        return as_stata_error(MemoryError("A library could not be loaded"))
    if isinstance(error, RecursionError):
        return StataError(1000, "system limit exceeded", "Something is nested too deeply.")
    if isinstance(error, OSError):
        place = f": {error.filename}" if error.filename else ""
        return StataError(691, "I/O error", f"{error.strerror or error}{place}.")
    hint = "This is a defect of pystata-ml. Set PYSTATML_DEBUG=1 for details to report."
    return StataError(INTERNAL_ERROR, f"internal error: {type(error).__name__}: {error}", hint)
