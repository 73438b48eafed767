"""outfile."""

from __future__ import annotations

from pystatml.commands.files import paths
from pystatml.data.dataset import Dataset
from pystatml.data.files.atomic import write_text
from pystatml.data.groups import by_level
from pystatml.errors import StataError
from pystatml.output.formats import format_width, formatted
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_LINE_WIDTH = 80
_NARROWEST = 8


def _require_file(parsed: Parsed) -> None:
    if not parsed.using:
        raise StataError(100, "using required")


_OUTFILE = Grammar(
    "main if in using",
    "REPLACE Comma Wide NOLabel NOQuote Missing rjs RUNtogether [comma|runtogether]",
    _require_file,
)


@declares(_OUTFILE)
def outfile(session: Session, call: Call) -> None:
    """Write the data as text without names, which infile reads. Numbers are in their formats.

    Syntax:
        outfile [varlist] using filename [if] [in] [, replace comma wide nolabel noquote missing
            rjs runtogether]
    Example:
        outfile nr year lwage using wages, wide replace
    """
    parsed = _OUTFILE.parse(call.text)
    options, data = parsed.options, paths.chosen_part(session, parsed)
    path = paths.target_path(session, parsed.using, ".raw", options)
    rows = zip(*(_cells(data, name, options) for name in data.variables), strict=True)
    if options.one_of("comma runtogether") == "runtogether":
        lines = ["".join(row) for row in rows]
    elif "comma" in options:
        lines = [",".join(cell.strip() for cell in row) for row in rows]
    else:
        lines = ["  ".join(row).rstrip() if "wide" in options else _wrapped(row) for row in rows]
    write_text(path, "".join(f"{line}\n" for line in lines), replace="replace" in options)


def _cells(data: Dataset, name: str, options: Options) -> list[str]:
    variable = data[name]
    is_bare = "runtogether" in options
    width = 0 if is_bare else max(format_width(variable.format), _NARROWEST)

    def as_text(text: str) -> str:
        if is_bare:
            return text
        if "noquote" not in options:
            text = f'`"{text}"\'' if '"' in text else f'"{text}"'
        return text.rjust(width + 2) if "rjs" in options else text.ljust(width + 2)

    def as_number(value: float) -> str:
        if "nolabel" not in options and (label := data.label_of(name, value)):
            return as_text(label)
        # A comma between thousands would split the number in two for any reader.
        text = formatted(value, variable.format.removesuffix("c")).strip()
        is_blank = text == "." and "comma" in options and "missing" not in options
        return "" if is_blank else text.rjust(width)

    return by_level(variable.values, as_text if variable.is_string else as_number).tolist()


def _wrapped(cells: tuple[str, ...]) -> str:
    lines = [cells[0]]
    for cell in cells[1:]:
        if len(lines[-1]) + len(cell) + 2 > _LINE_WIDTH:
            lines.append(cell)
        else:
            lines[-1] += f"  {cell}"
    return "\n".join(line.rstrip() for line in lines)
