"""ERA5 in NetCDF: the CDS's old and new layouts, conversions by cfgrib, and atlite's cutouts."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from windindex import limits
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.era5.contents import (
    Contents,
    checked_cells,
    damaged,
    ensemble,
    monthly_means,
    require_era5_span,
)
from windindex.formats.era5.netcdf_chunks import ChunkedWind, open_chunked
from windindex.formats.era5.netcdf_wind import Wind, find_winds, in_our_units
from windindex.formats.era5.origin import LAND_STEP_DEG, is_interpolated, require_era5_attributes
from windindex.formats.era5.variables import wind_blocks
from windindex.formats.files import open_input
from windindex.wind.grid import cell_centres, tiles_of
from windindex.wind.hourly import Era5Status, WindBlock
from windindex.wind.months import split_by_month

_SYNTHETIC_MARK = "windindex_synthetic"
_TIME_NAMES = ("valid_time", "time", "datetime", "date")
_CDS_TIME = ["seconds since 1970-01-01", "proleptic_gregorian"]
_MAX_CELLS_READ_WHOLE = 2000
_MAX_CACHE_BYTES = 128 * 2**20

Variable = Any
Window = dict[str, slice]


def read_netcdf(path: Path, source: str, contents: Contents) -> Iterator[WindBlock]:
    with open_netcdf(path, source) as dataset:
        attributes = {name: dataset.getncattr(name) for name in dataset.ncattrs()}
        require_era5_attributes(attributes, source)
        named = {name.lower(): found for name, found in dataset.variables.items()}
        winds = find_winds(named, source, contents)
        with open_chunked(path, {role: wind.variable for role, wind in winds.items()}) as chunked:
            yield from _read_winds(dataset, named, winds, chunked, source, contents)


@contextlib.contextmanager
def open_netcdf(path: Path, source: str) -> Iterator[netCDF4.Dataset]:
    _require_whole_classic_file(path, source)
    try:
        with netCDF4.Dataset(path) as dataset:
            for variable in dataset.variables.values():
                value_count = math.prod(variable.shape)
                limits.require_honest_packing(value_count, path.stat().st_size, source)
            yield dataset
    except (OSError, RuntimeError, UnicodeDecodeError) as error:
        raise damaged(source, str(getattr(error, "strerror", error))) from None


def write_synthetic_netcdf(
    path: Path, hours: Integers, cells: Integers, components: dict[str, Floats]
) -> None:
    """Generated wind, as hours by cells. A mark in the file keeps it from passing as real."""
    import xarray as xr

    latitude, longitude = cell_centres(cells)
    dataset = xr.Dataset(attrs={_SYNTHETIC_MARK: "Generated weather, not ERA5"})
    dataset["valid_time"] = "valid_time", hours, {"units": "hours since 1970-01-01"}
    dataset["latitude"] = "point", latitude, {"units": "degrees_north"}
    dataset["longitude"] = "point", longitude, {"units": "degrees_east"}
    for name, values in components.items():
        values_ms = values[: len(hours)].astype(np.float32)
        dataset[name] = ("valid_time", "point"), values_ms, {"units": "m s**-1"}
    dataset.to_netcdf(path, engine="netcdf4")


def _require_whole_classic_file(path: Path, source: str) -> None:
    """The NetCDF library reads zeros past the end of a classic file. SciPy's reader refuses."""
    with open_input(path) as file:
        if file.read(3) != b"CDF":
            return
        from scipy.io import netcdf_file

        file.seek(0)
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError, KeyError, OverflowError, MemoryError):
            raise damaged(source, "it is shorter than its header says") from None


def _read_winds(
    dataset: netCDF4.Dataset,
    named: dict[str, Variable],
    winds: dict[str, Wind],
    chunked: dict[str, ChunkedWind],
    source: str,
    contents: Contents,
) -> Iterator[WindBlock]:
    hours, cells, axes = read_axes(named, source)
    time = _coordinate(named, _TIME_NAMES, source)
    space = axes[time.ndim :]
    chunked = {
        role: one for role, one in chunked.items() if list(winds[role].variable.dimensions) == axes
    }
    for wind in winds.values():
        _require_plain_wind(wind, axes, hours, source)
        _cache_one_row_of_chunks(wind.variable, time.dimensions)
        if cells.size == 1 and _stated_step_deg(wind.variable) == LAND_STEP_DEG:
            contents.has_land_mark = True
    versions = _versions(dataset, named, time, source)
    windows = _windows(cells, space)
    is_other_grid = is_interpolated(cells.ravel())
    unitless = {role: np.zeros(2) for role, wind in winds.items() if wind.lacks_unit}

    for _, positions in split_by_month(hours):
        span = slice(positions[0], positions[-1] + 1)
        for one in chunked.values():
            one.prepare(span)
        for window in windows:
            ids = cells[tuple(window.values())].ravel()
            for layer, statuses in versions.items():
                where = window | dict.fromkeys(time.dimensions, span)
                if layer is not None:
                    where["expver"] = slice(layer, layer + 1)
                raw = {
                    role: _read_wind(wind, chunked.get(role), where, axes).reshape(-1, ids.size)
                    for role, wind in winds.items()
                }
                values = in_our_units(raw, winds)
                for role, sum_and_count in unitless.items():
                    sum_and_count += np.nansum(raw[role], dtype=float), np.isfinite(raw[role]).sum()
                for status in map(Era5Status, np.unique(statuses[positions])):
                    chosen = positions[statuses[positions] == status]
                    is_all = len(chosen) == span.stop - span.start
                    rows = slice(None) if is_all else chosen - span.start
                    part = {role: one[rows] for role, one in values.items()}
                    for block in wind_blocks(part, hours[chosen], ids, status, source):
                        yield replace(block, is_interpolated=is_other_grid)
    for role, (total, count) in unitless.items():
        contents.require_credible_unit(total / max(count, 1), hours.size, winds[role].variable.name)


def _read_wind(wind: Wind, chunked: ChunkedWind | None, where: Window, axes: list[str]) -> Floats:
    """The NetCDF library has the last word on any chunk that we cannot inflate."""
    values = chunked.read(*(where[name] for name in axes)) if chunked else None
    return read_values(wind.variable, where | wind.level, axes) if values is None else values


def _stated_step_deg(variable: Variable) -> float | None:
    step = getattr(variable, "GRIB_iDirectionIncrementInDegrees", None)
    return round(float(step), 3) if isinstance(step, float | np.floating) else None


def read_axes(named: dict[str, Variable], source: str) -> tuple[Integers, Integers, list[str]]:
    """The hours, the cells in their layout, and the dimensions of time and then of space."""
    time = _coordinate(named, _TIME_NAMES, source)
    latitude = _coordinate(named, ("latitude", "lat", "y", "south_north"), source)
    longitude = _coordinate(named, ("longitude", "lon", "x", "west_east"), source)
    sizes = _sizes(latitude) | _sizes(longitude)
    limits.require_at_most(math.prod(sizes.values()), limits.MAX_GRID_POINTS, "grid points", source)
    hours, cells = _hours(time, source), _cell_grid(latitude, longitude, source)
    if not hours.size or not cells.size:
        raise damaged(source, "it has no hours or no cells")
    require_era5_span(hours, source)
    return hours, cells, [*time.dimensions, *sizes]


def _coordinate(named: dict[str, Variable], names: tuple[str, ...], source: str) -> Variable:
    found = next((named[name] for name in names if name in named), None)
    if found is None or found.ndim > 1:
        raise _altered(source, f"has no plain {names[0]} coordinate")
    return found


def _altered(source: str, problem: str) -> InputError:
    return InputError(f"{source}: {problem}. Use the file as the CDS delivered it.")


def _sizes(variable: Variable) -> dict[str, int]:
    return dict(zip(variable.dimensions, variable.shape, strict=True))


def _numbers(variable: Variable) -> Floats:
    return np.asarray(np.ma.filled(variable[...].astype(float), np.nan))


def seconds_since_1970(time: Variable) -> Floats | None:
    """A CF time axis, with NaN for a missing time. None if we know no such unit and calendar."""
    stated = {name: getattr(time, name) for name in ("units", "calendar") if hasattr(time, name)}
    numbers = _numbers(time).ravel()
    # The CDS's own times need no decoding, which saves importing xarray.
    if list(map(str, stated.values())) == _CDS_TIME and (np.abs(numbers) < 1e11).all():
        return numbers
    import xarray as xr

    coder = xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="s")
    try:
        with warnings.catch_warnings(action="ignore"):
            times = coder.decode(xr.Variable("time", numbers, stated)).to_numpy()
    except (ValueError, TypeError, OverflowError):
        return None
    return (
        (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        if times.dtype.kind == "M"
        else None
    )


def _hours(time: Variable, source: str) -> Integers:
    if (seconds := seconds_since_1970(time)) is None:
        raise _altered(source, "its times have no unit and calendar that we know")
    hours = seconds / 3600
    if not (np.abs(hours - np.rint(hours)) < 1e-3).all():
        raise _altered(source, "has times that are missing or not on the hour, unlike ERA5")
    return np.asarray(np.rint(hours), np.int64)


def _cell_grid(latitude: Variable, longitude: Variable, source: str) -> Integers:
    """Cell ids for a grid, a list of points or a single point."""
    north, east = _numbers(latitude), _numbers(longitude)
    if latitude.ndim and longitude.ndim and latitude.dimensions != longitude.dimensions:
        north = north[:, None]
    return checked_cells(north, east, source)


def _require_plain_wind(found: Wind, axes: list[str], hours: Integers, source: str) -> None:
    wind = found.variable
    step_type = str(getattr(wind, "GRIB_stepType", ""))
    moment = hours[0].astype("datetime64[h]")
    is_lone_first = hours.size == 1 and moment == moment.astype("datetime64[M]")
    if step_type.startswith("avg") or (is_lone_first and step_type != "instant"):
        raise monthly_means(source)
    sizes = _sizes(wind)
    extra = [
        name
        for name, size in sizes.items()
        if size > 1 and name not in (*axes, *found.level, "expver")
    ]
    if "number" in extra:
        raise ensemble(source)
    if extra or not set(axes) <= set(sizes) or len(set(axes)) < len(axes):
        along = ", ".join(sizes)
        raise _altered(source, f"{wind.name} runs along {along}, not along time and position")


def _cache_one_row_of_chunks(wind: Variable, time_axes: tuple[str, ...]) -> None:
    """A compressed chunk may span many months. Without this it is unpacked for each of them."""
    chunks = wind.chunking()
    if isinstance(chunks, list):
        extents = [
            chunk if name in time_axes else chunk * math.ceil(size / chunk)
            for name, chunk, size in zip(wind.dimensions, chunks, wind.shape, strict=True)
        ]
        size_bytes = math.prod(extents) * wind.dtype.itemsize
        wind.set_var_chunk_cache(size=min(size_bytes, _MAX_CACHE_BYTES))


def _versions(
    dataset: netCDF4.Dataset, named: dict[str, Variable], time: Variable, source: str
) -> dict[int | None, Integers]:
    """Each hour's status, for each layer of the expver dimension or for the only layer."""
    hour_count = time.size
    if _SYNTHETIC_MARK in dataset.ncattrs():
        return {None: np.full(hour_count, Era5Status.SYNTHETIC)}
    has_layers = "expver" in dataset.dimensions
    if "expver" not in named and not has_layers:
        return {None: np.full(hour_count, Era5Status.UNKNOWN)}
    expver = _expver_values(named["expver"]) if "expver" in named else np.empty(0)
    distinct, codes = np.unique(expver, return_inverse=True)
    statuses = np.array([Era5Status.from_expver(value) for value in distinct], int)[codes]
    if has_layers and statuses.size == len(dataset.dimensions["expver"]):
        return {layer: np.full(hour_count, status) for layer, status in enumerate(statuses)}
    if has_layers or statuses.size not in (1, hour_count):
        raise damaged(source, "its expver does not fit its times")
    return {None: np.broadcast_to(statuses, hour_count)}


def _expver_values(expver: Variable) -> Any:
    values = np.asarray(expver[...])
    if values.dtype == "S1":
        values = netCDF4.chartostring(values)
    return values.astype(str).ravel()


def _windows(cells: Integers, space: list[str]) -> list[Window]:
    """A large grid is read a tile at a time, so that memory does not grow with its area."""
    if cells.size <= _MAX_CELLS_READ_WHOLE or cells.ndim != 2:
        return [dict.fromkeys(space, slice(None))]

    def runs(tiles: Integers) -> list[slice]:
        edges = [0, *(np.flatnonzero(np.diff(tiles)) + 1), len(tiles)]
        return list(map(slice, edges[:-1], edges[1:]))

    return [
        {space[0]: rows, space[1]: columns}
        for rows in runs(tiles_of(cells[:, 0]))
        for columns in runs(tiles_of(cells[0]))
    ]


def read_values(wind: Variable, where: Window, axes: list[str]) -> Floats:
    values = wind[tuple(where.get(name, slice(None)) for name in wind.dimensions)]
    values = np.ma.filled(values.astype(np.float32, copy=False), np.nan)
    order = [wind.dimensions.index(name) for name in axes]
    return np.asarray(np.moveaxis(values, order, range(len(order))))
