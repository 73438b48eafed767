import subprocess
import sys
from pathlib import Path

import pytest

from pystatml import StataError
from pystatml.commands.check import check_statements
from pystatml.runtime.interpreter import file_statements

ADO = """program {name}
    mata: st_local("said", answer())
    scalar said = "`said'"
end
version 11
mata:
string scalar answer() return("{name}")
end
"""
SOURCE = """clear all
local S real scalar
mata:
mata clear
`S' twice(`S' x) return(2 * x)
mata mosave twice(), replace
end
erase keep.txt
"""


def test_mata_is_not_loaded_until_it_is_used():
    code = "import sys, pystatml; pystatml.Session().run('clear all'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "pystatml.runtime" in loaded and "pystatml.mata" not in loaded


def test_the_echo(stata):
    Path("a.do").write_text("mata:\nx = 1 +\n  2\nx // three\nend\n")
    assert stata.run("do a").split(". mata:\n")[1].splitlines()[:9] == [
        "-" * 49 + " mata (type end to exit) -----",
        *(": x = 1 +", ">   2", "", ": x // three", "  3", "", ": end"),
        "-" * 79,
    ]


def test_an_error_stops_the_block_only_after_a_colon(stata):
    stata.run('mata\nnosuch\n1 +* 2 )\nst_numscalar("went_on", 1)\nend')
    stata.fails('mata:\nnosuch\nst_numscalar("went_on", 2)\nend', 3499, "nosuch not found")
    stata.fails('mata\nfft(1)\nst_numscalar("went_on", 3)\nend', 198, "fft() is not supported")
    assert stata.value("went_on") == 1


@pytest.mark.parametrize(
    "text",
    [
        "forvalues i = 1/2 {\nmata {\npr = &x\nfor (k = 0; k; k--) {\n}\n*pr = x + `i'\n}\n}",
        "mata: for (i = 1; i <= 2; i++) {\nx = x + i\n}",
        "#delimit ;\nmata: ;\nfor (i = 1; i <= 2; i++) x = x\n + i;\nend;\n#delimit cr",
        "version 9: mata:\nif (x) x = 9\n\nelse x = 3\nend",
        "quietly mata\n*! a version line\nx = 3//three\nend",
    ],
)
def test_the_forms_of_a_block(stata, text):
    stata.run(f'mata: x = 0\n{text}\nmata: st_numscalar("x", x)')
    assert stata.value("x") == 3


def test_the_functions_of_an_ado_file_are_its_own(stata):
    for name in ("uno", "dos"):
        Path(f"{name}.ado").write_text(ADO.format(name=name))
    for name in ("uno", "dos", "mata clear\nuno"):
        stata.run(name)
        assert stata.value("said") == name[-3:]
    stata.fails("mata: answer()", 3499)


@pytest.mark.parametrize(("compiled", "source"), [("twice.mo", "twice"), ("lpack.mlib", "pack")])
def test_the_source_stands_for_a_compiled_file_and_does_nothing_else(stata, compiled, source):
    Path(compiled).write_bytes(b"\0twice\0")
    Path("keep.txt").touch()
    stata.fails("mata: twice(1)", 198, "without its source")
    Path(f"{source}.mata").write_text(SOURCE)
    stata.run('scalar kept = 1\nmata: x = 4\nmata: st_numscalar("y", twice(x) + x)')
    assert stata.value("y + kept") == 13 and Path("keep.txt").exists()


def test_one_part_of_a_help_file_of_sources_is_read(stata):
    Path("lpack.mlib").touch()
    Path("pack_source.hlp").write_text("*! {smcl}\nmata:\nclass a {\n}\nend\n*! {smcl}\n" + SOURCE)
    stata.run('mata: st_numscalar("y", twice(4))')
    assert stata.value("y") == 8


@pytest.mark.parametrize("how", ["mata clear", "clear mata", "clear all", "mata: mata drop x f()"])
def test_clearing(stata, how):
    stata.run(f"mata: x = 1\nmata: void f() 1\n{how}\nmata: void f() 2")
    stata.fails("mata: x", 3499)


def test_check_names_what_is_lacking_by_line(stata):
    lines = ["mata: later(nosuch(1))", "mata:", "void later(x) {", "  fft(`x')", "}", "end"]
    Path("a.do").write_text("\n".join([*lines, "mata:", "class a {", "}", "end"]))
    with stata._running() as printed, pytest.raises(StataError):
        check_statements(stata._session, file_statements(stata._session, Path.cwd() / "a.do"))
    assert printed.getvalue().splitlines() == [
        "a.do, line 1: unknown Mata function nosuch()",
        "a.do, line 4: Mata function fft() is not supported by pystata-ml",
        "a.do, line 8: Mata class programming is not supported by pystata-ml",
    ]


@pytest.mark.parametrize("opening", [" {", "\n{", " // doubles\n\n{"])
def test_a_function_may_follow_the_word_mata(stata, opening):
    stata.run(f"mata real scalar f(real scalar x){opening}\nreturn(2*x)\n}}")
    stata.run('mata st_numscalar("s", f(2))')
    assert stata.value("s") == 4
