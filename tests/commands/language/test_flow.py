import pytest


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        ("forvalues v = 1/3", "1,2,3,"),
        ("forvalues v = 3/1", ""),
        ("forv v=5(-2)0", "5,3,1,"),
        ("forvalues v = 0(.1).3", "0,.1,.2,.3,"),
        ("forvalues v = 2 4 to 7", "2,4,6,"),
        ('foreach v in a "b c"', "a,b c,"),
        ("foreach v of local two", "p,q,"),
        ("foreach v of varlist x*", "x1,x2,"),
        ("foreach v of newlist z1-z2", "z1,z2,"),
        ("foreach v of numlist 1 5/6", "1,5,6,"),
    ],
)
def test_loops(stata, loop, expected):
    stata.load(x1=[1], x2=[2])
    assert stata.run(f'local two p q\n{loop} {{\ndisplay "`v\'," _c\n}}') == expected


def test_while_continue_and_break(stata):
    assert (
        stata.run("""local i 0
        while `i' < 9 {
            local ++i
            if `i' == 2 continue
            if `i' == 4 continue, break
            display `i'
        }""")
        == "1\n3\n"
    )


@pytest.mark.parametrize("n", [1, 2, 3])
def test_one_branch_of_a_chain_runs(stata, n):
    assert (
        stata.run(f"""if {n} == 1 {{
            if 0 display "inner"
            display 1
        }}
        else if {n} == 2 display 2
        else {{
            display 3
        }}""")
        == f"{n}\n"
    )


@pytest.mark.parametrize(
    ("commands", "rc", "saying"),
    [
        ("else display 1", 199, "else"),
        ("if 1", 100, "{ required"),
        ("if 1 = 1 display 1", 198, "=="),
        ("forvalues i = 1/`none' {\n}", 198, "macro empty"),
        ("forvalues i = 1/1e999 {\n}", 121, ""),
        ("continue", 198, "outside a loop"),
        ("error 2000", 2000, "no observations"),
        ("error .", 198, ""),
        ("exit 459", 459, ""),
        ("if 1 display 1 {\n}", 198, "no block"),
        ("version 99", 9, "up to version"),
        ("program p\np\nend\np", 1000, "call itself"),
        ("quietly " * 3000 + "display 1", 1000, "nested"),
    ],
)
def test_errors(stata, commands, rc, saying):
    stata.fails(commands, rc, saying)


def test_capture_and_quietly(stata):
    assert stata.run('error 0\ncapture display as error "a"\nquietly display as error "b"') == "b\n"
    assert stata.run("capture noisily error 503\ndisplay _rc") == "conformability error\n503\n"
    assert stata.run("quietly {\ndisplay 1\nnoisily display 2\n}\nnobreak display 3") == "2\n3\n"


def test_noisily_does_not_undo_the_callers_silence(stata):
    stata.run("program p\ncapture noisily display 1\nend")
    assert stata.run("p\nquietly p\ncapture p") == "1\n"


def test_capture_points_out_once_what_stata_would_have_run(stata):
    printed = stata.run("capture arima y\ncapture arima y\ncapture nonsense")
    assert (
        printed
        == "note: command arima is not supported by pystata-ml; capture went on without it\n"
    )


def test_a_failed_bysort_leaves_the_order(stata):
    stata.load(g=[2, 1], rising=[1, 2])
    stata.fails("by rising: generate a = 1", 5)
    stata.fails("by g: generate a = 1", 5)
    stata.fails("bysort g: generate a = none", 111)
    assert list(stata.column("g")) == [2, 1]


def test_version_as_a_prefix_ends_with_its_command(stata):
    assert (
        stata.run("version 9: display c(rng_current)\ndisplay c(rng_current)") == "kiss32\nmt64\n"
    )


def test_macro_drop_list_and_shift(stata):
    stata.run("global a1 x\nglobal a2 y\nmacro define b z\nlocal c w\nmacro drop a* _c")
    assert stata.run("macro list") == "b:              z\n"
    assert stata.run("tokenize a b c\nmacro shift\ndisplay \"`*'|`3'\"") == "b c|\n"
    stata.fails("macro drop", 198)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ('"a" _col(5) "b" _skip(2) 1, 2', "a   b  1 2"),
        ('_dup(3) "-" _n %6.2f _pi', "---\n  3.14"),
        ('as txt "{hline 3}{c |}{bf:x{it:y}}{col 9}{ralign 3:z}"', "---|xy    z"),
        ('"{c -(}txt{c )-} {unknown} {"', "{txt} {unknown} {"),
        ('_asis "{txt}"', "{txt}"),
        ('in ye "a" + "b" _char(33)', "ab!"),
    ],
)
def test_display(stata, arguments, expected):
    assert stata.run(f"display {arguments}") == expected + "\n"


def test_scalars(stata):
    assert (
        stata.run('scalar a = 1/4\nscalar define b = "x"\nscalar drop b\nscalar list')
        == "         a =        .25\n"
    )
    stata.fails("scalar drop b", 111)
