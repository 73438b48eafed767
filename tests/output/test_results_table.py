import pytest

from pystatml.output.results_table import number_text


@pytest.mark.parametrize(
    ("value", "format", "text"),
    [
        (1.746559, "a3", "1.747"),
        (-49.51222, "a3", "-49.51"),
        (11905.42, "a3", "11905.4"),
        (0.000123456, "a3", "0.000123"),
        (0.5, "a2", "0.50"),
        (1.23456e-12, "a3", "1.23e-12"),
        (74.0, "a3", "74"),
        (float("nan"), "a3", "."),
        (0.126, "2", "0.13"),
        (12345.0, "%9.0fc", "12,345"),
    ],
)
def test_number_formats(value, format, text):
    assert number_text(value, format) == text
