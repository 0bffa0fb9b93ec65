"""A user's file as bytes, unpacked if it is gzipped or alone in a zip."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from windindex.errors import InputError
from windindex.formats.text import open_input


def read_input(path: Path) -> bytes:
    with open_input(path) as file:
        data = file.read()
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.decompress(data)
        elif data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
                names = [name for name in names if not name.endswith("/")]
                if len(names) == 1:
                    data = archive.read(names[0])
    except (zipfile.BadZipFile, OSError, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Get the file again.") from None
    if not data.strip():
        raise InputError(f"{path}: is empty. Check the export.")
    return data
