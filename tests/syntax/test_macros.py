import pytest


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("`a'`none'`i'", "x1"),
        ("`a`i''", "first"),
        ("$g ${g}s $g`i' ${g`i'}", "G Gs G1 G1"),
        ("`=`i'+1' `=1/3'", "2 .3333333333333333"),
        ("`i++' `++i' `--i' `i'", "1 3 2 2"),
        ("`:word 2 of a b'", "b"),
        ("\\$g \\`a'", "$g `a'"),
        ("5$ and 100%", "5$ and 100%"),
        ("`later'", "G"),
        ("`macval(later)'", "$g"),
        ("`r(none)'`c(level)' $S_level", "95 95"),
    ],
)
def test_expansion(stata, text, expected):
    stata.run("local a x\nlocal i 1\nlocal a1 first\nlocal later \\$g\nglobal g G\nglobal g1 G1")
    assert stata.run(f'display `"{text}"\'') == expected + "\n"


def test_a_macro_that_refers_to_itself(stata):
    stata.fails("global a \\$a\ndisplay $a", 1000, "refer to itself")


def test_a_macro_that_doubles_for_ever(stata):
    stata.fails("local a xxxxxxxx\nwhile 1 {\nlocal a `a'`a'\n}", 920)
