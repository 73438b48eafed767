"""Parses expressions, taking further lines only while one is incomplete."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pystatml.data.missing import MISSING
from pystatml.errors import StataError
from pystatml.mata import lexer, tree
from pystatml.mata.errors import compile_error, too_deep
from pystatml.mata.lexer import END_OF_LINE, END_OF_TEXT, Token
from pystatml.mata.tree import Node

MOST_NESTED = 100

# Loosest first; assignment and ?: are looser still. Each operator has a level of its own, so that
# a * b :/ c is a * (b :/ c), and a :- b + c is (a :- b) + c.
_LEVELS = (
    "\\", ",", "::", "..", ":|", "|", ":&", "&", ":>=", ">=", ":<=", "<=", ":<", "<", ":>", ">",
    ":!=", "!=", ":==", "==", ":+", "+", ":-", "-", ":*", "*", "#", ":/", "/",
    "negation", ":^", "^",
)  # fmt: skip
_PRECEDENCE = {symbol: level for level, symbol in enumerate(_LEVELS)}
# Only rounding can tell a * (b / c) from (a * b) / c, so these go from left to right as usual.
_PARTNERS = {"*": "/", "+": "-"}
_NEGATION = _PRECEDENCE.pop("negation")
RESERVED = {
    "if", "else", "for", "while", "do", "break", "continue", "return", "goto", "external", "pragma",
    "function", "void", "struct", "class", "real", "string", "complex", "numeric", "pointer",
    "transmorphic", "scalar", "vector", "rowvector", "colvector", "matrix",
}  # fmt: skip


class ExpressionParser:
    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self._ahead: deque[Token] = deque()
        self._previous = END_OF_LINE
        self._open_brackets = 0
        self._depth = 0

    # Tokens

    def _peek(self) -> Token:
        """Within brackets, the ends of lines are passed over."""
        while True:
            if not self._ahead:
                self._read_line()
            elif self._open_brackets and self._ahead[0] is END_OF_LINE:
                self._ahead.popleft()
            else:
                return self._ahead[0]

    def _read_line(self) -> None:
        line = next(self._lines, None)
        self._ahead.extend([END_OF_TEXT] if line is None else self._tokens(line))

    def _tokens(self, line: str) -> list[Token]:
        return list(lexer.tokens(line))

    def _take(self) -> Token:
        self._previous = self._peek()
        return self._ahead.popleft()

    def _accept(self, kind: str) -> bool:
        return self._peek().kind == kind and bool(self._take())

    def _expect(self, kind: str) -> Token:
        if self._peek().kind != kind:
            raise self._unexpected("a name" if kind == "name" else f"'{kind}'")
        return self._take()

    def _name(self) -> str:
        if self._peek().text in RESERVED:
            raise self._unexpected("a name")
        return self._expect("name").text

    def _unexpected(self, wanted: str) -> StataError:
        return compile_error(f"'{self._peek().text}' found where {wanted} expected")

    def _skip_line_ends(self) -> None:
        while self._accept("\n"):
            pass

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MOST_NESTED:
            raise too_deep()
        yield
        self._depth -= 1

    @contextmanager
    def _up_to(self, closer: str) -> Iterator[None]:
        self._open_brackets += 1
        yield
        self._expect(closer)
        self._open_brackets -= 1

    # Expressions

    def _expression(self, commas: bool = True) -> Node:
        """In a list of arguments or subscripts, commas separate and do not join."""
        with self._nested():
            left = self._binary(0, commas)
            if self._accept("="):
                return tree.Assign(_assignable(left), self._expression(commas))
            if not self._accept("?"):
                return left
            then = self._expression()
            self._skip_line_ends()
            self._expect(":")
            return tree.Conditional(left, then, self._expression(commas))

    def _binary(self, loosest: int, commas: bool, until: str | None = None) -> Node:
        left = self._signed(loosest, commas)
        while True:
            is_implied = self._previous.kind == "'" and self._starts_operand()  # as in X'y
            operator = "*" if is_implied else self._peek().kind
            level = _PRECEDENCE.get(operator, -1)
            if level < loosest or operator == until or (operator == "," and not commas):
                return left
            if not is_implied:
                self._take()
            right = self._binary(level + 1, commas, _PARTNERS.get(operator))
            left = _combined(operator, left, right)

    def _starts_operand(self) -> bool:
        token = self._peek()
        return token.kind in ("name", "constant", "(") and token.text not in RESERVED

    def _signed(self, loosest: int, commas: bool) -> Node:
        self._skip_line_ends()
        if self._peek().kind not in ("-", "+"):
            return self._prefixed()
        sign = self._take().kind
        with self._nested():
            operand = self._binary(max(loosest, _NEGATION), commas)
        return tree.Unary("-", operand) if sign == "-" else operand

    def _prefixed(self) -> Node:
        operator = self._peek().kind
        if operator not in ("!", "&", "*", "++", "--"):
            return self._suffixed(self._primary())
        self._take()
        is_bare = self._peek().kind == "name"  # &(f()) points to the result, and &f() to f
        with self._nested():
            operand = self._signed(len(_LEVELS), False)
        if operator in ("++", "--"):
            return _stepped(operand, operator)
        if operator == "&" and is_bare and isinstance(operand, tree.Call) and not operand.arguments:
            return tree.FunctionAddress(operand.function)
        if operator == "*" and isinstance(operand, tree.Unary) and operand.operator == "'":
            return tree.Unary("'", tree.Unary("*", operand.operand))
        return tree.Unary(operator, operand)

    def _suffixed(self, node: Node) -> Node:
        while (kind := self._peek().kind) in ("'", "[", "[|", ".", "->", "++", "--"):
            self._take()
            if kind == "'":
                node = tree.Unary("'", node)
            elif kind == "[":
                node = tree.Subscript(node, self._indexes())
            elif kind == "[|":
                with self._up_to("|]"):
                    node = tree.Subscript(node, [self._expression()], is_range=True)
            elif kind in (".", "->"):
                node = tree.Member(node if kind == "." else tree.Unary("*", node), self._name())
            else:
                node = tree.PostStep(_stepped(node, kind))
        return node

    def _indexes(self) -> list[Node]:
        def index() -> Node:
            is_blank = self._peek().kind in (",", "]")
            return tree.Constant(MISSING) if is_blank else self._expression(commas=False)

        with self._up_to("]"):
            indexes = [index()]
            if self._accept(","):
                indexes.append(index())
        return indexes

    def _primary(self) -> Node:
        if self._accept("("):
            with self._up_to(")"):
                inner = self._expression()
            if isinstance(inner, tree.Unary) and inner.operator == "*" and self._accept("("):
                return tree.PointerCall(inner.operand, self._arguments())
            return inner
        if not self._starts_operand():
            raise compile_error("invalid expression", f"It fails at '{self._peek().text}'.")
        token = self._take()
        if token.kind == "constant":
            return tree.Constant(token.value)
        if self._accept("("):
            return tree.Call(token.text, self._arguments())
        return tree.Constant(None) if token.text == "NULL" else tree.Name(token.text)

    def _arguments(self) -> list[Node]:
        arguments: list[Node] = []
        with self._up_to(")"):
            while self._peek().kind != ")" and (not arguments or self._accept(",")):
                arguments.append(self._expression(commas=False))
        return arguments


def _combined(operator: str, left: Node, right: Node) -> Node:
    if operator in (",", "\\"):
        if isinstance(left, tree.Join) and left.operator == operator:
            left.items.append(right)
            return left
        return tree.Join(operator, [left, right])
    if isinstance(left, tree.Constant) and isinstance(right, tree.Constant) and operator in "+-/^":
        kinds = ["string" if isinstance(each.value, str) else "real" for each in (left, right)]
        if "string" in kinds and (operator != "+" or "real" in kinds):
            raise compile_error(f"type mismatch:  {kinds[0]} {operator} {kinds[1]} not allowed")
    return tree.Binary(operator, left, right)


def is_variable(node: Node) -> bool:
    """Whether it names a place that holds a value."""
    is_pointed_at = isinstance(node, tree.Unary) and node.operator == "*"
    return is_pointed_at or isinstance(node, tree.Name | tree.Member)


def _assignable(node: Node) -> Node:
    whole = node.base if isinstance(node, tree.Subscript) else node
    if not is_variable(whole.target if isinstance(whole, tree.Assign) else whole):
        raise compile_error("invalid lval", "Only a variable or its elements can be assigned to.")
    return node


def _stepped(target: Node, operator: str) -> tree.Assign:
    return tree.Assign(_assignable(target), tree.Binary(operator[0], target, tree.Constant(1.0)))
