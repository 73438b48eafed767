import pytest

from pystatml import StataError
from pystatml.data.missing import BY_NAME
from pystatml.output.formats import for_macro, formatted


@pytest.mark.parametrize(
    ("value", "format", "text"),
    [
        (1 / 3, "%9.0g", " .3333333"), (-1 / 3, "%10.0g", "-.33333333"),
        (123456789, "%10.0g", " 1.235e+08"), (123456789, "%8.0g", " 1.2e+08"),
        (1.23e-6, "%10.0g", " 1.230e-06"), (0.0000502, "%9.0g", " .0000502"),
        (99999.99999, "%10.0g", "    100000"), (9999999.9, "%9.0g", " 1.00e+07"),
        (15906, "%8.0gc", "  15,906"), (3.14159, "%9.3g", "     3.14"),
        (1234567.891, "%12.2fc", "1,234,567.89"), (1234.5, "%9.2fc", " 1,234.50"),
        (1234.5, "%9,2fc", " 1.234,50"), (-5, "%05.1f", "-05.0"), (5, "%-6.1f", "5.0   "),
        (1234.5, "%9.2e", " 1.23e+03"), (BY_NAME[".b"], "%5.2f", "   .b"), ("ab", "%-4s", "ab  "),
        (3, "%21x", "+1.8000000000000X+001"), (-0.5, "%21x", "-1.0000000000000X-001"),
        (BY_NAME[".a"], "%21x", "+1.0010000000000X+3ff"),
        (16816, "%td", "15jan2006"), (-1, "%d", "31dec1959"), (BY_NAME["."], "%td", "        ."),
        (16816, "%-tdDay_Mon_dd,_CCYY", "Sun Jan 15, 2006"), (16816, "%tdD_m_Y", "15 Jan 06"),
        (16816, "%tdCCYY-NN-DD", "2006-01-15"), (16816, "%tdJJJ!d", "015d"),
        (133323500, "%tc", "02jan1960 13:02:03"),
        (133323500, "%tchh:MM:SS.sss_am", " 1:02:03.500 pm"),
        (394416000000, "%tC", "30jun1972 23:59:60"), (552, "%tm", " 2006m1"), (5, "%tq", "1961q2"),
        (51, "%tw", "1960w52"), (3, "%th", "1961h2"), (2001, "%ty", "2001"),
        (4e6, "%td", "  4000000"),
    ],
)  # fmt: skip
def test_formats(value, format, text):
    assert formatted(value, format) == text


def test_macros_hold_sixteen_digits():
    assert [for_macro(x) for x in (1 / 3, 1e10, -0.5)] == [
        ".3333333333333333",
        "10000000000",
        "-.5",
    ]


@pytest.mark.parametrize("format", ["%9.2q", "9.2f", "%tdZ"])
def test_invalid_formats(format):
    with pytest.raises(StataError, match="invalid %format"):
        formatted(1.0, format)


def test_exact_halves_go_away_from_zero():
    from decimal import ROUND_HALF_UP, Decimal

    for value in (n / 64 for n in range(-700, 700, 3)):
        for decimals in range(6):
            expected = Decimal(value).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
            assert float(formatted(value, f"%12.{decimals}f")) == float(expected)
    assert formatted(1234.5, "%9.3e") == "1.235e+03"
    assert formatted(125000000.0, "%8.0g") == " 1.3e+08"
    assert formatted(1234567.5 + 1, "%9.0g") == "  1234569"
