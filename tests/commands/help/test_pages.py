"""What help shows, and the pages of the manual that are made from the same text."""

import re
from collections import Counter
from pathlib import Path

import pytest

from pystatml.commands.help import Entry
from pystatml.commands.help.command import manual
from pystatml.commands.help.commands import pages_for_placeholders
from pystatml.commands.help.markdown import FOLDERS, reference_pages
from pystatml.commands.help.topics import find_topic, topics
from pystatml.commands.table import COMMANDS

REFERENCE = Path(__file__).resolve().parents[3] / "docs" / "reference"


@pytest.mark.parametrize(
    ("asked", "shown"),
    [
        ("", "xtmlogit"),
        ("", "browse* edit*"),
        ("forv", "forvalues (forv) Loop over a range of numbers."),
        ("xtmlogit", "startgrid(numlist) With re, the variances"),
        ("xtmlogit postestimation", "predict and margins after fe"),
        ("xtmlogit_postestimation", "estat sd"),
        ("asmprobit", "e(mc_points)"),
        ("ml", "Options of ml search"),
        ("tabi", "For tabulate_options, see `help tabulate`."),
        ("vce", "vce(cluster varname)"),
        ("vce", "The older name of estat vce."),
        ("vce_option", "vce(cluster varname)"),
        ("maximize##options", "nrtolerance(#)"),
        ("weight", "[pweight = exp]"),
        ("factor variables", "ib(freq).a"),
        ("normal()", "a standard normal is at most z"),
        ("invnormal", "The z for which normal(z) is p"),
        ("f_invnormal", "The z for which normal(z) is p"),
        ("poisson", "see `help poisson()`"),
        ("poisson()", "a Poisson count with the mean m"),
        ("mvnp", "GHK simulator"),
        ("egen rowmean", "The mean of the values that are not missing"),
        ("mata panelsetup()", "The first and last row of each run"),
        ("mf_normal", "a standard normal is at most z"),
        ("mata functions", "st_data(rows, variables[, select])"),
    ],
)
def test_what_help_finds(stata, asked, shown):
    assert shown in " ".join(stata.run(f"help {asked}").split())


def test_a_page_that_points_to_the_manual_says_where_it_is(stata):
    for name in ("", "ml", "maximize"):
        assert stata.run(f"help {name}").splitlines()[-1].strip() == str(REFERENCE.parent)
    assert "manual" not in stata.run("help forvalues")


def test_what_help_lacks(stata):
    stata.fails("help nosuch()", 133, "unknown function nosuch()")
    stata.fails("help stcox", 199, "not supported")


def test_every_page_fits_80_columns_and_points_to_pages_that_exist(stata):
    names = ["", *(command.name for command in COMMANDS), *(topic.name for topic in topics())]
    text = "".join(stata.run(f"help {name}") for name in names)
    assert [
        line for line in text.splitlines() if len(line) > 79 and str(manual()) not in line
    ] == []
    for page in set(re.findall(r"docs/([\w/-]+\.md)", text)):
        assert (manual() / page).is_file()
    for name in set(re.findall(r"`help ([\w ()]+)`", " ".join(text.split()))):
        assert stata.run(f"help {name}")


def test_a_long_example_can_be_copied(stata):
    example = stata.run("help asroprobit").partition("Example\n")[2].partition("\n\n")[0]
    assert " ///\n" in example
    assert (
        example.replace("///", "").split() == Entry.of(COMMANDS.find("asroprobit")).example.split()
    )


def test_whatever_stands_for_options_has_a_page():
    pages = [pages_for_placeholders(Entry.of(command).syntax) for command in COMMANDS]
    names = {name for each in pages for name in each.values()}
    assert [name for name in names if not (find_topic(name) or COMMANDS.find(name))] == []


def test_no_topic_hides_another_or_a_command():
    names = Counter(name for topic in topics() for name in topic.names)
    assert max(names.values()) == 1
    assert [name for name in names if (found := COMMANDS.find(name)) and found.name != name] == []


def test_the_reference_pages_are_current():
    paths = (path for folder in FOLDERS for path in (REFERENCE / folder).iterdir())
    written = {path.relative_to(REFERENCE).as_posix(): path.read_text("utf-8") for path in paths}
    current = reference_pages(COMMANDS)
    stale = [path for path in written | current if written.get(path) != current.get(path)]
    assert stale == [], "run scripts/write_command_list.py"
