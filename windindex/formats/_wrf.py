"""WRF's own `wrfout` files: the wind at heights above the ground, turned to true north."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.era5.netcdf import open_netcdf
from windindex.formats.files import open_input
from windindex.notes import Note
from windindex.wind.grid import Point, describe_point
from windindex.wind.series import WindSeries, direction_of
from windindex.wind.units import MAX_SPEED_MS

_GRAVITY_M_S2, _EARTH_RADIUS_M = 9.81, 6_370_000
_NEEDED = ("Times", "U", "V", "PH", "PHB", "HGT", "XLAT", "XLONG")


def is_wrf(path: Path) -> bool:
    with open_netcdf(path, str(path)) as dataset:
        return {
            "south_north",
            "west_east",
        } <= dataset.dimensions.keys() and "Times" in dataset.variables


def read_wrf_series(paths: Sequence[Path], at: Point | None, height_m: float) -> WindSeries:
    """At the cell nearest to `at`. Where files share a time, the one that began first wins.

    So the spin-up of a run gives way to the end of the run before it.
    """
    source, parts, places = str(paths[0]), [], set()
    if at is None:
        raise InputError(
            say("{source}: is WRF's output. Give the place as <at=LAT,LON>.", source=source)
        )
    for path in paths:
        open_input(path).close()
        if not is_wrf(path):
            raise InputError(f"{path}: is no output of WRF. Give its wrfout files.")
        with open_netcdf(path, str(path)) as dataset:
            row, column, place = _nearest_cell(dataset, at, path)
            window = slice(row, row + 1), slice(column, column + 1)
            east_ms, north_ms = (
                one.ravel() for one in wind_at_heights(dataset, path, [height_m], *window)
            )
            parts.append(
                pd.DataFrame({"east": east_ms, "north": north_ms}, _times_s(dataset, path))
            )
            places.add(place)
    if len(places) > 1:
        raise InputError(f"{source}: the files have different grids. Give those of one domain.")
    rows = pd.concat(sorted(parts, key=lambda part: part.index.min()))
    rows = rows[~rows.index.duplicated()].sort_index()
    rows = rows[np.hypot(rows["east"], rows["north"]) <= MAX_SPEED_MS]
    if rows.empty:
        raise InputError(f"{source}: has no wind at {describe_point(at)}. Check the run.")
    east_ms, north_ms = rows.to_numpy(float).T
    note = Note(
        say("WRF at {height_m:g} m, {place}", height_m=height_m, place=describe_point(places.pop()))
    )
    wind = np.hypot(east_ms, north_ms), direction_of(east_ms, north_ms)
    return WindSeries(
        source, rows.index.to_numpy(), *wind, notes=[note], height_m=height_m, is_modelled=True
    )


def wind_at_heights(
    dataset: Any, path: Path, heights_m: Sequence[float], rows: slice, columns: slice
) -> tuple[Floats, Floats]:
    """East and north, as times by heights by rows by columns, linear in the height's logarithm.

    U and V lie on the cells' faces, and follow the grid's axes. A level's height is
    (PH + PHB) / 9.81 − HGT, as the mean of its two faces. The wind at 10 m is the lowest level.
    """
    if lacking := [name for name in _NEEDED if name not in dataset.variables]:
        raise InputError(
            f"{path}: is WRF's output, but lacks {', '.join(lacking)}. Keep those in it."
        )
    first_row, end_row, _ = rows.indices(len(dataset.dimensions["south_north"]))
    first_column, end_column, _ = columns.indices(len(dataset.dimensions["west_east"]))

    def read(
        name: str, more_rows: int = 0, more_columns: int = 0, levels: slice | None = None
    ) -> Floats:
        window = (
            slice(first_row, end_row + more_rows),
            slice(first_column, end_column + more_columns),
        )
        values = dataset[name][(..., levels, *window) if levels else (..., *window)]
        values = np.ma.filled(values.astype(np.float32), np.nan)
        return np.asarray(values if levels else values.reshape(-1, 1, *values.shape[-2:]))

    faces_m = (
        read("PH", levels=slice(None)) + read("PHB", levels=slice(None))
    ) / _GRAVITY_M_S2 - read("HGT")
    levels_m = (faces_m[:, 1:] + faces_m[:, :-1]) / 2
    used = slice(int((np.nanmin(levels_m, axis=(0, 2, 3)) < max(heights_m)).sum()) + 1)
    along, across = read("U", 0, 1, used), read("V", 1, 0, used)
    wind = (
        np.array([along[..., 1:] + along[..., :-1], across[..., 1:, :] + across[..., :-1, :]]) / 2
    )
    levels_m = levels_m[:, used]
    if {"U10", "V10"} <= dataset.variables.keys() and (levels_m[:, 0] > 10).all():
        wind = np.concatenate([np.array([read("U10"), read("V10")]), wind], axis=2)
        levels_m = np.concatenate([np.full_like(levels_m[:, :1], 10), levels_m], axis=1)
    lowest_m, highest_m = np.nanmax(levels_m[:, 0]), np.nanmin(levels_m[:, -1])
    found = []
    for height_m in heights_m:
        if not lowest_m <= height_m <= highest_m:
            raise InputError(
                f"{path}: has no wind at {height_m:g} m. Its levels start at {lowest_m:.0f} m."
            )
        below = ((levels_m <= height_m).sum(axis=1, keepdims=True) - 1).clip(
            0, levels_m.shape[1] - 2
        )
        low_m, high_m = (np.take_along_axis(levels_m, below + step, 1) for step in (0, 1))
        low, high = (np.take_along_axis(wind, below[None] + step, 2) for step in (0, 1))
        found.append(low + (high - low) * np.log(height_m / low_m) / np.log(high_m / low_m))
    along, across = np.concatenate(found, axis=2)
    if {"COSALPHA", "SINALPHA"} <= dataset.variables.keys():
        cosine, sine = read("COSALPHA"), read("SINALPHA")
        return along * cosine - across * sine, across * cosine + along * sine
    if getattr(dataset, "MAP_PROJ", 0) != 3:  # Mercator's axes point north as they are.
        raise InputError(
            f"{path}: lacks COSALPHA and SINALPHA, which give north. Keep those in it."
        )
    return along, across


def projection_of(dataset: Any, path: Path) -> str:
    """As PROJ has it, on WRF's sphere."""
    kind = getattr(dataset, "MAP_PROJ", None)
    if kind not in (1, 2, 3):
        raise InputError(
            f"{path}: its projection is not Lambert, polar or Mercator. Use one of those."
        )
    first, second, meridian = (
        float(dataset.getncattr(one)) for one in ("TRUELAT1", "TRUELAT2", "STAND_LON")
    )
    own = {
        1: f"lcc +lat_1={first} +lat_2={second} +lat_0={first}",
        2: f"stere +lat_ts={first} +lat_0={np.copysign(90, first)}",
        3: f"merc +lat_ts={first}",
    }
    return f"+proj={own[kind]} +lon_0={meridian} +R={_EARTH_RADIUS_M} +units=m"


def positions_deg(dataset: Any) -> tuple[Floats, Floats]:
    """The cells' latitudes and longitudes, as rows by columns."""
    north, east = (
        np.asarray(one[0] if one.ndim == 3 else one[:], float)
        for one in (dataset["XLAT"], dataset["XLONG"])
    )
    return north, east


def _nearest_cell(dataset: Any, at: Point, path: Path) -> tuple[int, int, Point]:
    if not {"XLAT", "XLONG"} <= dataset.variables.keys():
        raise InputError(f"{path}: is WRF's output, but lacks XLAT and XLONG. Keep those in it.")
    north, east = positions_deg(dataset)
    east_deg = ((east - at[1] + 180) % 360 - 180) * np.cos(np.radians(at[0]))
    distance_m = np.radians(np.hypot(north - at[0], east_deg)) * _EARTH_RADIUS_M
    row, column = map(int, np.unravel_index(distance_m.argmin(), distance_m.shape))
    place = round(float(north[row, column]), 3), round(float(east[row, column]), 3)
    if distance_m.min() > 0.8 * getattr(dataset, "DX", 30_000):
        raise InputError(
            f"{path}: does not cover {describe_point(at)}. Its nearest cell is at "
            f"{describe_point(place)}. Check the position."
        )
    return row, column, place


def _times_s(dataset: Any, path: Path) -> Integers:
    dataset["Times"].set_auto_chartostring(False)
    texts = [
        b"".join(np.ma.filled(row, b"")).decode(errors="replace") for row in dataset["Times"][:]
    ]
    times = pd.to_datetime(texts, format="%Y-%m-%d_%H:%M:%S", errors="coerce")
    if times.hasnans or not len(times):
        raise InputError(
            f"{path}: its Times are not like 2005-09-21_00:00:00. It may be cut short."
        )
    return np.asarray(times.as_unit("s").asi8)
