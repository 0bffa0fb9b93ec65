"""Bytes to text, whatever program saved them."""

import codecs
from pathlib import Path
from typing import BinaryIO

from windindex.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Windows, DOS and old Mac spreadsheets put the Nordic letters at different bytes.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
NORDIC_LETTERS = "æøåäöÆØÅÄÖ°"


def open_input(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None


def decode(data: bytes, source: str) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be assumed."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(data[:2000])
    code_page = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"{source}: starts as {encoding} text but does not go on so. It may be cut short "
                "or damaged. Save it again as UTF-8."
            ) from None
        readings = {page: data.decode(page, errors="replace") for page in _CODE_PAGES}
        code_page = max(readings, key=lambda page: sum(map(readings[page].count, NORDIC_LETTERS)))
        text = readings[code_page]
    if "\0" in text:
        raise InputError(f"{source}: is in no format that we read, or is damaged. Check the file.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), code_page


def _unmarked_utf16(start: bytes) -> str | None:
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > 0.4 * len(start) and not start[1 - offset :: 2].count(0):
            return encoding
    return None
