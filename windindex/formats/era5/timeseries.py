"""ERA5 as a table: the CDS's time-series CSV, also after a trip through a spreadsheet."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.arrays import Integers
from windindex.errors import InputError
from windindex.formats.era5.contents import NoPositionError, NoWindError, checked_cells
from windindex.formats.files import read_input
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import NoHeaderError, Table, plain_name, read_table
from windindex.formats.tables.times import parse_timestamps
from windindex.notes import Note
from windindex.wind.grid import Point, describe_area, describe_point, find_cell
from windindex.wind.hourly import WIND_VARIABLES, Era5Status, WindBlock
from windindex.wind.units import speed_unit

_ROLE_BY_NAME = {
    "validtime": "valid_time",
    "datetime": "datetime",
    "timestamp": "datetime",
    "date": "date",
    "time": "time",
    "hour": "time",
    "latitude": "latitude",
    "lat": "latitude",
    "longitude": "longitude",
    "lon": "longitude",
    "expver": "expver",
} | {
    spelling: f"{axis}{height}"
    for axis in "uv"
    for height in (10, 100)
    for spelling in (
        f"{axis}{height}",
        f"{axis}{height}m",
        f"{height}{axis}",
        f"{height}m{axis}componentofwind",
    )
}
_STAMP_ROLES = ("valid_time", "datetime", "date", "time")
_KNOWN_UNITS = r"[(\[]\s*(m ?/ ?s|m ?s[*^]*-1|utc|°[NE]?|deg\w*)\s*[)\]]|[ _]utc$"


def read_timeseries(
    path: Path, source: str, at: Point | None, notes: list[Note]
) -> Iterator[WindBlock]:
    try:
        table = read_table(read_input(path, source), source, _is_header)
    except NoHeaderError:
        raise InputError(
            f"{source}: is not NetCDF, GRIB or zip, nor a table with a header like "
            "valid_time,u100,v100. Check that it is the file that the CDS delivered."
        ) from None
    columns = _columns(table)
    winds = [name for name in WIND_VARIABLES if name in columns]
    if not winds:
        raise NoWindError(source, filter(None, table.header))
    if table.short_rows and table.short_rows[-1] == table.cells.index[-1]:
        raise InputError(
            f"{source}, row {table.short_rows[-1]}: ends early, so the file looks truncated. "
            "Download it again, or remove that row."
        )
    for name in winds if table.units else ():
        if (unit := next(iter(table.units[columns[name]]), "")) and speed_unit(unit) != "m/s":
            raise InputError(f"{source}: {name} is in {unit!r}, but ERA5 is in m/s. Convert it.")
    rows = pd.DataFrame({name: parse_numbers(table, columns[name]) for name in winds})
    rows["hour"] = _hours(table, columns)
    rows["cell"] = _cells(table, columns, at)
    rows["status"] = Era5Status.UNKNOWN
    if "expver" in columns:
        rows["status"] = table.cells[columns["expver"]].map(Era5Status.from_expver)
    rows = _without_repeats(rows, table)
    notes += table.notes
    for _, series in rows.groupby(["cell", "status"]):
        hours, cells = series["hour"].to_numpy(), series["cell"].to_numpy()[:1]
        for name in winds:
            values_ms = series[[name]].clip(-1e9, 1e9).to_numpy(np.float32)
            yield WindBlock(name, hours, cells, values_ms, Era5Status(series["status"].iloc[0]))


def _role(name: str) -> str | None:
    return _ROLE_BY_NAME.get(plain_name(re.sub(_KNOWN_UNITS, "", name, flags=re.IGNORECASE)))


def _is_header(names: list[str]) -> bool:
    roles = {_role(name) for name in names}
    return "valid_time" in roles or (bool(roles & set(_STAMP_ROLES)) and len(roles - {None}) > 1)


def _columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for position, name in enumerate(table.header):
        if (role := _role(name)) and columns.setdefault(role, position) != position:
            raise InputError(
                f"{table.source}: the columns {table.header[columns[role]]!r} and {name!r} both "
                f"stand for {role}. Remove one."
            )
    return columns


def _hours(table: Table, columns: dict[str, int]) -> Integers:
    role = next(role for role in _STAMP_ROLES if role in columns)
    clock_column = columns.get("time") if role == "date" else None
    clock_s, offset_s = parse_timestamps(table, columns[role], clock_column)
    hours, rest_s = np.divmod(clock_s - np.nan_to_num(offset_s).astype(np.int64), 3600)
    if rest_s.any():
        row = table.cells.index[rest_s > 0][0]
        raise table.error(row, columns[role], "is not on the hour, as ERA5 is. Correct it.")
    return np.asarray(hours)


def _cells(table: Table, columns: dict[str, int], at: Point | None) -> Integers:
    if "latitude" not in columns or "longitude" not in columns:
        if at is None:
            raise NoPositionError(
                f"{table.source}: has no latitude and longitude columns. Give its position with "
                "--at LAT,LON, like --at 55.5,8.0."
            )
        north, east = np.full((len(table.cells), 2), at).T
        return checked_cells(north, east, table.source)
    position = []
    for name, limit_deg in (("latitude", 90), ("longitude", 360)):
        degrees = parse_numbers(table, columns[name])
        is_valid = degrees.abs() <= limit_deg
        if not is_valid.all():
            raise table.error(is_valid.idxmin(), columns[name], f"is no {name}. Correct it.")
        position.append(degrees.to_numpy())
    cells = checked_cells(position[0], position[1], table.source)
    if len(cells) > 2 and cells[-1] not in cells[:-1] and len(set(cells[:-1])) < len(cells) - 1:
        raise table.error(
            table.cells.index[-1],
            columns["longitude"],
            "is a position that no other row has, so the file looks truncated. Download it again.",
        )
    if at is not None and find_cell(at, np.unique(cells)) is None:
        raise InputError(
            f"{table.source}: lies at {describe_area(np.unique(cells))}, not at "
            f"{describe_point(at)}. Check --at, latitude first. `ingest` needs none here."
        )
    return cells


def _without_repeats(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    key = ["cell", "status", "hour"]
    if not rows.duplicated(key).any():
        return rows
    distinct = rows.drop_duplicates()
    clashing = distinct[distinct.duplicated(key, keep=False)].sort_values(key, kind="stable")
    if len(clashing):
        raise InputError(
            f"{table.source}, rows {clashing.index[0]} and {clashing.index[1]}: give different "
            "wind for the same hour and place. Remove one, and check that the times are UTC."
        )
    table.notes.append(Note(f"left out {len(rows) - len(distinct):,} repeated rows"))
    return distinct
