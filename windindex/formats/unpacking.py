"""A user's file as bytes, unpacked if it is gzipped or alone in a zip."""

import contextlib
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from windindex import limits
from windindex.errors import InputError
from windindex.formats.text import open_input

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


def read_input(path: Path, source: str | None = None) -> bytes:
    """`source` is what messages call the file, if that is not its path."""
    with _unpacked(path) as file:
        # Counted first and thrown away, so that a file over the limit takes no memory.
        size = 0
        while piece := file.read(_PIECE_BYTES):
            size += len(piece)
            limits.require_at_most(size, limits.MOST_TABLE_BYTES, "bytes, unpacked", source or path)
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
    """NetCDF or GRIB, which are read piece by piece and not through `read_input`."""
    return read_start(path).startswith((b"CDF", b"\x89HDF", b"GRIB"))


def zip_members(archive: zipfile.ZipFile, source: object) -> list[zipfile.ZipInfo]:
    """Without folders, and the hidden files that macOS adds."""
    limits.require_at_most(len(archive.infolist()), limits.MOST_MEMBERS, "members", source)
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
        except UNPACKING_ERRORS as error:
            raise InputError(
                f"{path}: cannot be read or unpacked ({error}). Get the file again."
            ) from None
