"""Mata's errors, with the trace of the functions that they passed through."""

from __future__ import annotations

from pystatml.errors import StataError, unsupported

MOST_TRACE_LINES = 20

_TEXTS = {
    3001: "incorrect number of arguments",
    3010: "attempt to dereference NULL pointer",
    3011: "invalid lval",
    3101: "matrix found where function required",
    3102: "function found where matrix required",
    3103: "view found where array required",
    3120: "attempt to dereference NULL pointer",
    3200: "conformability error",
    3201: "vector required",
    3202: "rowvector required",
    3203: "colvector required",
    3204: "matrix found where scalar required",
    3205: "square matrix required",
    3250: "type mismatch",
    3251: "nonnumeric found where numeric required",
    3253: "nonreal found where real required",
    3254: "nonstring found where string required",
    3257: "nonpointer found where pointer required",
    3259: "nonstruct found where struct required",
    3300: "argument out of range",
    3301: "subscript invalid",
    3302: "invalid %fmt",
    3351: "argument has missing values",
    3352: "singular matrix",
    3353: "matrix not positive definite",
    3360: "failure to converge",
    3498: "(some other error)",
    3500: "invalid Stata variable name",
    3598: "Stata returned error",
    3601: "invalid file handle",
    3998: "stack overflow",
}


class MataError(StataError):
    """An error at run time. Its message grows by a line in each function that it leaves."""

    def __init__(self, rc: int, text: str = "", hint: str = "", where: str = "") -> None:
        super().__init__(rc, "", hint)
        self.text = text or _TEXTS.get(rc, "Stata returned error")
        #: What a command that Mata ran had to say.
        self.lines: list[str] = []
        self._depth = 0
        if where:
            self.leaves(where)

    def leaves(self, function: str) -> None:
        what = "   -  function returned error" if self._depth else f"{self.rc:>4}  {self.text}"
        self._depth += 1
        if self._depth <= MOST_TRACE_LINES:
            self.lines.append(f"{function:>24}:  {what}")
            self.message = "\n".join(self.lines)


class Stop(Exception):
    """exit(0): the statement ends, without an error."""


def compile_error(text: str, hint: str = "") -> StataError:
    return StataError(3000, text, hint)


def too_deep() -> StataError:
    return compile_error("expression too complicated", "Brackets or blocks are nested too deeply.")


def lacking(what: str, hint: str = "") -> StataError:
    return unsupported(f"Mata {what}", hint)
