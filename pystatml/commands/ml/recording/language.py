"""Follows scalars, matrices, macros and the commands that steer a program."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pystatml.autodiff.graph import CannotFollow
from pystatml.autodiff.tracked import TrackedMatrix, tracked_matrix, tracked_number
from pystatml.commands.language.flow import condition_and_command
from pystatml.commands.matrices.matrix import corner_of
from pystatml.commands.ml.recording.recorder import Recorder
from pystatml.commands.ml.recording.variables import matrix_accum, matrix_score
from pystatml.runtime.call import Call
from pystatml.runtime.stored_results import STORED_RESULT
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.expressions import parse_expression

_ASSIGNMENT = re.compile(r"(?:(\w+)\s+)?(\w+)\s*(\[.*?\])?\s*=(?!=)(.*)", re.DOTALL)
_MACRO = re.compile(r"(\w+)\s*([=:].*)", re.DOTALL)
_RETURNED = re.compile(r"(\w+)\s+(\w+)\s*=?(.*)", re.DOTALL)
_FORMATS_NUMBER = re.compile(r":\s*di(?:s(?:p(?:l(?:ay?)?)?)?)?\b")


def scalar(recorder: Recorder, call: Call) -> Iterator[None]:
    if not (found := _ASSIGNMENT.fullmatch(call.text)):  # it lists or drops
        yield
        return
    with recorder.same_draws(call.text):
        node = recorder.single().followed(found[4])
    yield
    if node:
        recorder.track_scalar(found[2], node)


def macro(recorder: Recorder, call: Call) -> Iterator[None]:
    """local, global and c_local. Plain text, with any stand-ins in it, passes as it is."""
    call.text = _definition(recorder, call.text)
    yield


def _definition(recorder: Recorder, text: str) -> str:
    found = _MACRO.fullmatch(text)
    value = found and inline_macro(recorder, found[2])
    return f"{found[1]} {value}" if found and value else text


def inline_macro(recorder: Recorder, body: str) -> str:
    """The text of `=exp' or `r(mean)' if that depends on the parameters, and otherwise nothing."""
    if not recorder.mentions(body):
        return ""
    if _FORMATS_NUMBER.match(body):  # other macro functions read only names, sizes and words
        raise CannotFollow("it formats a number that depends on the parameters")
    is_number = body.startswith("=") or STORED_RESULT.fullmatch(body)
    return recorder.macro_text(recorder.spelled_out(body.removeprefix("="))) if is_number else ""


def return_(recorder: Recorder, call: Call) -> Iterator[None]:
    found = _RETURNED.fullmatch(call.text)
    kind = found and abbreviations.expand(found[1], "SCAlar LOCal")
    if found and kind == "local":
        call.text = f"local {_definition(recorder, call.text[found.start(2) :])}"
    node = recorder.single().node(found[3]) if found and kind == "scalar" else None
    yield
    returns = recorder.session.frame.returns
    if found and node and isinstance(value := returns[found[2]], float):
        returns[found[2]] = tracked_number(value, node)


def matrix(recorder: Recorder, call: Call) -> Iterator[None]:
    word, rest = scan.first_word(call.text)
    found = _ASSIGNMENT.fullmatch(call.text)
    if found and (not found[1] or abbreviations.expand(found[1], "DEFine SUBstitute")):
        yield from _assigned(recorder, found[2], found[3], found[4])
    elif abbreviations.expand(word, "SCOre"):
        yield from matrix_score(recorder, rest)
    elif abbreviations.expand(word, "ACcum"):
        yield from matrix_accum(recorder, rest)
    elif abbreviations.expand(word, "ROWNames COLNames ROWEq COLEq"):
        matrices, name = recorder.session.matrices, rest.replace("=", " ").split()[0]
        before = matrices.get(name)
        yield
        if isinstance(before, TrackedMatrix):
            matrices[name] = tracked_matrix(matrices[name], before.cells)
    elif abbreviations.expand(word, "drop REName List INput"):
        yield
    else:
        raise CannotFollow(f"there is no rule for matrix {word}")


def _assigned(recorder: Recorder, name: str, place: str | None, text: str) -> Iterator[None]:
    session, tracer = recorder.session, recorder.single().matrices
    if place and recorder.mentions(place):
        raise CannotFollow("a subscript depends on the parameters")
    cells = tracer.cells(parse_expression(text, matrix=True))
    before = session.matrices.get(name)
    yield
    if place and before:
        top, start = corner_of(session, name + place)
        part, cells = cells, tracer.cells_of(before).copy()
        cells[top : top + part.shape[0], start : start + part.shape[1]] = part
    session.matrices[name] = tracked_matrix(session.matrices[name], cells)


def if_(recorder: Recorder, call: Call) -> Iterator[None]:
    condition, command = condition_and_command(call.text)
    call.text = f"({int(recorder.decide(condition))}) {command}"
    yield


def by(recorder: Recorder, call: Call) -> Iterator[None]:
    if recorder.mentions(scan.partition(call.text, ":")[0]):
        raise CannotFollow("its groups or their order depend on the parameters")
    yield


def subset(recorder: Recorder, call: Call) -> Iterator[None]:
    """drop and keep."""
    if re.match(r"(if|in)\b", call.text):
        raise CannotFollow("the rows that it keeps depend on the parameters")
    yield
