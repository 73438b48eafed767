import pytest

from pystatml.data.files.text import decode, decode_field

TEXT = "display 1\n// Zürich, 5 €\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
def test_unicode_with_and_without_a_mark(encoding, mark, newline):
    assert decode((mark + TEXT.replace("\n", newline)).encode(encoding)) == TEXT


def test_windows_1252_is_the_fallback():
    assert decode(TEXT.encode("cp1252") + b"\x81") == TEXT + "\x81"


def test_one_stray_byte_does_not_spoil_utf8():
    assert decode(TEXT.encode() + b"\xe9") == TEXT + "é"


def test_named_encoding(refusal):
    assert decode("Пи".encode("cp1251"), "windows-1251") == "Пи"
    assert decode(TEXT.encode("utf-16-be"), "utf-16") == TEXT
    assert "byte 2" in refusal(decode, b"a\xff", "utf-8").hint
    assert refusal(decode, b"a", "klingon").rc == refusal(decode, b"a", "hex").rc == 198


def test_label_cut_inside_a_character():
    assert decode_field("日本語".encode()[:-1]) == "日本"
    assert decode_field(b"caf\xe9") == "café"
