"""Bytes to text, whatever editor or spreadsheet saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from pedsim.errors import InputError, Problem

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACES = re.compile("[\u00a0\u0085\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\x0c]")
_GARBLED = re.compile("[^\x00-\x7f\xa0]{3}|\xc3[\xa1-\xbf]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")


class DoubtfulText(str):
    """Read as Windows-1252 for want of being UTF-8, though it looks more like another code page."""


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, line ends untouched."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(most_bytes + 1)
    except OSError as error:
        cause = f"cannot be read: {error.strerror or error}"
        raise InputError(Problem(cause, "Check the file's name and folder.", file=str(path))) from None
    if len(raw) > most_bytes:
        cause = f"is larger than the limit of {most_bytes // 1_000_000} MB"
        raise InputError(Problem(cause, "Check that this is the file you meant.", file=str(path)))
    text = _decode(raw)
    if text is None or "\0" in text:
        mend = "Save it as UTF-8 text (a spreadsheet as CSV)."
        raise InputError(Problem("is not a text file", mend, file=str(path)))
    text = text.rstrip("\x1a")
    is_legacy = not text.isascii() and b"\0" not in raw and text.encode() not in raw
    return DoubtfulText(text) if is_legacy and _GARBLED.search(text) else text


def _decode(raw: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if raw.startswith(mark)][:1]
    if not encodings and raw.count(0) > len(raw) // 4:
        encodings = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def unix_lines(text: str) -> str:
    return re.sub("\r+\n|\r", "\n", text)


def plain_spaces(text: str) -> str:
    """One space for each unusual one, so that every column keeps its position."""
    return _ODD_SPACES.sub(" ", text)


def visible(text: str) -> str:
    """The text as it looks: no invisible characters, and accents in one form."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def keyword(text: str) -> str:
    """Lower case, with a PDF's ligatures undone."""
    return unicodedata.normalize("NFKC", text).strip().lower()
