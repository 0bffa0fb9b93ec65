"""A set of mesoscale runs: a table of cases, and a NetCDF file for each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats import _wrf
from windindex.formats.era5.netcdf import open_netcdf
from windindex.formats.gis.map_grid import DEGREES, reproject
from windindex.formats.tables.columns import matching, require_column
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import read_file_tables
from windindex.resource.mesoscale import CASES

_LAYOUT = "wind_speed(time, height, y, x), with coordinates for the last three and a grid_mapping"
_WRF_HEIGHTS_M = (10.0, 25.0, 45.0, 60.0, 80.0, 100.0, 120.0, 150.0, 200.0, 250.0)


@dataclass(frozen=True)
class RunLayout:
    levels_m: tuple[float, ...]
    y: tuple[float, ...]
    x: tuple[float, ...]
    crs: str


def read_run_list(path: Path) -> dict[Path, float]:
    """Each file with its weight. A case of weight 0 needs no run."""
    tables = read_file_tables(path, lambda names: bool(matching(names, "case")), "case,weight,file")
    table = tables[0]
    case, weight, file = (require_column(table, name, name) for name in ("case", "weight", "file"))
    cases, weights = table.cells[case].str.lower(), parse_numbers(table, weight)
    advice = "`mesoscale-cases` writes the table."
    if (is_wrong := ~cases.isin(CASES) | cases.duplicated()).any():
        raise table.error(is_wrong.idxmax(), case, f"is no case, or stands twice. {advice}")
    if (is_wrong := ~weights.between(0, 1)).any():
        raise table.error(is_wrong.idxmax(), weight, f"is no weight from 0 to 1. {advice}")
    files = [path.parent / name for name in table.cells[file]]
    have = set(cases[(weights == 0) | np.array([run.is_file() for run in files], bool)])
    if missing := [name for name in CASES if name not in have]:
        more = f" and {len(missing) - 20} more" if len(missing) > 20 else ""
        listed = ", ".join(missing[:20]) + more
        raise InputError(f"{path}: the runs {listed} are missing. Add their rows and files.")
    if abs(weights.sum() - 1) > 0.001:
        raise InputError(f"{path}: the weights sum to {weights.sum():.4f}. Make them sum to 1.")
    runs: dict[Path, float] = {}
    for run, share in zip(files, weights / weights.sum(), strict=True):
        runs[run] = runs.get(run, 0) + share
    return {run: share for run, share in runs.items() if share}


def read_layout(path: Path) -> RunLayout:
    if _wrf.is_wrf(path):
        return _wrf_layout(path)
    with open_netcdf(path, str(path)) as dataset:
        speed = dataset.variables.get("wind_speed")
        if speed is None or speed.ndim != 4 or set(speed.dimensions[1:]) - set(dataset.variables):
            raise InputError(f"{path}: must hold {_LAYOUT}.")
        levels_m, y, x = (
            tuple(np.asarray(dataset[name][:], float).tolist()) for name in speed.dimensions[1:]
        )
        if not (np.diff(levels_m, prepend=0) > 0).all() or speed.dimensions[2][:1] not in "yls":
            raise InputError(f"{path}: must hold {_LAYOUT}, and rising heights.")
        mapping: Any = dataset.variables.get(getattr(speed, "grid_mapping", "crs"))
        crs = getattr(mapping, "crs_wkt", None) or getattr(mapping, "spatial_ref", None)
        if not crs and not speed.dimensions[2].startswith("lat"):
            raise InputError(f"{path}: has no coordinate system. Give its grid_mapping a crs_wkt.")
    return RunLayout(levels_m, y, x, crs or "EPSG:4326")


def read_speeds_ms(path: Path, rows: slice, columns: slice) -> Floats:
    """Hours by levels by rows by columns, as they lie in the file."""
    is_wrf = _wrf.is_wrf(path)
    with open_netcdf(path, str(path)) as dataset:
        if is_wrf:
            masked = np.hypot(*_wrf.wind_at_heights(dataset, path, _WRF_HEIGHTS_M, rows, columns))
        else:
            masked = dataset["wind_speed"][:, :, rows, columns]
    speed_ms = np.ma.filled(masked.astype(np.float32), np.nan)
    if not (speed_ms.size and ((speed_ms >= 0) & (speed_ms < 100)).all()):
        raise InputError(f"{path}: has holes or impossible speeds. Run that case again.")
    return np.asarray(speed_ms)


def _wrf_layout(path: Path) -> RunLayout:
    """Its positions have too few digits to be evenly spaced, so only their mean is used."""
    with open_netcdf(path, str(path)) as dataset:
        _wrf.wind_at_heights(dataset, path, _WRF_HEIGHTS_M, slice(1), slice(1))
        crs, (north, east) = _wrf.projection_of(dataset, path), _wrf.positions_deg(dataset)
        steps_m = float(dataset.DX), float(dataset.DY)
    x, y = (
        tuple((round(found.mean()) + step_m * (np.arange(count) - (count - 1) / 2)).tolist())
        for found, step_m, count in zip(
            reproject(DEGREES, crs, east, north), steps_m, north.shape[::-1], strict=True
        )
    )
    return RunLayout(_WRF_HEIGHTS_M, y, x, crs)
