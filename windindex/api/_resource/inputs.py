"""A map's climate and ground, from the files that people have them in."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from windindex._options.declared import WindOptions
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.files import decode, read_input, read_start
from windindex.formats.gis import map_grid, rasters
from windindex.formats.gis.map_grid import DEGREES, MapGrid, Tile
from windindex.formats.gis.rasters import Raster
from windindex.formats.stations.reader import read_station
from windindex.formats.wasp.lib import is_lib, read_gwc, read_lib
from windindex.formats.wasp.tab import is_tab, number_rows, read_tab
from windindex.formats.wasp.terrain_map import read_terrain_map
from windindex.notes import Note, warning
from windindex.resource import contours
from windindex.resource.flow_model import RIX_STEP_M
from windindex.resource.generalised import GeneralisedClimate
from windindex.resource.mast import Mast, observed_climate

_MAX_CELLS_FROM_LINES = 16_000_000


def read_climate(
    path: Path, options: WindOptions, height_m: float | None, input_crs: str | None
) -> GeneralisedClimate | Mast:
    """A .lib or .gwc file, or a mast's record. `options.at` and `height_m` place the mast."""
    start = read_start(path)
    if b"<Rvea" in start.replace(b"\0", b""):
        return read_gwc(path)
    if is_lib(path):
        return read_lib(path)
    position, notes = options.at, []
    if is_tab(start):
        data = read_input(path)
        observed = read_tab(data, str(path))
        north, east, stated_m = number_rows(data, str(path))[0][1].tolist()
        height_m = height_m or stated_m
        named = re.search(r"EPSG:\d+", decode(data, str(path))[0].partition("\n")[0])
        if abs(north) <= 90 and abs(east) <= 360:
            position = position or ((north, east) if north or east else None)
        elif not position and (crs := named[0] if named else input_crs):
            position = map_grid.reproject(map_grid.checked_crs(crs), DEGREES, east, north)[::-1]
    else:
        series = read_station(path, options)
        observed, notes = observed_climate(series), series.notes
        months = np.bincount(
            series.time_s.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12,
            minlength=12,
        )
        if months.min() < 0.5 * months.max():
            notes.append(
                warning("the mast's seasons are unevenly covered, so this is no yearly climate")
            )
    if not (position and np.isfinite(position).all() and height_m):
        raise InputError(
            say(
                "{path}: does not say both where the mast stands and how high it measures. Give "
                "<at=LAT,LON> and <mast_height=M>.",
                path=path,
            )
        )
    notes.append(Note("the climate is that of the mast's own years, with no long-term correction"))
    return Mast(observed, position, height_m, notes)


def open_ground(path: Path, kind: str, input_crs: str | None, work: Path) -> Raster:
    """A raster with its coordinate system. A WAsP map is first made into one, in `work`."""
    if path.suffix.lower() != ".map":
        return Raster(path, rasters.stated_crs(path) or _assigned_crs(path, input_crs, None))
    if kind not in ("elevation", "roughness"):
        raise InputError(f"{path}: a WAsP map holds only elevation and roughness. Give a raster.")
    made = work / f"{kind}-from-lines.tif"
    if not made.exists():
        _rasterise(path, kind, input_crs, made.with_suffix(".draft"))
        made.with_suffix(".draft").replace(made)
    return replace(open_ground(made, kind, None, work), name=path)


def _assigned_crs(path: Path, input_crs: str | None, in_title: str | None) -> str:
    beside = [one for one in (path.with_suffix(".prj"), path.with_suffix(".PRJ")) if one.is_file()]
    text = decode(read_input(beside[0]), str(beside[0]))[0] if beside else input_crs or in_title
    if not text:
        raise InputError(
            say(
                "{path}: has no coordinate system. Give <input_crs>, like EPSG:25832, or put a "
                ".prj file beside it.",
                path=path,
            )
        )
    return map_grid.checked_crs(text)


def _rasterise(path: Path, kind: str, input_crs: str | None, target: Path) -> None:
    read = read_terrain_map(path)
    crs = _assigned_crs(path, input_crs, read.crs)
    if not map_grid.is_in_metres(crs):
        raise InputError(f"{path}: a WAsP map must be in metres, but its system is not. Check it.")
    heights = [(one.points_m, one.elevation_m) for one in read.lines if one.elevation_m is not None]
    changes = [(one.points_m, one.roughness_m) for one in read.lines if one.roughness_m]
    if not (heights if kind == "elevation" else changes):
        raise InputError(f"{path}: has no lines of {kind}. Give that in another file.")
    points_m = np.concatenate([line.points_m for line in read.lines])
    (west, south), (east, north) = points_m.min(axis=0), points_m.max(axis=0)
    area_m2 = (east - west + 1000) * (north - south + 1000)
    step = RIX_STEP_M * np.ceil(np.sqrt(area_m2 / _MAX_CELLS_FROM_LINES) / RIX_STEP_M)
    # A cell to spare, so that a line along the map's edge has both of its sides.
    bounds = west - 2 * step, south - 2 * step, east + 2 * step, north + 2 * step
    grid = MapGrid.within(crs, bounds, float(step))
    in_cells = [
        (points - (grid.west, grid.north)) / (step, -step)
        for points, _ in (heights if kind == "elevation" else changes)
    ]
    shape = grid.height, grid.width
    if kind == "elevation":
        values = contours.elevation_from_contours(in_cells, [one for _, one in heights], shape)
    else:
        values = contours.roughness_from_lines(in_cells, [one for _, one in changes], shape)
    rasters.write_geotiff(target, grid, [kind], [(Tile(0, 0, *shape), values[None])], {})
