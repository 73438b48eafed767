from scripts.write_table_examples import EXAMPLE, PAGE, refreshed


def test_the_tables_of_the_manual_are_current(stata):
    """If not, run scripts/write_table_examples.py."""
    text = PAGE.read_text(encoding="utf-8")
    assert len(EXAMPLE.findall(text)) == text.count("```text") > 0
    assert refreshed(text) == text
