import datetime

import numpy as np
import pytest

KNOWN = {
    'substr("abcdef", 2, 3)': "bcd", 'substr("abcdef", -3, 2)': "de", 'substr("abc", 2, .)': "bc",
    'substr("abc", 15, 2)': "", 'substr("abc", ., 2)': "", 'usubstr("médiane", 2, 3)': "édi",
    'substr("médiane", 2, 3)': "éd", 'strlen("é")': 2, 'ustrlen("é")': 1, 'index("this", "is")': 3,
    'strpos("éa", "a")': 3, 'ustrpos("éa", "a")': 2, 'strrpos("abab", "a")': 3,
    'subinstr("this is", "is", "X", 1)': "thX is", 'subinstr("aaa", "a", "", .)': "",
    'subinword("this is is", "is", "X", 1)': "this X is", 'word("a b  c", -1)': "c",
    'word("a b", 3)': "", 'wordcount(" a b ")': 2, 'trim(" a ")': "a", 'itrim("a   b")': "a b",
    'upper("café")': "CAFé", 'ustrupper("café")': "CAFÉ", 'proper("mR. o-neil")': "Mr. O-Neil",
    'reverse("abc")': "cba", '"ab" * 2 + "c"': "ababc", "char(65)": "A",
    "string(1/3)": ".3333333", 'string(4.5, "%05.2f")': "04.50", 'string(1, "junk")': "",
    'string(0, "%td")': "01jan1960", "string(.a)": ".a", 'real(" 5.2")': 5.2, 'real("x") == .': 1,
    'abbrev("displacement", 8)': "displa~t", 'plural(2, "glass", "+es")': "glasses",
    'plural(1, "cat")': "cat", 'plural(2, "mouse", "mice")': "mice", 'strtoname("5 a")': "_5_a",
    'strmatch("a[1]", "?[*")': 1, 'regexm("a12", "^[a-z][[:digit:]]+$")': 1,
    'regexr("a1b2", "[0-9]", "$1")': "a$1b2", 'ustrregexra("a1b2", "([0-9])", "<$1>")': "a<1>b<2>",
    'fmtwidth("%td")': 9, 'ustrright("abc", 2)': "bc", 'indexnot("12a", "123")': 3,
    'date("Jan 15, 2006", "MDY")': 16816, 'date("20060115", "YMD")': 16816,
    'date("15jan06", "DM20Y")': 16816, 'date("1/15/06", "MDY", 2050)': 16816,
    'date("060115", "20YMD")': 16816, 'date("01152006", "MDY")': 16816,
    'date("1/15/2006", "mdy")': 16816, 'date("2006-01-15 10:00:01", "YMD#")': 16816,
    'date("1/15/06", "MDY") == .': 1, 'date("2/30/2006", "MDY") == .': 1, 'date("", "MDY") == .': 1,
    'clock("2jan1960 1:02:03.5 pm", "DMYhms")': 133323500, 'clock("12:30 a.m.", "hm")': 1800000,
    'clock("19600102 130203", "YMDhms")': 133323000, "tc(2jan1960 13:02:03.5) + .5": 133323500.5,
    "td(15jan2006)": 16816, "d(15jan2006)": 16816, "tq(1961q2)": 5, "tm(1959m12)": -1,
    'monthly("Mar 1961", "MY")': 14, "yw(1960, 52)": 51, "week(td(31dec2000))": 52,
    "dofq(yq(2006, 2)) == mdy(4, 1, 2006)": 1, "mofd(16816)": 552, "mdy(2, 29, 1900) == .": 1,
    "hh(mdyhms(1, 2, 2000, 13, 5, 7))": 13, "dofc(-1)": -1, "daysinmonth(td(3feb2000))": 29,
    "age(td(29feb2000), td(28feb2001))": 0, "Cofc(tc(1jan2018 0:00)) - tc(1jan2018 0:00)": 27000,
}  # fmt: skip


@pytest.mark.parametrize(("expression", "expected"), KNOWN.items())
def test_known_values(stata, expression, expected):
    assert stata.value(expression) == expected


def test_the_calendar_is_pythons(stata):
    days = np.random.default_rng(0).integers(-679_350, 2_936_550, 2000)
    dates = [datetime.date(1960, 1, 1) + datetime.timedelta(int(day)) for day in days]
    stata.load(d=days)
    for place, (expression, expected) in enumerate({
        "year(d)": [date.year for date in dates],
        "dow(d)": [date.isoweekday() % 7 for date in dates],
        "doy(d)": [date.timetuple().tm_yday for date in dates],
        "mdy(month(d), day(d), year(d))": days.tolist(),
    }.items()):  # fmt: skip
        stata.run(f"generate long x{place} = {expression}")
        assert stata.column(f"x{place}").tolist() == expected


def test_regexs_reads_each_rows_own_match(stata):
    stata.load(s=["ab12", "none", "x7"])
    stata.run('generate n = real(regexs(1)) if regexm(s, "([0-9]+)")')
    np.testing.assert_array_equal(stata.column("n"), [12, np.nan, 7])
    assert stata.value('cond(regexm("k=v", "(.)=(.)"), regexs(2), "")') == "v"
    stata.fails('display regexm("a", "(")', 198, "invalid regular expression")


def test_string_functions_keep_their_type_without_rows(stata):
    stata.run('generate s = ""\ngenerate t = upper(s)\ngenerate n = strlen(t)')
    assert (stata.column("t").dtype, stata.column("n").dtype) == (object, float)


def test_tin_reads_dates_in_the_unit_of_the_time_variable(stata):
    stata.load(t=range(8))
    stata.fails("count if tin(1, 2)", 111, "time variable not set")
    stata.run("tsset t, quarterly")
    for condition, number in {"tin(1960q2, 1961q1)": 4, "twithin(1960q2,)": 6}.items():
        stata.run(f"count if {condition}")
        assert stata.r["N"] == number
    stata.fails("display td(31feb2000)", 198, "not a %td date")
