"""Spreadsheet workbooks, as rows of text."""

import io
from collections.abc import Iterator
from datetime import datetime, timedelta

from python_calamine import CalamineError, CalamineWorkbook

from windindex.errors import InputError


def is_workbook(data: bytes) -> bool:
    """True for any zip (xlsx, ods) and for the old binary xls."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, source: str) -> Iterator[Iterator[list[str]]]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield ([_as_text(value) for value in row] for row in rows)
    except CalamineError as error:
        raise InputError(
            f"{source}: is not a workbook that can be read ({error}). Save it again as xlsx or CSV."
        ) from None


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, so 13:00 may come back as 12:59:59.999.
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(value)
