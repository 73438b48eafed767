from pathlib import Path

import pytest

from pystatml import StataError
from pystatml.commands.check import check_statements
from pystatml.commands.unsupported import SUBCOMMANDS
from pystatml.runtime.interpreter import file_statements

SCRIPT = """\
capture noisily by g: arima y
foreach v in a b {
    if `v' > 1 quietly: sumarize x
    `command' x
    generate `v' = nosuch(`v') + exp(L.x) + sum(x) if other(x)
}
program define mine, rclass
    later
    display as txt _col(3) "a(b)" %9.2f third(1) _n(2)
end
program later
end
mine
helper
do inner
do "$folder/inner"
python
    anything()
end
scatter y x if inlist(x, 1), title(a(b))
exit
notes that are no commands
"""


def findings(stata, text):
    Path("a.do").write_text(text)
    with stata._running() as printed:
        try:
            check_statements(stata._session, file_statements(stata._session, Path.cwd() / "a.do"))
        except StataError as error:
            return [*printed.getvalue().splitlines(), error.message]
    return []


def test_it_looks_through_prefixes_blocks_and_files(stata):
    Path("helper.ado").write_text("program helper\nPrivate\nvar y\nend\nprogram Private\nend")
    Path("inner.do").write_text("do a\nshell ls")
    assert findings(stata, SCRIPT) == [
        "note: a.do, line 16: file not checked, since its name holds a macro",
        "a.do, line 1: command arima is not supported by pystata-ml",
        "a.do, line 3: command sumarize is unrecognized. Did you mean summarize?",
        "a.do, line 5: unknown function nosuch()",
        "a.do, line 5: unknown function other()",
        "a.do, line 9: unknown function third()",
        "helper.ado, line 3: command var is not supported by pystata-ml",
        "inner.do, line 2: command shell is not supported by pystata-ml",
        "a.do, line 17: command python is not supported by pystata-ml",
        "8 problems found",
    ]


def test_nothing_runs(stata):
    assert findings(stata, "log using made.log\nerror 9") == []
    assert not Path("made.log").exists()


def test_an_open_block_is_found(stata):
    assert "a.do, line 2" in findings(stata, "display 1\nif 1 {")[0]


def test_subcommands_and_the_options_of_estimators(stata):
    lines = [
        "estat szroeter",
        "export spss a",
        "svy: summarize x",
        "logit y x, nosuch",
        "logit y, `more' or",
    ]
    assert [text.split(": ")[-1] for text in findings(stata, "\n".join(lines))] == [
        "estat szroeter is not supported by pystata-ml",
        "export spss is not supported by pystata-ml",
        "summarize is not supported by svy",
        "option nosuch not allowed",
        "4 problems found",
    ]


@pytest.mark.parametrize("command", SUBCOMMANDS)
def test_the_subcommands_that_it_reports_do_fail(stata, command):
    stata.run("webuse wagepan\nregress lwage educ")
    for word in SUBCOMMANDS[command].lower().split():
        assert "is not supported" in findings(stata, f"{command} {word} x")[0]
        stata.fails(f"{command} {word} x", 198, word)


def test_functions_of_egen(stata):
    script = "egen a = mean(x)\negen b = own(x)\negen c = other(x)\nprogram _gown\nend"
    assert findings(stata, script)[:-1] == ["a.do, line 3: unknown egen function other()"]
