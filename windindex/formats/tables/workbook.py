"""Spreadsheet workbooks, as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import IO

from python_calamine import CalamineError, CalamineWorkbook

from windindex import limits
from windindex.errors import InputError
from windindex.formats.files import UNPACKING_ERRORS, zip_members

_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})["']""")


def is_workbook(data: bytes) -> bool:
    """True for any zip (xlsx, ods) and for the old binary xls."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, source: str) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Each sheet's name and rows."""
    try:
        if data.startswith(b"PK"):
            _require_within_limits(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            limits.require_at_most(
                last_row * last_column, limits.MAX_WORKBOOK_CELLS, "cells", source
            )
            rows = sheet.to_python(skip_empty_area=False)
            yield name, ([_as_text(value) for value in row] for row in rows)
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, (CalamineError, *UNPACKING_ERRORS))):
            raise
        raise InputError(
            f"{source}: is not a workbook that can be read ({error}). Save it again as xlsx or CSV."
        ) from None


def _require_within_limits(data: bytes, source: str) -> None:
    """calamine fills in a sheet's whole rectangle, so one far cell could take all memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = zip_members(archive, source)
        size = sum(member.file_size for member in members)
        limits.require_at_most(size, limits.MAX_TABLE_BYTES, "bytes, unpacked", source)
        cell_count = sum(
            _rectangle(archive.open(member))
            for member in members
            if "calcChain" not in member.filename
        )
    limits.require_at_most(cell_count, limits.MAX_WORKBOOK_CELLS, "cells", source)


def _rectangle(xml: IO[bytes]) -> int:
    """Cells from A1 to the last row and column that are named."""
    row_count, widest, tail = 0, b"", b""
    while piece := xml.read(2**22):
        if found := _CELL.findall(tail + piece):
            columns, rows = map(set, zip(*found, strict=True))
            row_count = max(row_count, *map(int, rows))
            widest = max(widest, *(one.upper() for one in columns), key=lambda one: (len(one), one))
        tail = piece[-100:]
    return row_count * sum((letter - 64) * 26**place for place, letter in enumerate(widest[::-1]))


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime) and value.year < 9999:
        # Times are stored as fractions of a day, so 13:00 may come back as 12:59:59.999.
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(value)
