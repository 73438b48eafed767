import numpy as np
import pytest


@pytest.fixture
def parsed(stata):
    """The locals after `syntax DESCRIPTION` has read the arguments."""
    stata.load(price=[1, 2, np.nan, 4], rep=[1, 2, 3, 0], make=["a", "", "c", "d"])

    def parse(description, arguments):
        stata._session.locals["0"] = arguments
        stata.run(f"syntax {description}")
        return stata._session.locals

    return parse


@pytest.mark.parametrize(
    ("description", "arguments", "expected"),
    [
        ("[varlist]", "", {"varlist": "price rep make"}),
        ("[varlist(default=none)]", "", {"varlist": ""}),
        ("varname(string)", "m", {"varlist": "make"}),
        (
            "varlist(fv ts)",
            "L.pri ib2.r##c.p 2.rep",
            {"varlist": "L.price ib2.rep price ib2.rep#c.price 2.rep"},
        ),
        (
            "varlist(fv)",
            "ibn.r ib(last).r 1b.r i(1 2).r 2o.r o.p",
            {"varlist": "ibn.rep ib(last).rep 1b.rep i(1 2).rep 2o.rep o.price"},
        ),
        ("newvarlist", "double a b", {"varlist": "a b", "typlist": "double float"}),
        ("newvarname =/exp", "a = 1 + rep", {"varlist": "a", "exp": "1 + rep"}),
        ("namelist(min=2 name=n)", "a b", {"n": "a b"}),
        ('anything(name=eqs id="some equations")', "(y = x) z", {"eqs": "(y = x) z"}),
        ("anything(equalok) [if]", "a = b if 1", {"anything": "a = b", "if": "if 1"}),
        ("anything(everything) [, *]", "a if b, c", {"anything": "a if b", "options": "c"}),
        (
            "[if/] [in] using",
            'in 2/l if rep>1 using "a b"',
            {"if": "rep>1", "in": "in 2/4", "using": 'using "a b"'},
        ),
        ("[using/]", 'using "a b"', {"using": "a b"}),
        ("[aw fw]", "[w=rep]", {"weight": "aweight", "exp": "= rep"}),
        ("[fweight pweight/]", "[pw = rep]", {"weight": "pweight", "exp": "rep"}),
        (
            "[, Detail noCONStant NOLOg]",
            ", d nocons nolo",
            {"detail": "detail", "constant": "noconstant", "nolog": "nolog"},
        ),
        ("[, noLOg]", ", log", {"log": ""}),
        (
            "[, N(int 5) Tol(real 1e-3) Level(cilevel)]",
            ", n(7)",
            {"n": "7", "tol": ".001", "level": "95"},
        ),
        (", At(numlist >0 integer sort)", ", a(5 1/2)", {"at": "1 2 5"}),
        (", by(varlist) GENerate(name)", ", gen(z) by(r p)", {"by": "rep price", "generate": "z"}),
        (
            ", a(string) b(str asis) Cc(passthru)",
            ', a("x y") b("x y") c(1)',
            {"a": "x y", "b": '"x y"', "cc": "cc(1)"},
        ),
        (
            "[, Robust Robust2(string) *]",
            ", x(1, 2) r y",
            {"robust": "robust", "options": "x(1, 2) y"},
        ),
    ],
)
def test_macros(parsed, description, arguments, expected):
    macros = parsed(description, arguments)
    assert {name: macros[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("description", "arguments", "rc", "saying"),
    [
        ("varlist", "", 100, "varlist required"),
        ('anything(id="a model")', "", 100, "a model required"),
        ("using", "", 100, "using required"),
        ("", "price", 101, "varlist not allowed"),
        ("varlist", "price if 1", 101, "if not allowed"),
        ("varlist", "price = 1", 101, "=exp not allowed"),
        ("varlist", "price, a", 101, "options not allowed"),
        ("varlist(ts)", "i.rep", 101, "factor"),
        ("[fw]", "[aw=rep]", 101, "aweights not allowed"),
        ("varlist(min=2)", "price", 102, "too few"),
        ("varname", "price rep", 103, "too many"),
        ("varlist(numeric)", "make", 109, "string variables not allowed"),
        ("newvarname", "price", 110, "already defined"),
        ("[, by(varname)]", ", by(none)", 111, "by():"),
        ("[, at(numlist >0)]", ", at(0)", 125, "range"),
        ("[, a]", ", b", 198, "option b not allowed"),
        (", n(integer)", "", 198, "option n() required"),
        ("[, n(integer 1)]", ", n(1.5)", 198, "n() incorrectly"),
        ("[, n(integer)]", "", 197, "default"),
        ("[varlist", "", 197, "brackets"),
    ],
)
def test_errors(parsed, stata, description, arguments, rc, saying):
    stata.fails(f"local 0 {arguments}\nsyntax {description}", rc, saying)


@pytest.mark.parametrize(
    ("arguments", "options", "expected"),
    [
        ("price if rep != 2", "", [1, 0, 0, 1]),
        ("price in 2/4", "novarlist", [0, 1, 1, 1]),
        ("i.rep [aw=rep]", "", [1, 1, 1, 0]),
        ("rep [aw=rep]", "zeroweight", [1, 1, 1, 1]),
        ("make", "", [0, 0, 0, 0]),
        ("make", "strok", [1, 0, 1, 1]),
    ],
)
def test_marksample(parsed, stata, arguments, options, expected):
    macros = parsed("varlist(fv) [if] [in] [aw]", arguments)
    stata.run(f"marksample touse, {options}")
    assert list(stata.column(macros["touse"])) == expected


def test_mark_and_markout(parsed, stata):
    stata.run("mark ok if rep\nmarkout ok price")
    assert list(stata.column("ok")) == [1, 1, 0, 0]
    stata.fails("mark ok", 110)
    stata.fails("markout ok none", 111)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (" a  b c", "", ("a", "  b c")),
        ('"a b" c', "", ("a b", " c")),
        ('"a b" c', "quotes", ('"a b"', " c")),
        ("a b, c", 'parse(",")', ("a b", ", c")),
        (", c", 'parse(" ,")', (",", " c")),
        ("f(a, b), c", 'parse(",") bind', ("f(a, b)", ", c")),
        ("(y = (x)) z", "match(paren)", ("y = (x)", " z")),
        ("", "", ("", "")),
    ],
)
def test_gettoken(stata, text, options, expected):
    macros = stata._session.locals
    macros["0"] = text
    stata.run(f"gettoken first 0 : 0, {options}")
    assert (macros["first"], macros["0"]) == expected


def test_tokenize(stata):
    assert stata.run('tokenize "a+b == c", parse("+= ")\ndisplay "`*\'"') == "a + b == c\n"
    assert stata.run('tokenize `""a b" c"\'\ndisplay "`1\'|`2\'|`3\'"') == "a b|c|\n"
    stata.fails("gettoken a b", 198)


def test_lists_are_written_out(parsed, stata):
    assert stata.run("unab v : p-r\nfvunab w : i.r\ndisplay \"`v' `w'\"") == "price rep i.rep\n"
    stata.fails("unab v : *, max(1)", 103)
    stata.run('numlist "3 1(.5)2", sort')
    assert stata.r == {"numlist": "1 1.5 2 3"}
    stata.fails('numlist "2 1", ascending', 124)
    stata.run("fvexpand i.rep if rep")
    assert stata.r == {"varlist": "1b.rep 2.rep 3.rep", "fvops": "true"}
    stata.run("fvrevar price 2.rep, stub(d)")
    assert (stata.r["varlist"], list(stata.column("d1"))) == ("price d1", [0, 1, 0, 0])
    stata.run("generate twice = 2*rep\n_rmcoll rep twice")
    assert stata.r == {"k_omitted": 1, "varlist": "rep o.twice"}
    stata.run("_rmcoll")
    assert stata.r == {"k_omitted": 0, "varlist": ""}
