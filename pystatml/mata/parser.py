"""Parses statements, functions and structures."""

from __future__ import annotations

import re

from pystatml.mata import tree
from pystatml.mata.errors import compile_error, lacking, too_deep
from pystatml.mata.expression_parser import ExpressionParser
from pystatml.mata.lexer import END_OF_LINE, END_OF_TEXT, Token
from pystatml.mata.tree import Declared, Node, Type

_ELEMENTS = {"real", "numeric", "complex", "string", "pointer", "struct", "class", "transmorphic"}
_SHAPES = {"scalar", "vector", "rowvector", "colvector", "matrix"}
TYPE_WORDS = _ELEMENTS | _SHAPES | {"void", "function"}
_DIRECTIVE = re.compile(r"\s*mata\s+(\w.*)")
_PASSED_OVER = re.compile(r"\s*(?:version\s+[\d.]+\s*;?\s*|\*!.*)")
_NOTHING = tree.Block([])


class Parser(ExpressionParser):
    """It reads no line before it must, since a statement may set the next line's macros."""

    _loops = 0

    def next_unit(self) -> Node | None:
        """The next statement, definition or directive; None at the end of the text."""
        try:
            while self._accept("\n") or self._accept(";"):
                pass
            return None if self._peek() is END_OF_TEXT else self._unit()
        except RecursionError:
            raise too_deep() from None

    def abandon_line(self) -> None:
        """Go on with the next line after an error."""
        self._ahead.clear()
        self._open_brackets = self._depth = self._loops = 0

    def _tokens(self, line: str) -> list[Token]:
        if found := _DIRECTIVE.fullmatch(line):
            return [Token("directive", "mata", found[1].rstrip("; \t")), END_OF_LINE]
        return super()._tokens("" if _PASSED_OVER.fullmatch(line) else line)

    def _unit(self) -> Node:
        if self._peek().kind == "directive":
            return tree.Directive(str(self._take().value))
        if self._peek().text not in TYPE_WORDS:
            return self._statement()
        kind = self._type()
        self._skip_line_ends()
        if kind.structure and self._accept("{"):
            return self._structure(kind.structure)
        return self._definition(kind)

    def _word(self, word: str) -> bool:
        token = self._peek()
        return token.kind == "name" and token.text == word and bool(self._take())

    # Declarations

    def _type(self) -> Type:
        element, structure = "transmorphic", ""
        if self._peek().text in _ELEMENTS or self._peek().text == "void":
            element = self._take().text
        if element == "class":
            raise lacking("class programming", "Structures are supported.")
        if element == "complex":
            raise lacking("arithmetic with complex numbers")
        if element == "struct":
            structure = self._name()
        if element == "pointer" and self._accept("("):
            with self._nested(), self._up_to(")"):
                self._type()
        shape = self._take().text if self._peek().text in _SHAPES else "matrix"
        self._word("function")
        return Type("real" if element == "numeric" else element, shape, structure)

    def _declaration(self, is_external: bool) -> tree.Declare:
        kind = self._type()
        variables = [Declared(self._name(), kind)]
        while self._accept(","):
            self._skip_line_ends()
            variables.append(Declared(self._name(), kind))
        self._end_statement()
        return tree.Declare(variables, is_external)

    def _structure(self, name: str) -> tree.Structure:
        members: list[Declared] = []
        while not self._accept("}"):
            if not (self._accept("\n") or self._accept(";")):
                members += self._declaration(is_external=False).variables
        return tree.Structure(name, members)

    def _definition(self, result: Type) -> tree.Definition:
        name = self._name()
        self._expect("(")
        parameters: list[Declared] = []
        required = None
        with self._up_to(")"):
            while self._peek().kind != ")":
                is_separated = not parameters or self._accept(",")
                if required is None and self._accept("|"):
                    required = len(parameters)
                    self._accept(",")
                elif not is_separated:
                    break
                kind = self._type()
                parameters.append(Declared(self._name(), kind))
        if len({each.name for each in parameters}) < len(parameters):
            raise compile_error(f"an argument of {name}() is multiply declared")
        required = len(parameters) if required is None else required
        return tree.Definition(name, result, parameters, required, self._statement())

    # Statements

    def _statement(self) -> Node:
        self._skip_line_ends()
        with self._nested():
            if self._accept("{"):
                return self._block()
            if self._accept(";"):
                return _NOTHING
            word = self._peek().text if self._peek().kind == "name" else ""
            if word in TYPE_WORDS or self._word("external"):
                return self._declaration(word == "external")
            if word in ("if", "for", "while", "do"):
                self._take()
                return self._if() if word == "if" else self._loop(word)
            if word and self._skip(word, ":"):
                return tree.Label(word)
            statement = self._simple_statement(word)
            self._end_statement()
            return statement

    def _simple_statement(self, word: str) -> Node:
        if word in ("break", "continue"):
            if not self._loops:
                raise compile_error(f"{word} outside of a loop")
            return tree.Jump(self._take().text == "break")
        if self._word("goto"):
            return tree.Goto(self._name())
        if self._word("pragma"):
            self._name()
            return tree.Pragma(self._name())
        if self._word("return"):
            return tree.Return(self._returned())
        if self._skip("(", "void", ")"):
            return tree.Evaluate(self._expression(), is_shown=False)
        expression = self._expression()
        return tree.Evaluate(expression, not isinstance(expression, tree.Assign | tree.PostStep))

    def _returned(self) -> Node | None:
        return None if self._skip("(", ")") or self._is_at_end() else self._expression()

    def _skip(self, *texts: str) -> bool:
        """Take these tokens, if they come next on the line."""
        if tuple(token.text for token, _ in zip(self._ahead, texts, strict=False)) != texts:
            return False
        for _ in texts:
            self._take()
        return True

    def _is_at_end(self) -> bool:
        return self._peek().kind in ("\n", ";", "}", "") or self._peek().text == "else"

    def _end_statement(self) -> None:
        if not self._is_at_end():
            raise compile_error("invalid expression", f"It fails at '{self._peek().text}'.")
        self._accept(";")

    def _block(self) -> tree.Block:
        statements = []
        self._skip_line_ends()
        while not self._accept("}"):
            if self._peek() is END_OF_TEXT:
                raise self._unexpected("'}'")
            statements.append(self._statement())
            self._skip_line_ends()
        return tree.Block(statements)

    def _condition(self) -> Node:
        self._expect("(")
        with self._up_to(")"):
            return self._expression()

    def _if(self) -> tree.If:
        """A chain of else if is no deeper for being long."""
        first = last = tree.If(self._condition(), self._statement(), None)
        while self._else():
            if not self._word("if"):
                last.otherwise = self._statement()
                break
            following = tree.If(self._condition(), self._statement(), None)
            last.otherwise, last = following, following
        return first

    def _else(self) -> bool:
        self._accept(";")
        self._skip_line_ends()
        return self._word("else")

    def _loop(self, word: str) -> Node:
        if word == "while":
            return tree.Loop(self._condition(), self._loop_body(), _NOTHING)
        if word == "do":
            body = self._loop_body()
            self._skip_line_ends()
            if not self._word("while"):
                raise self._unexpected("'while'")
            test = tree.If(tree.Unary("!", self._condition()), tree.Jump(is_break=True), None)
            return tree.Loop(tree.Constant(1.0), body, test)
        self._expect("(")
        with self._up_to(")"):
            start = self._clause(";")
            self._expect(";")
            condition = tree.Constant(1.0) if self._peek().kind == ";" else self._expression()
            self._expect(";")
            step = self._clause(")")
        return tree.Block([start, tree.Loop(condition, self._loop_body(), step)])

    def _clause(self, closer: str) -> Node:
        return _NOTHING if self._peek().kind == closer else tree.Evaluate(self._expression(), False)

    def _loop_body(self) -> Node:
        self._loops += 1
        body = self._statement()
        self._loops -= 1
        return body
