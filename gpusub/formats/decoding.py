"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import re

from gpusub._errors import InputError
from gpusub.inputs.faults import fault_at

_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an Office file in the old format",
    b"%PDF-": "a PDF file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "a database",
    b"ARROW1": "an Arrow file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding_of(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if 4 * max(even, odd) > len(data[:2000]) and 4 * min(even, odd) < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _is_mostly_utf8(data: bytes) -> bool:
    """Text in a code page hardly ever holds valid sequences of several bytes."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text with plain line feeds, and the encoding that it had."""
    if other := next((what for mark, what in _OTHER_FILES.items() if data.startswith(mark)), None):
        raise InputError(f"It is {other}, which gpusub does not read. Save its data as CSV or Matrix Market.")
    known = encoding or _encoding_of(data)
    for encoding in [known] if known else ["utf-8", "windows-1252"]:
        try:
            text = data.decode(encoding)
            break
        except (UnicodeError, LookupError, TypeError) as error:
            fault = error
            if not known and isinstance(error, UnicodeDecodeError) and _is_mostly_utf8(data):
                raise fault_at(
                    data.count(b"\n", 0, error.start) + 1,
                    "a byte is not UTF-8, though the rest is. Correct it, or name the encoding with --encoding.",
                ) from None
    else:
        raise InputError(f"It is not text in a known encoding ({fault}). Name its encoding with --encoding.")
    if "\0" in text:
        raise InputError("It is a binary file of a kind that gpusub does not read. Save it as CSV or Matrix Market.")
    if "\r" in text:
        text = re.sub("\r+\n", "\n", text) if "\r\r\n" in text[: 2**21] else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text.replace("\ufeff", "").removesuffix("\x1a"), encoding


def notes_on_encoding(used: str, named: str | None) -> list[str]:
    is_guessed = used == "windows-1252" and named is None
    return ["It is not UTF-8, so it was read as Windows-1252. --encoding names another."] if is_guessed else []
