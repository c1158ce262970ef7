"""Bytes to text, for files that people save with whatever editor or spreadsheet they have."""

import codecs

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 4096
_LEAST_ZERO_SHARE = 1 / 8  # of the bytes; plain digits in UTF-16 give a half
_LEAST_ZERO_IMBALANCE = 4  # between the two sides; a binary file has its zeros on both


class DecodeError(ValueError):
    """The bytes are not text, or not in the encoding that was named."""


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, without a byte-order mark, and the encoding used.

    The order is: `encoding`, a byte-order mark, unmarked UTF-16, strict UTF-8, cp1252.
    It is fixed because statistical guessers misread files that are mostly numbers.
    Line endings are left as they are.
    """
    encoding = encoding or _marked_encoding(data) or _unmarked_utf16(data) or _utf8_or_cp1252(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise DecodeError(f"{encoding!r} is not a known text encoding") from None
    except UnicodeError:
        raise DecodeError(f"the file is binary, or not {encoding} text") from None
    if "\0" in text:
        raise DecodeError(f"the file is binary, or not {encoding} text")
    return text.lstrip("\ufeff"), encoding


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16 every digit, space and separator has a zero byte, always on the same side."""
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= max(
        _LEAST_ZERO_SHARE * len(sample), _LEAST_ZERO_IMBALANCE * min(even, odd)
    ):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _utf8_or_cp1252(data: bytes) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
