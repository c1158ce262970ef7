import pytest

from gateway.text_files import DecodeError, decode

TEXT = "Zeit;Temperatur °C\r\n0;1,5\r\n"


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        *((mark, name) for mark in ("", "\ufeff") for name in ("utf-8", "utf-16-le", "utf-16-be")),
        ("\ufeff", "utf-32-le"),
        ("", "cp1252"),
    ],
)
def test_the_encoding_is_found(mark, encoding):
    assert decode((mark + TEXT).encode(encoding)) == (TEXT, encoding)


def test_an_explicit_encoding_wins():
    assert decode("温度".encode("gbk"), "gbk") == ("温度", "gbk")


@pytest.mark.parametrize(
    ("data", "encoding", "words"),
    [
        (b"\xb0C", "utf-8", "not utf-8"),
        (b"a", "klingon", "not a known"),
        (bytes(9), None, "binary"),
    ],
)
def test_what_is_not_text_is_refused(data, encoding, words):
    with pytest.raises(DecodeError, match=words):
        decode(data, encoding)
