"""ERA5 as a table: the CDS's time series, Open-Meteo's, and what pandas or a spreadsheet saves."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import errors_for_caller, for_caller, say
from windindex.arrays import Integers
from windindex.errors import InputError
from windindex.formats.era5 import origin
from windindex.formats.era5.contents import (
    Contents,
    NoPositionError,
    NoWindError,
    UnknownFormError,
    checked_cells,
)
from windindex.formats.era5.open_meteo import stated_cells
from windindex.formats.era5.variables import role_of_column, roles_to_read, wind_blocks
from windindex.formats.files import read_input
from windindex.formats.stations.layouts import read_directions
from windindex.formats.stations.providers import Provider
from windindex.formats.stations.speed_unit import choose_unit
from windindex.formats.tables.columns import base_name
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import NoHeaderError, Table, read_table
from windindex.formats.tables.times import (
    TimeOptions,
    has_time_column,
    read_utc_seconds,
    time_columns,
)
from windindex.notes import Note, merged
from windindex.wind._check import (
    Origin,
    directions_note,
    has_directions_in_another_unit,
    is_unit_doubt,
    unit_notes,
)
from windindex.wind.grid import Point, describe_area, describe_point, find_cell
from windindex.wind.hourly import WIND_VARIABLES, Era5Status, WindBlock
from windindex.wind.units import SPEED_UNITS_MS

_ROLE_BY_NAME = {
    "validtime": "valid_time",
    "latitude": "latitude",
    "lat": "latitude",
    "y": "y",
    "longitude": "longitude",
    "lon": "longitude",
    "x": "x",
    "expver": "expver",
}
# No command applies these to an ERA5 file, so none may advise them for one.
_STATION_OPTIONS = dict.fromkeys(["zone", "date_order", "time_columns", "unit"])


def read_timeseries(
    path: Path, source: str, at: Point | None, contents: Contents, *, is_parquet: bool
) -> Iterator[WindBlock]:
    table = _read_table(path, source, is_parquet)
    origin.require_no_other_product(
        [" ".join(map(" ".join, table.preamble)), *table.header], source
    )
    columns = _columns(table)
    roles = roles_to_read(columns)
    if not roles:
        raise NoWindError(source, filter(None, table.header))
    if table.short_rows and table.short_rows[-1] == table.cells.index[-1]:
        raise InputError(
            f"{source}, row {table.short_rows[-1]}: ends early, so the file looks truncated. "
            "Download it again, or remove that row."
        )
    with errors_for_caller(renamed=_STATION_OPTIONS):
        rows = pd.DataFrame({role: _values(table, role, columns[role], contents) for role in roles})
    rows["cell"] = _cells(table, columns, at, contents)
    rows["hour"] = _hours(table, columns, rows["cell"].to_numpy())
    rows["status"] = Era5Status.UNKNOWN
    if "expver" in columns:
        rows["status"] = table.cells[columns["expver"]].map(Era5Status.from_expver)
    rows = _without_repeats(rows, table)
    contents.notes += [
        replace(note, text=for_caller(note.text, renamed=_STATION_OPTIONS))
        for note in merged(table.notes)
    ]
    all_cells = rows["cell"].unique()
    is_other_grid = len(all_cells) > 1 and origin.is_interpolated(all_cells)
    for _, series in rows.groupby(["cell", "status"]):
        hours, cells = series["hour"].to_numpy(), series["cell"].to_numpy()[:1]
        values = {role: series[[role]].clip(-1e9, 1e9).to_numpy(np.float32) for role in roles}
        status = Era5Status(series["status"].iloc[0])
        for block in wind_blocks(values, hours, cells, status, source):
            yield replace(block, is_interpolated=is_other_grid)


def _read_table(path: Path, source: str, is_parquet: bool) -> Table:
    if is_parquet:
        from windindex.formats.era5.parquet import read_parquet_table

        return read_parquet_table(path, source, lambda name: _role(name) or has_time_column([name]))
    data = read_input(path, source)
    try:
        return read_table(data, source, _is_header)
    except NoHeaderError:
        origin.require_no_other_product([data[:2000].decode("ascii", "ignore")], source)
        raise UnknownFormError(
            f"{source}: is not NetCDF, GRIB or zip, nor Parquet, nor a table with a header like "
            "valid_time,u100,v100 or time,ws100,wd100. Check that it is a file of ERA5."
        ) from None


def _role(name: str) -> str | None:
    return _ROLE_BY_NAME.get(base_name(name)) or role_of_column(name)


def _is_header(names: list[str]) -> bool:
    roles = {role for name in names if (role := _role(name))}
    if "valid_time" in roles or (roles and has_time_column(names)):
        return True
    # pandas leaves its index without a name.
    return len(names) > 1 and bool(roles_to_read(roles))


def _columns(table: Table) -> dict[str, int]:
    found: dict[str, list[int]] = {}
    for position, name in enumerate(table.header):
        if role := _role(name):
            found.setdefault(role, []).append(position)
    speeds = [role for role in roles_to_read(found) if role.startswith("speed")]
    if len(speeds) == 1 and "direction" in found:
        found.setdefault(speeds[0].replace("speed", "direction"), found["direction"])
    for role in [*roles_to_read(found), *_ROLE_BY_NAME.values()]:
        if len(found.get(role, ())) > 1:
            first, second = (table.header[at] for at in found[role][:2])
            raise InputError(
                f"{table.source}: the columns {first!r} and {second!r} both stand for {role}. "
                "Remove one."
            )
    columns = {role: positions[0] for role, positions in found.items()}
    if "x" in columns and "y" in columns:
        return {"latitude": columns["y"], "longitude": columns["x"]} | columns
    return columns


def _values(table: Table, role: str, column: int, contents: Contents) -> "pd.Series[float]":
    """In m/s, or in degrees, by the stations' rules."""
    name, days = table.header[column], len(table.cells) / 24
    if role.startswith("direction"):
        degrees = read_directions(table, column)
        if has_directions_in_another_unit(degrees.to_numpy(), days):
            table.notes.append(directions_note())
        return degrees
    numbers, note_count = parse_numbers(table, column), len(table.notes)
    provider = Provider()
    if re.fullmatch(r"wind_?speed_100?m", name):
        provider = Provider("Open-Meteo", usual_unit="km/h")
    speeds, unit = choose_unit(table, column, numbers, None, provider)
    if role in WIND_VARIABLES:
        if unit is None:
            # ERA5's components are in m/s, so that needs no remark.
            del table.notes[note_count:]
        else:
            contents.units[int(role[1:])] = unit, Origin.FILE
    elif numbers.count():
        height_m = int(role.removeprefix("speed"))
        contents.units[height_m] = None
        if unit is None:
            contents.require_credible_unit(numbers.mean(), int(numbers.count()), name)
            table.notes[note_count:] = filter(is_unit_doubt, table.notes[note_count:])
        if not any(map(is_unit_doubt, table.notes[note_count:])):
            giver = Origin.FILE if unit else Origin.NOBODY
            table.notes += unit_notes(speeds.to_numpy(), unit or "m/s", giver, days, height_m)
    return speeds * SPEED_UNITS_MS[unit or "m/s"]


def _hours(table: Table, columns: dict[str, int], cells: Integers) -> Integers:
    # A table from GRIB has the time of the forecast's start too.
    names = (table.header[columns["valid_time"]],) if "valid_time" in columns else ()
    note_count = len(table.notes)
    try:
        time_s, is_assumed_utc = read_utc_seconds(table, TimeOptions(names), cells)
    except InputError as error:
        raise InputError(
            say(
                "{error} An ERA5 table takes its times best in a column named time, in UTC, like "
                "2024-01-31 23:00.",
                error=for_caller(str(error), renamed=_STATION_OPTIONS),
            )
        ) from None
    if is_assumed_utc:
        # ERA5 is in UTC, so that needs no remark.
        del table.notes[note_count:]
    hours, rest_s = np.divmod(time_s, 3600)
    if rest_s.any():
        row, column = table.cells.index[rest_s > 0][0], time_columns(table, TimeOptions(names))[0]
        raise table.error(row, column, "is not on the hour in UTC, as ERA5 is. Correct it.")
    return np.asarray(hours)


def _cells(table: Table, columns: dict[str, int], at: Point | None, contents: Contents) -> Integers:
    if "latitude" in columns and "longitude" in columns:
        cells = _cells_in_columns(table, columns)
        # The CDS moves a time series to the nearest node, so its position tells the dataset.
        distinct = np.unique(cells)
        is_named_land = "reanalysis-era5-land" in table.source
        if "valid_time" in columns and (is_named_land or origin.is_on_land_nodes(distinct)):
            contents.has_land_mark = True
    elif (stated := stated_cells(table)) is not None:
        cells = stated
    elif at is None:
        raise NoPositionError(
            say(
                "{source}: has no position. Add latitude and longitude columns[, or give "
                "<at=LAT,LON>].",
                source=table.source,
            )
        )
    else:
        north, east = np.full((len(table.cells), 2), at).T
        return checked_cells(north, east, table.source)
    if at is not None and find_cell(at, np.unique(cells)) is None:
        raise InputError(
            f"{table.source}: lies at {describe_area(np.unique(cells))}, not at "
            f"{describe_point(at)}. Check the position that you gave, latitude first."
        )
    return cells


def _cells_in_columns(table: Table, columns: dict[str, int]) -> Integers:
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
    table.notes.append(
        Note(say("left out {count:,} repeated rows", count=len(rows) - len(distinct)))
    )
    return distinct
