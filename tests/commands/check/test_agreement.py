"""The check and the run agree on the examples of the manual, and on those with a wrong option."""

import re
from pathlib import Path

import pytest

from pystatml import StataError
from pystatml.commands.check.findings import Findings
from pystatml.commands.check.walk import Walk
from pystatml.commands.help import EXAMPLE_DATA, Entry
from pystatml.commands.table import COMMANDS
from pystatml.runtime.interpreter import split_command
from pystatml.syntax import scan
from pystatml.syntax.declarations import syntax_of
from pystatml.syntax.statements import read_statements

DOCS = Path(__file__).resolve().parents[3] / "docs"
SOURCE = DOCS.parent / "pystatml"
BLOCK = re.compile(r"(?<!-->)\n```stata\n(.*?)^```", re.MULTILINE | re.DOTALL)
#: A refusal that needs no data, and so one that the check must find.
OF_AN_OPTION = re.compile(
    r"option .*zzz|options .* may not be combined|It takes a (whole )?number|option \S+ required"
)


def examples():
    pages = [page for page in sorted(DOCS.rglob("*.md")) if page.parent.name != "commands"]
    blocks = [block for page in pages for block in BLOCK.findall(page.read_text("utf-8"))]
    return [*(Entry.of(command).example for command in COMMANDS), *blocks]


def problems(stata, text):
    findings = Findings()
    Walk(stata._session, findings).file(read_statements(text.splitlines()))
    return [finding.message for finding in findings.problems()]


def plain_lines():
    statements = (each for text in examples() for each in read_statements(text.splitlines()))
    lines = (each.text for each in statements if each.body is None)
    return dict.fromkeys(
        line
        for line in lines
        if COMMANDS.find(split_command(line)[0]) and not re.search(r"[`$]|^(mata|if|cap)", line)
    )


def mutations(line):
    """With one more option; with each left out, misspelt, beside its opposite or wrongly filled."""
    shape = scan.outline(line)
    yield f"{line} zzz" if "," in shape.rpartition(":")[2] else f"{line}, zzz"
    for option in re.finditer(r"(\w+)(\(\0*\))?", shape):
        if "," in shape[: option.start()].rpartition(":")[2]:
            yield f"{line[: option.end(1)]}zzz{line[option.end(1) :]}"
            if option[2]:
                yield f"{line[: option.start()]}{line[option.end() :]}"
                yield f"{line[: option.end(1)]}(zzz){line[option.end() :]}"
            if re.fullmatch(r"\([\d.]+\)", line[option.end(1) : option.end()]):
                yield f"{line[: option.end(1)]}(-2){line[option.end() :]}"
            elif not option[2]:
                yield f"{line[: option.start()]}no{option[1]} {line[option.start() :]}"


def test_every_command_declares_its_syntax_or_that_it_takes_free_text():
    assert [command.name for command in COMMANDS if not syntax_of(command.handler)] == []


def test_the_examples_are_clean(stata):
    assert {text: found for text in examples() if (found := problems(stata, text))} == {}


def test_the_check_and_the_run_refuse_the_same_options(stata, monkeypatch):
    stata.run(f"{EXAMPLE_DATA}\nkeep in 1/200\nxtset nr year\nprobit union educ")
    session, refused, disagreements = stata._session, 0, []
    data, fit = session.data, session.e
    # What gets this far has had its options accepted; nothing is to be fitted or downloaded.
    monkeypatch.setattr("pystatml.estimation.request.Request.sample", stop)
    monkeypatch.setattr("socket.getaddrinfo", stop)
    for line in plain_lines():
        for wrong in mutations(line):
            found = problems(stata, f"probit union educ\n{wrong}")
            session.data, session.e = data.copy(), fit
            error = error_of(stata, wrong, with_hint=True)
            refused += bool(found)
            if (found and not error) or (OF_AN_OPTION.search(error) and not found):
                disagreements.append(f"{wrong}: the check says {found}, the run {error!r}")
    assert not disagreements, "\n".join(disagreements)
    assert refused > 500


def test_ranges_and_exclusions_stand_in_the_tables():
    """A fit reads most of its options after its sample, which the test above never reaches."""
    files = [
        path for folder in ("commands", "estimation") for path in (SOURCE / folder).rglob("*.py")
    ]
    source = "\n".join(path.read_text("utf-8") for path in files)
    assert re.findall(r'\.(?:integer|real)\("\w+", [\w.]+(?:, (?:low=)?[\d._*]+)+\)', source) == []
    declared = [set(names.split("|")) for names in re.findall(r"\[(\w+(?:\|\w+)+)\]", source)]
    asked = set(re.findall(r'one_of\("(\w+(?: \w+)+)"', source))
    undeclared = {names for names in asked if not any(set(names.split()) <= x for x in declared)}
    # The first are of two commands, and init1() is read from what the table lets through.
    assert undeclared == {"noweights nowght", "initial init1"}


def test_a_fit_refuses_no_option_that_the_check_could_have():
    """What holds a `Request` runs too late for the check, and may refuse only for the data."""
    late = re.compile(r"request\.options\.(?:refuse|required)\(")
    files = [
        *(SOURCE / "commands/estimators").rglob("*.py"),
        *(SOURCE / "estimation").rglob("*.py"),
    ]
    found = {path.stem for path in files if late.search(path.read_text("utf-8"))}
    # These turn on what cmset declared, on svy, and on the variables that a varlist stands for.
    assert found == {"choices", "heckman_data", "mixlogitwtp"}


@pytest.mark.parametrize(
    "line",
    [
        "asclogit y x, case(id)",
        "nlogit y x || nest: || mode:",
        "clogit y x",
        "rologit y x",
        "mixlogit y x, group(id)",
        "mixlogitwtp y x, group(id)",
        "lclogit y x, group(id)",
        "lclogit y x, group(id) nclasses(2) robust",
        "lclogitml2 y x, group(id) nclasses(2)",
        "cmmprobit y x, intseed(1)",
        "cmmprobit y x, correlation(pattern)",
        "cmmprobit y x, factor(1) stddev(homoskedastic)",
        "cmroprobit y x, technique(bhhh nr)",
        "cmmixlogit y, random(x, cauchy)",
        "cmmixlogit y, random(x) corrmetric(cholesky)",
        "biprobit (y = x) (z = x), noconstant",
        "mvprobit (y = x) (z = x), burn(5)",
        "sureg (y x, zzz) (z x)",
        "heckman y x, select(z) twostep robust",
        "heckman y x, select(z) vce(conventional)",
        "ivprobit y (x = z), twostep difficult",
        "dprobit y x, noci",
        "glm y x, scale(x2) robust",
        "zinb y x, inflate(x) zip robust",
        "xtprobit y x, lrmodel vce(robust)",
        "gllamm y x, i(id) link(ologit) noconstant",
        "gllamm y x, i(id) link(mlogit) nrf(2)",
        "xtmlogit y x, fe rsample(200)",
        "logit y x, cformat(%12.3f)",
        "ml model lf mine (y = x), subpop(z)",
        "ratio y",
        "margins, at((middle) x)",
        "margins, at(x = (1 to))",
        "margins, dydx(c.x#c.z)",
        "esttab, star(* .01 ** .05)",
        "esttab, cells(b(zzz))",
        "estimates table, star se",
        "test x, notest mtest",
        "wtp x z, reps(10)",
        "tabstat x, nototal",
    ],
)
def test_what_is_refused_before_any_data_are_read(stata, line):
    (message,) = problems(stata, line)
    assert error_of(stata, line) == message


@pytest.mark.parametrize(
    "line",
    [
        "lclogitml, iterate(5)",
        "nlogit y x || nest: || mode:, case(id)",
        "cmmprobit y x, intseed(1) `more'",
        "clogit y x, `more'",
        "tabstat x, nototal `more'",
        "margins, at((means) _all x = `value')",
    ],
)
def test_what_may_well_run(stata, line):
    assert problems(stata, f"gettoken more value : 0\n{line}") == []


def test_the_check_takes_what_display_takes(stata):
    line = 'display %6s "a" %td 1 as input =2 _column(=30) %-9.2fc 3, "b" _newline (4)'
    assert problems(stata, line) == []
    assert stata.run(line).split() == ["a02jan19602", "3.00", "b", "4"]


def stop(*arguments, **keywords):
    raise StataError(1, "stopped")


def error_of(stata, line, with_hint=False):
    try:
        stata.run(line)
    except StataError as error:
        return f"{error.message} {error.hint}" if with_hint else error.message or "error"
    return ""


@pytest.mark.parametrize(
    "line",
    [
        "xtlogit union educ, pa",
        "xtlogit union educ, fe intpoints(5)",
        "gllamm union educ, i(nr) link(cloglog)",
        "logit union educ, vce(hac)",
        "logit union educ, technique(newton)",
        "logit union educ, iterate(many)",
        "logit union educ, vce(bootstrap, zzz)",
        "logit union educ [aweight = educ]",
        "logit, offset(educ)",
        "by nr: merge 1:1 _n using a",
        "by nr: quietly egen g = group(educ)",
        "svy: summarize educ",
        "egen m = mean(educ), zzz",
        "collapse (mode) educ",
        "tabstat educ, statistics(zzz)",
        "merge 1:1 _n using a, keep(zzz)",
        "duplicates list, zzz",
        "label language de",
        "estimates for _all: test educ",
        "matrix glsaccum A = educ",
        "import dbase a",
        "infile using a.dct",
        "file open f using a, binary write",
        "set fvbase off",
        "set type int",
        "local a : zzz",
        "display `: zzz'",
        "generate a = exp(1, 2)",
        "count if educ = 1",
        "ml model lf mine (union = educ, zzz)",
        "ml display, robust",
        "predict p, zzz",
        "margins, predict(zzz)",
        ".a = .mine.new",
        "estat sd",
        "estat gof, zzz",
        "logit union educ, level(200)",
        "xtlogit union educ, intpoints(0)",
        "xtreg lwage educ, fe re",
        "xtreg lwage educ, fe theta",
        "xtmlogit union educ, intburn(5)",
        "heckman lwage educ",
        "ttest lwage == 1, welch",
        "poisson hours educ, offset(educ) exposure(educ)",
        "predict p, pr xb",
        "summarize educ, detail meanonly",
        "encode educ",
        "ds, has(type whole)",
        "display as loud 1",
        "display %9.2q 1",
        "display _column(1 +) 1",
    ],
)
def test_what_no_data_could_make_work(stata, line):
    start = f"{EXAMPLE_DATA}\nkeep in 1/200\nxtset nr year\nsvyset nr\nlogit union educ\n"
    stata.run(start)
    (message,) = problems(stata, start + line)
    assert error_of(stata, line) == message
