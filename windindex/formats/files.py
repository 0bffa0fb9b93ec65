"""A user's file as bytes or text, whatever program packed or saved it."""

import codecs
import contextlib
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO

from windindex import limits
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

# The zip module raises any of these for a damaged file.
UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)
_PIECE_BYTES = 2**22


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


def read_input(path: Path, source: str | None = None) -> bytes:
    """`source` is what messages call the file, if that is not its path."""
    with _unpacked(path) as file:
        # Counted first and thrown away, so that a file over the limit takes no memory.
        size = 0
        while piece := file.read(_PIECE_BYTES):
            size += len(piece)
            limits.require_at_most(size, limits.MAX_TABLE_BYTES, "bytes, unpacked", source or path)
        file.seek(0)
        data = file.read()
    if not data.strip():
        raise InputError(f"{source or path}: is empty. Check the export.")
    return data


def read_start(path: Path) -> bytes:
    """Enough of the file to tell its form."""
    with _unpacked(path) as file:
        return file.read(4000)


def is_gridded(path: Path) -> bool:
    """NetCDF, GRIB or Parquet, which have readers of their own and do not pass `read_input`."""
    return read_start(path).startswith((b"CDF", b"\x89HDF", b"GRIB", b"PAR1"))


def zip_members(archive: zipfile.ZipFile, source: object) -> list[zipfile.ZipInfo]:
    """Without folders, and the hidden files that macOS adds."""
    limits.require_at_most(len(archive.infolist()), limits.MAX_MEMBERS, "members", source)
    names = {member: member.filename.rpartition("/")[2] for member in archive.infolist()}
    return [member for member, name in names.items() if name and not name.startswith(".")]


@contextlib.contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes] | gzip.GzipFile]:
    with open_input(path) as file:
        try:
            start = file.read(4)
            file.seek(0)
            if start.startswith(b"\x1f\x8b"):
                yield gzip.GzipFile(fileobj=file)
            elif (
                start == b"PK\x03\x04"
                and len(members := zip_members(archive := zipfile.ZipFile(file), path)) == 1
            ):
                yield archive.open(members[0])
            else:
                file.seek(0)
                yield file
        except InputError:
            raise
        except UNPACKING_ERRORS as error:
            raise InputError(
                f"{path}: cannot be read or unpacked ({error}). Get the file again."
            ) from None
