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
ZIP_MARK, _GZIP_MARK = b"PK\x03\x04", b"\x1f\x8b"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_PIECE_BYTES = 2**22

Stream = IO[bytes] | gzip.GzipFile


def open_input(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None


class NotTextError(InputError):
    """The bytes are of no form that we know."""


def decode(data: bytes, source: str) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be assumed."""
    decoder = Decoder(source)
    return decoder.decode(data, is_last=True), decoder.code_page


class Decoder:
    """Turns a file into text with plain line ends, piece by piece."""

    def __init__(self, source: str) -> None:
        self.code_page: str | None = None
        """Set once the text has turned out not to be UTF-8."""
        self._source, self._line_end = source, ""
        self._encoding: str | None = None
        self._decoder: codecs.IncrementalDecoder | None = None

    def decode(self, data: bytes, is_last: bool) -> str:
        text = self._line_end + self._characters(data, is_last).lstrip("\ufeff")
        if "\0" in text:
            raise NotTextError(
                f"{self._source}: is in no format that we read, or is damaged. Check the file."
            )
        if is_last:
            text = text.rstrip("\x1a")
        elif text.endswith("\r"):
            # The rest of this line end is in the next piece.
            whole = text.rstrip("\r")
            text, self._line_end = whole, text[len(whole) :][:2]
        else:
            self._line_end = ""
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text

    def _characters(self, data: bytes, is_last: bool) -> str:
        if self.code_page:
            return data.decode(self.code_page, errors="replace")
        if self._decoder is None:
            marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
            self._encoding = marked or _unmarked_utf16(data[:2000])
            self._decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")()
        waiting = self._decoder.getstate()[0]
        try:
            return self._decoder.decode(data, is_last)
        except UnicodeDecodeError:
            if self._encoding:
                raise InputError(
                    f"{self._source}: starts as {self._encoding} text but does not go on so. It "
                    "may be cut short or damaged. Save it again as UTF-8."
                ) from None
        readings = {page: (waiting + data).decode(page, errors="replace") for page in _CODE_PAGES}
        self.code_page = max(
            readings, key=lambda one: sum(map(readings[one].count, NORDIC_LETTERS))
        )
        return readings[self.code_page]


def _unmarked_utf16(start: bytes) -> str | None:
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > 0.4 * len(start) and not start[1 - offset :: 2].count(0):
            return encoding
    return None


def read_input(path: Path, source: str | None = None) -> bytes:
    """`source` is what messages call the file, if that is not its path."""
    with unpacked(path) as file:
        return read_whole(file, source or path)


def read_whole(file: Stream, source: object) -> bytes:
    # Counted first and thrown away, so that a file over the limit takes no memory.
    size = 0
    while piece := file.read(_PIECE_BYTES):
        size += len(piece)
        limits.require_at_most(size, limits.MAX_TABLE_BYTES, "bytes, unpacked", source)
    file.seek(0)
    data = file.read()
    if not data.strip():
        raise InputError(f"{source}: is empty. Check the export.")
    return data


def read_start(path: Path) -> bytes:
    """Enough of the file to tell its form."""
    with unpacked(path) as file:
        return file.read(4000)


def is_gridded(path: Path) -> bool:
    """NetCDF, GRIB or Parquet, which have readers of their own and do not pass `read_input`."""
    return read_start(path).startswith((b"CDF", b"\x89HDF", b"GRIB", b"PAR1"))


def zip_members(archive: zipfile.ZipFile, source: object) -> list[zipfile.ZipInfo]:
    """Without folders, and the hidden files that macOS adds."""
    limits.require_at_most(len(archive.infolist()), limits.MAX_MEMBERS, "members", source)
    names = {member: member.filename.rpartition("/")[2] for member in archive.infolist()}
    return [member for member, name in names.items() if name and not name.startswith(".")]


def packed_files(archive: zipfile.ZipFile, source: object) -> list[zipfile.ZipInfo]:
    """The files in a zip. A workbook is a zip too, but has none."""
    members = zip_members(archive, source)
    return [] if _WORKBOOK_PARTS & set(archive.namelist()) else members


def members_of(path: Path) -> list[str]:
    """The names in a zip of several files, and otherwise none."""
    with open_input(path) as file, unpacking(path):
        if file.read(4) != ZIP_MARK:
            return []
        members = packed_files(zipfile.ZipFile(file), path)
    return [member.filename for member in members] if len(members) > 1 else []


def require_honest_size(path: Path) -> None:
    """Refuses a file that unpacks to far more than any table of its size, before it is parsed."""
    with open_input(path) as packed, unpacking(path):
        start, size, packed_bytes = packed.read(4), 0, path.stat().st_size
        packed.seek(0)
        if start == ZIP_MARK:
            size = sum(member.file_size for member in zip_members(zipfile.ZipFile(packed), path))
        elif start.startswith(_GZIP_MARK):
            # A gzip does not tell its size, so it is unpacked for as long as it looks absurd.
            file = gzip.GzipFile(fileobj=packed)
            while size <= limits.MAX_TABLE_BYTES and (piece := file.read(_PIECE_BYTES)):
                size, packed_bytes = size + len(piece), packed.tell()
                if size < 20 * packed_bytes:
                    break
    if size > limits.MAX_TABLE_BYTES:
        limits.require_honest_packing(size, packed_bytes, path)


@contextlib.contextmanager
def unpacked(path: Path, member: str | None = None) -> Iterator[Stream]:
    """The file, what it holds if it packs just one, or else the `member` of that name."""
    with open_input(path) as file, unpacking(path):
        start = file.read(4)
        file.seek(0)
        if start.startswith(_GZIP_MARK):
            yield gzip.GzipFile(fileobj=file)
            return
        if start == ZIP_MARK:
            members = packed_files(archive := zipfile.ZipFile(file), path)
            if member or len(members) == 1:
                yield archive.open(member or members[0])
                return
        file.seek(0)
        yield file


@contextlib.contextmanager
def unpacking(path: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"{path}: cannot be read or unpacked ({error}). Get the file again."
        ) from None
