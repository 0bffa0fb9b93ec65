"""ERA5 in GRIB, read message by message through ecCodes."""

import contextlib
import functools
import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import IO, Any

import eccodes
import numpy as np

from windindex.arrays import Floats, Integers
from windindex.formats.era5.contents import (
    NoWindError,
    checked_cells,
    damaged,
    ensemble,
    monthly_means,
)
from windindex.formats.era5.origin import is_interpolated, require_era5_marks
from windindex.limits import MAX_GRID_POINTS, require_at_most
from windindex.notes import Note
from windindex.wind.hourly import Era5Status, WindBlock

_VARIABLE_BY_PARAMETER = {165: "u10", 166: "v10", 228246: "u100", 228247: "v100"}
_MONTHLY_STREAMS = ("moda", "mnth", "edmo", "edmm")
_ENSEMBLE_STREAM = "enda"
_MAX_WAITING_VALUES = 8_000_000

Message = Any
BlockKey = tuple[str, Era5Status, str]
"""Variable, status and grid."""


def read_grib(path: Path, source: str, notes: list[Note]) -> Iterator[WindBlock]:
    with _open_grib(path, source) as messages:
        yield from _read_blocks(messages, source, notes)


def read_level(
    path: Path, parameter: int, level_hpa: int
) -> Iterator[tuple[int, Integers, Floats]]:
    """The hour, cells and values of each message of one field on a pressure level."""
    source, cells_by_grid = str(path), dict[str, Integers]()
    with _open_grib(path, source) as messages:
        for message in messages:
            field = [eccodes.codes_get_long(message, key) for key in ("paramId", "level")]
            if field == [parameter, level_hpa]:
                grid = eccodes.codes_get_string(message, "md5GridSection")
                if grid not in cells_by_grid:
                    cells_by_grid[grid] = _cells(message, source)
                yield _hour(message, source), cells_by_grid[grid], _values(message)


@contextlib.contextmanager
def _open_grib(path: Path, source: str) -> Iterator[Iterator[Message]]:
    _silence_eccodes()
    try:
        with path.open("rb") as file:
            yield _messages(file, source)
    except eccodes.CodesInternalError as error:
        raise damaged(source, str(error)) from None


def _cells(message: Message, source: str) -> Integers:
    point_count = eccodes.codes_get_long(message, "numberOfDataPoints")
    require_at_most(point_count, MAX_GRID_POINTS, "grid points", source)
    latitude, longitude = (
        eccodes.codes_get_double_array(message, key) for key in ("latitudes", "longitudes")
    )
    return checked_cells(latitude, longitude, source)


@functools.cache
def _silence_eccodes() -> IO[str]:
    """ecCodes prints its own account of a fault beside ours. The cache keeps the sink open."""
    sink = Path(os.devnull).open("w")  # noqa: SIM115
    eccodes.codes_context_set_logging(sink)
    return sink


def _messages(file: IO[bytes], source: str) -> Iterator[Message]:
    """ecCodes skips what it does not recognise, so we check that only padding lies between."""
    end = 0
    while (message := eccodes.codes_grib_new_from_file(file)) is not None:
        try:
            start = eccodes.codes_get_message_offset(message)
            _require_padding(file, end, start, source)
            end = start + eccodes.codes_get_message_size(message)
            yield message
        finally:
            eccodes.codes_release(message)
    _require_padding(file, end, os.fstat(file.fileno()).st_size, source)


def _require_padding(file: IO[bytes], start: int, end: int, source: str) -> None:
    if os.pread(file.fileno(), min(end - start, 2**20), start).strip(b"\0"):
        raise damaged(source, f"byte {start:,} does not start a GRIB message")


def _read_blocks(
    messages: Iterator[Message], source: str, notes: list[Note]
) -> Iterator[WindBlock]:
    cells_by_grid: dict[str, Integers] = {}
    waiting: dict[BlockKey, dict[int, Floats]] = {}
    waiting_values = 0
    other_names: dict[int, str] = {}

    def blocks() -> Iterator[WindBlock]:
        while waiting:
            (variable, status, grid), fields = waiting.popitem()
            hours = np.array(list(fields))
            values_ms = np.stack(list(fields.values()))
            cells = cells_by_grid[grid]
            yield WindBlock(variable, hours, cells, values_ms, status, None, is_interpolated(cells))

    for message in messages:
        parameter = eccodes.codes_get_long(message, "paramId")
        if parameter not in _VARIABLE_BY_PARAMETER:
            if parameter not in other_names:
                other_names[parameter] = eccodes.codes_get_string(message, "shortName")
            continue
        grid = eccodes.codes_get_string(message, "md5GridSection")
        if grid not in cells_by_grid:
            notes += _notes_on_origin(message, source)
            cells_by_grid[grid] = _cells(message, source)
        values_ms = _values(message)
        if values_ms.size != cells_by_grid[grid].size:
            raise damaged(source, "a message's values do not fit its grid")
        key = (_VARIABLE_BY_PARAMETER[parameter], _status(message, source), grid)
        waiting.setdefault(key, {})[_hour(message, source)] = values_ms
        waiting_values += values_ms.size
        if waiting_values > _MAX_WAITING_VALUES:
            yield from blocks()
            waiting_values = 0
    if not cells_by_grid:
        raise NoWindError(source, other_names.values())
    yield from blocks()


def _notes_on_origin(message: Message, source: str) -> list[Note]:
    ecmwf_class, centre = (
        eccodes.codes_get_string(message, key) if eccodes.codes_is_defined(message, key) else ""
        for key in ("class", "centre")
    )
    if ecmwf_class == "ea":
        return []
    require_era5_marks(ecmwf_class, centre, source)
    return [Note("it lacks ERA5's mark (ECMWF class 'ea'); check that it is ERA5")]


def _status(message: Message, source: str) -> Era5Status:
    if not eccodes.codes_is_defined(message, "expver"):
        return Era5Status.UNKNOWN
    stream = eccodes.codes_get_string(message, "stream")
    if stream in _MONTHLY_STREAMS:
        raise monthly_means(source)
    if stream == _ENSEMBLE_STREAM:
        raise ensemble(source)
    return Era5Status.from_expver(eccodes.codes_get_string(message, "expver"))


def _hour(message: Message, source: str) -> int:
    day = eccodes.codes_get_long(message, "validityDate")
    hour, minute = divmod(eccodes.codes_get_long(message, "validityTime"), 100)
    try:
        days = (date(day // 10_000, day // 100 % 100, day % 100) - date(1970, 1, 1)).days
    except ValueError:
        raise damaged(source, f"{day} is no date") from None
    if minute:
        raise damaged(source, "it has a time that is not on the hour")
    return int(24 * days + hour)


def _values(message: Message) -> Floats:
    values = eccodes.codes_get_double_array(message, "values")
    if eccodes.codes_get_long(message, "bitmapPresent"):
        values[values == eccodes.codes_get_double(message, "missingValue")] = np.nan
    return np.asarray(values, np.float32)
