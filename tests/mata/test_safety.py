import builtins
import random
import re
from contextlib import suppress

import numpy as np
import pytest

from pystatml import StataError
from pystatml.mata import compiler, library
from pystatml.mata.errors import Stop
from pystatml.mata.parser import Parser
from pystatml.mata.values import NULL, Cell
from pystatml.mata.workspace import Workspace

WORDS = """x y A s p f( rows( sum( J( 1 2 0 .5 . .a "a" NULL ( ) ) [ ] [| |] { } , \\ ' + - * / ^ :+
    :* :== == < & | ! ? : = ++ .. :: # -> ; if else return struct real void external `" /* @"""
OPERATORS = "+ - * / ^ # :+ :* :/ :^ :& :== :< == < & , \\ .."
OPERANDS = ["x", "A", "s", "p", "2", "0", ".", "J(0, 2, 1)", "(1, 2)", '("a", "b")', "leaf()"]
FORMS = [
    *(f"({{}} {symbol} {{}})" for symbol in OPERATORS.split()),
    "-{}", "!{}", "{}'", "(*{})", "(&{})", "({})[{}]", "({})[{}, {}]", "({})[|{}|]", "({}).v",
    "(A[{}] = {})", "(A[{}, {}] = {})", "(x = {})", "({} ? {} : {})", "(*{})({})",
]  # fmt: skip
START = 'x = 1; A = I(2); s = "a"; p = &x'


def survives(stata, text):
    try:
        stata.run(f"mata: {text}")
    except StataError as error:
        assert error.rc != 9999, f"{text}\n{error}"


def test_random_tokens_are_parsed_or_refused():
    chance, parsed = random.Random(1), 0
    for _ in range(5000):
        parser = Parser([" ".join(chance.choices(WORDS.split(), k=chance.randint(1, 9)))])
        with suppress(StataError):
            parsed += len(list(iter(parser.next_unit, None)))
    assert 100 < parsed < 2500


def test_random_expressions_give_a_value_or_an_error_of_mata(stata):
    chance = random.Random(2)

    def expression(depth):
        if not depth or chance.random() < 0.3:
            return chance.choice(OPERANDS)
        return chance.choice(FORMS).format(*(expression(depth - 1) for _ in range(3)))

    stata.run("mata: struct leaf { real v; }")
    for _ in range(500):
        stata.run(f"mata: {START}")
        survives(stata, expression(2))


def test_no_function_fails_inside_on_odd_arguments(stata):
    chance, workspace = random.Random(3), Workspace.of(stata._session)
    texts = np.array([["a", "x"]], object)
    odd = [
        0.0,
        1.0,
        2.0,
        -1.0,
        np.nan,
        "",
        "x",
        NULL,
        np.eye(2),
        np.empty((0, 0)),
        np.ones((1, 2)),
        texts,
    ]
    stata.load(x=[1, 2])
    for name in library.names():
        routine = workspace.find(name, workspace.public)
        for _ in range(6):
            given = chance.choices(odd, k=chance.randint(routine.least, min(routine.most, 7)))
            with np.errstate(all="ignore"), suppress(StataError, Stop, OSError):
                result = routine.call(*(Cell(np.copy(v) if np.ndim(v) else v) for v in given))
                assert not isinstance(result, np.generic | int), name
                assert np.ndim(result) == 0 or (result.ndim == 2 and result.size != 1), name


def test_no_name_or_string_enters_the_python_text(mata, monkeypatch):
    texts = []

    def spy(text, *others):
        texts.append(text)
        return builtins.compile(text, *others)

    monkeypatch.setattr(compiler, "compile", spy, raising=False)
    result = mata("""
        struct __class__ { string scalar __dict__; }
        function __import__(lambda) {
            struct __class__ scalar exec
            exec.__dict__ = lambda + "'); import os #"
            return(exec.__dict__)
        }
        __import__(k0 = "secret")""")
    assert result == "secret'); import os #"
    own = "def function try except as error leaves raise return result given value run if else"
    words = set(re.findall(r"\b[A-Za-z_]\w*", " ".join(texts)))
    others = {word for word in words if not re.fullmatch(r"[kvt]\d+", word)}
    assert others <= {*own.split(), "type", "is", "float", "and", "not", "None"}


def test_a_member_is_never_an_attribute(stata):
    stata.fails("mata: S = optimize_init(); S.settings", 3259)
    stata.fails('mata: x = "a"; x.__class__', 3259)


@pytest.mark.parametrize(
    ("text", "rc"),
    [
        ("(" * 5000 + "1" + ")" * 5000, 3000),
        ("-" + " -" * 5000 + "1", 3000),
        ("{" * 5000 + "}" * 5000 + ";", 3000),
        ("1" + " :+ 1" * 5000, 3000),
        ("while (0) " * 50 + "1", 3000),
        ("function f(n) return(f(n + 1)); f(1)", 3998),
        ("struct s { struct s scalar again; }; x = s()", 3998),
        ("J(1e7, 1e7, 0)", 3900),
        ("I(1e9)", 3900),
        ("1::1e15", 3900),
        ("(1::1e6) * (1..1e6)", 3900),
        ("x = J(1e6, 1, 1); x[x, J(1, 1e6, 1)]", 3900),
        ("runiform(1e9, 1e9)", 3900),
    ],
    ids=lambda value: str(value)[:20],
)
def test_too_much_is_refused(stata, text, rc):
    stata.fails(f"mata: {text}", rc)
