"""Parses expressions, of numbers, strings and matrices alike, into trees."""

from __future__ import annotations

import math
import re
from functools import lru_cache

from pystatml.data import missing
from pystatml.errors import StataError, invalid_syntax
from pystatml.syntax import scan
from pystatml.syntax.numlist import matched_number
from pystatml.syntax.trees import (
    Apply,
    Binary,
    Coefficient,
    Constant,
    Labelled,
    Node,
    Operated,
    Slot,
    Span,
    Stored,
    Subscript,
    Symbol,
    Unary,
    walk,
)

MOST_NESTED_PARENTHESES = 200

# Higher binds tighter. All are left-associative, so 2^3^2 is 64.
_STACK, _JOIN, _ANY_SCALAR, _NEGATION, _POWER = 1, 2, 3, 9, 10
_PRECEDENCE = {
    "\\": _STACK, ",": _JOIN, "|": 3, "&": 4,
    "==": 5, "!=": 5, "<": 5, ">": 5, "<=": 5, ">=": 5,
    "+": 6, "-": 6, "*": 7, "/": 7, "#": 8, "^": _POWER,
}  # fmt: skip
_OPERATOR = re.compile(r"\s*([=!~<>]\s?=|[-+*/^<>&|,\\#])")

_NAME = r"[^\W\d]\w*"
_DOTTED = rf"(?:\w+\.)+{_NAME}"
SLOT = "\ue000"
_ATOM = re.compile(
    r"\s*(?:"
    r"(?P<hexadecimal>[01]\.[0-9a-f]+[xX][-+][0-9a-f]+)"
    r"|(?P<number>(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?(?![\w]|\.[^\W\d]))"
    rf"|(?P<operated>{_DOTTED}(?:[#@](?:{_DOTTED}|{_NAME}))*)"
    rf"|(?P<name>{_NAME})"
    r"|(?P<missing>\.[a-z]?(?!\w))"
    rf"|(?P<mark>`\"|[-+!~(\[\"/{SLOT}])"
    r")"
)
_SUFFIX = re.compile(r"\s*([\['])")
_NOTHING_FOLLOWS = re.compile(r"\s*(?:\)|$)")
_OPENING = re.compile(r"\s*\(")
_STORED_NAME = re.compile(r"\s*\(\s*(\w+)\s*\)")
_EQUATION = re.compile(r"([^\[\]]+)\](?=\w|\[[^\[\],]+\])")
_BRACKETED = re.compile(r"\[([^\]]+)\]")
_COEFFICIENT = re.compile(r"(_b|_se|_coef)\s*\[((?:[^\[\]]|\[[^\[\]]*\])*)\]")
_TERM = re.compile(r"[\w.#]+")
_FREE_PARAMETER = re.compile(rf":?({_NAME}(?:\([^()]*\))?)")
_RANGE = re.compile(r"\s*(\.\.\.?)")
_LIFTED = re.compile(r"(?=[\d.])(?<![\w.])((?:\d{0,30}\.)?\d{1,30}(?:e[-+]\d\d?)?)(?![\w.])")
# Where these stand, a number may be part of something other than an expression.
_UNLIFTED = re.compile(rf'"|{SLOT}|predict|\d\.[eEdD][-+]|[ED][-+]\d|\.[0-9a-f]+[xX][-+]')
_VALUE_LABEL = re.compile(rf":({_NAME})")
_SAME_DIGITS = str.maketrans("023456789", "1" * 9)
# Arguments of these are not expressions: td(1jan2020), tq(2001q1).
_LITERAL_ARGUMENT = {"td", "tc", "tC", "tw", "tm", "tq", "th", "ty", "d", "w", "m", "q", "h", "y"}
_RAW_ARGUMENT = _LITERAL_ARGUMENT | {"predict", "xb", "tin", "twithin", "get"}


def parse_expression(text: str, matrix: bool = False) -> Node:
    """With `matrix`, commas and backslashes at the top level join columns and rows."""
    parser = _Parser(text)
    tree = parser.expression(_STACK if matrix else _ANY_SCALAR)
    rest = text[parser.position :].strip()
    if rest.startswith((")", "]")):
        raise StataError(132, "too many ')' or ']'")
    if rest:
        is_equals = rest.startswith("=")
        raise invalid_syntax("Write == to compare." if is_equals else f"{rest} was not expected.")
    return tree


def expression_end(text: str, start: int = 0) -> int:
    """Where the expression that opens the text stops, as in `if x > 1 display x`."""
    parser = _Parser(text, start)
    parser.expression(_ANY_SCALAR)
    return parser.position


_remembered_end = lru_cache(maxsize=1024)(expression_end)


def condition_end(text: str) -> int:
    """As `expression_end`, without parsing again when a loop changes only digits."""
    try:
        return _remembered_end(text.translate(_SAME_DIGITS))
    except StataError:
        return expression_end(text)  # the same error, quoting what the user typed


def lift_numbers(text: str) -> tuple[str, list[float]]:
    """The text with a slot for each number, and the numbers.

    Loops and evaluators paste values into their statements through macros. With those lifted
    out, the statement is the same at every turn and is parsed once.
    """
    if _UNLIFTED.search(text):
        return text, []
    pieces = _LIFTED.split(text)
    return SLOT.join(pieces[::2]), list(map(float, pieces[1::2]))


def parse_lifted(text: str, matrix: bool = False) -> Node:
    """Fails where a slot took the place of what was no value, as in _b[2:x] or tm(2001-3)."""
    tree = parse_expression(text, matrix)
    if '"' not in text and sum(isinstance(node, Slot) for node in walk(tree)) != text.count(SLOT):
        raise invalid_syntax()
    return tree


def split_coefficient(text: str) -> tuple[str, str]:
    """The equation and name in eq:name, [eq]name, /name, /group:name or name."""
    text = text.strip().strip('"')
    if text.startswith("/") and ":" not in text[2:]:
        return "/", text[1:].lstrip(":").strip()
    eq, _, name = text[1:].partition("]") if text.startswith("[") else text.rpartition(":")
    return eq.strip(), name.strip()


def _hexadecimal(text: str) -> float:
    """Stata's %21x notation, such as 1.8000000000000X+001."""
    digits, _, exponent = text.lower().partition("x")
    power = int(exponent, 16)
    return math.ldexp(float.fromhex(digits), power) if power < 1023 else missing.MISSING


class _Parser:
    def __init__(self, text: str, position: int = 0) -> None:
        self.text = text
        self.position = position
        self.slots = 0
        self.depth = 0

    def expression(self, lowest: int) -> Node:
        self.depth += 1
        if self.depth > MOST_NESTED_PARENTHESES:
            raise StataError(130, "expression too long", "It is nested too deeply.")
        left = self._with_suffixes(self._atom())
        while found := _OPERATOR.match(self.text, self.position):
            operator = found[1].replace("~", "!").replace(" ", "")
            if _PRECEDENCE[operator] < lowest:
                break
            self.position = found.end()
            if operator in "&|" and _NOTHING_FOLLOWS.match(self.text, self.position):
                break  # Stata overlooks it, and published commands rely on that
            left = Binary(operator, left, self.expression(_PRECEDENCE[operator] + 1))
        self.depth -= 1
        return left

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.position):
            self.position = found.end()
        return found

    def _accept(self, characters: str) -> bool:
        rest = self.text[self.position :].lstrip()
        if rest and rest[0] in characters:
            self.position = len(self.text) - len(rest) + 1
            return True
        return False

    def _close(self) -> None:
        if not self._accept(")]"):
            if rest := self.text[self.position :].strip():
                raise invalid_syntax(f"{rest} was not expected.")
            raise StataError(132, "too few ')' or ']'")

    def _atom(self) -> Node:
        found = self._take(_ATOM)
        if not found:
            rest = self.text[self.position :].strip()
            raise invalid_syntax(
                f"{rest} was not expected." if rest else "An expression is empty or cut short."
            )
        match found.lastgroup:
            case "number" | "missing":
                return Constant(matched_number(found[0]))
            case "hexadecimal":
                return Constant(_hexadecimal(found["hexadecimal"]))
            case "operated":
                return Operated(found["operated"])
            case "name":
                return self._named(found["name"], found.start("name"))
        return self._marked(found["mark"], found.start("mark"))

    def _marked(self, mark: str, start: int) -> Node:
        if mark == SLOT:
            self.slots += 1
            return Slot(self.slots - 1)
        if mark.endswith('"'):
            self.position = scan.quote_end(self.text, start)
            text = scan.unquote(self.text[start : self.position])
            label = self._take(_VALUE_LABEL)
            return Labelled(text, label[1]) if label else Constant(text)
        if mark in "!~":
            return Unary("!", self.expression(_POWER + 1))
        if mark in "+-":
            operand = self.expression(_NEGATION)
            return Unary("-", operand) if mark == "-" else operand
        if mark == "/":
            if not (parameter := self._take(_FREE_PARAMETER)):
                raise invalid_syntax("Nothing stands before /; is a macro empty?")
            return Coefficient("b", "/", parameter[1])
        if mark == "[" and (equation := self._take(_EQUATION)):
            return self._in_equation(equation[1].strip().strip('"'))
        inner = self.expression(_STACK)
        self._close()
        return inner

    def _in_equation(self, eq: str) -> Node:
        if found := self._take(_COEFFICIENT):
            return Coefficient("se" if found[1] == "_se" else "b", eq, found[2].strip())
        if found := self._take(_BRACKETED):
            return Coefficient("b", eq, found[1].strip())
        if eq.startswith("/") and (parameter := self._take(_FREE_PARAMETER)):
            return Coefficient("b", eq, parameter[1])
        term = self._take(_TERM)
        assert term is not None
        return Coefficient("b", eq, term[0])

    def _named(self, name: str, start: int) -> Node:
        if name[0] == "_" and (found := _COEFFICIENT.match(self.text, start)):
            self.position = found.end()
            return Coefficient("se" if name == "_se" else "b", *split_coefficient(found[2]))
        if name in ("e", "r", "s", "c", "return") and (found := self._take(_STORED_NAME)):
            return Stored(name, found[1])
        if not self._opens_arguments(name):
            return Symbol(name)
        if name in _RAW_ARGUMENT:
            return Apply(name, (Constant(self._raw_argument()),))
        return Apply(name, () if self._accept(")") else self._arguments())

    def _opens_arguments(self, name: str) -> bool:
        # After a blank, a short or temporary name is a value, as in `display x (y + 1)`.
        spaced = self.text[self.position : self.position + 1].isspace()
        is_value = spaced and (name[0] == "_" or (len(name) < 3 and name != "ln"))
        return not is_value and self._take(_OPENING) is not None

    def _raw_argument(self) -> str:
        start, depth = self.position, 1
        for mark in re.compile(r"[()]").finditer(self.text, start):
            depth += 1 if mark[0] == "(" else -1
            if not depth:
                self.position = mark.end()
                return self.text[start : mark.start()].strip()
        raise StataError(132, "too few ')' or ']'")

    def _arguments(self) -> tuple[Node, ...]:
        arguments = [self._argument()]
        while self._accept(","):
            arguments.append(self._argument())
        self._close()
        return tuple(arguments)

    def _argument(self) -> Node:
        first = self.expression(_ANY_SCALAR)
        while self._accept("\\"):
            first = Binary("\\", first, self.expression(_ANY_SCALAR))
        if dots := self._take(_RANGE):
            return Span(first, None if dots[1] == "..." else self.expression(_ANY_SCALAR))
        return first

    def _with_suffixes(self, node: Node) -> Node:
        is_text = isinstance(node, Constant) and isinstance(node.value, str)
        if is_text and self.text.startswith("'", self.position):  # half of a compound quote
            self.position += 1
        while not isinstance(node, Constant | Slot) and (suffix := self._take(_SUFFIX)):
            if suffix[1] != "'":
                node = Subscript(node, self._arguments())
                continue
            node = Unary("'", node)
            if re.match(r"[\w(]", self.text[self.position : self.position + 1]):  # as in X'X
                return Binary("*", node, self.expression(_POWER))
        return node
