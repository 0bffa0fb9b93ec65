"""ERA5's 850 hPa geopotential around a point, from GRIB or NetCDF."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.files import open_input
from windindex.wind.grid import Point, cell_centres, describe_area, describe_point

LEVEL_HPA = 850
_GEOPOTENTIAL_PARAMETER = 129
# 850 hPa lies 800 to 1,900 m up, in any weather.
_RANGE_M2_S2 = (7_000, 19_000)
_HOURS_AT_A_TIME = 744


@dataclass(frozen=True)
class Geopotential:
    hours: Integers
    cells: Integers
    values: Floats
    """Hours by cells, in m²/s²."""


def read_geopotential(path: Path, at: Point, reach_deg: float) -> Geopotential:
    with open_input(path) as file:
        is_grib = file.read(4) == b"GRIB"
    parts = []
    for hours, cells, values in (_from_grib if is_grib else _from_netcdf)(path):
        latitude, longitude = cell_centres(cells)
        offsets = np.array([latitude - at[0], (longitude - at[1] + 180) % 360 - 180])
        is_near = (np.abs(offsets) <= reach_deg + 1e-6).all(axis=0)
        near = offsets[:, is_near]
        if not ((near > 0).any(axis=1) & (near < 0).any(axis=1)).all():
            raise InputError(
                f"{path}: covers {describe_area(cells)}, but a gradient needs cells on all sides "
                f"of {describe_point(at)}. Download a box around it."
            )
        parts.append(Geopotential(hours, cells[is_near], values[:, is_near]))
    if not parts or any(not np.array_equal(part.cells, parts[0].cells) for part in parts):
        raise InputError(
            f"{path}: has no geopotential at {LEVEL_HPA} hPa on one grid. Download that."
        )
    values = np.concatenate([part.values for part in parts])
    if not ((values > _RANGE_M2_S2[0]) & (values < _RANGE_M2_S2[1])).all():
        raise InputError(
            f"{path}: has values that are missing, or not {LEVEL_HPA} hPa in m²/s². Download "
            "it again."
        )
    return Geopotential(np.concatenate([part.hours for part in parts]), parts[0].cells, values)


def _from_grib(path: Path) -> Iterator[tuple[Integers, Integers, Floats]]:
    from windindex.formats.era5.grib import read_level

    for hour, cells, values in read_level(path, _GEOPOTENTIAL_PARAMETER, LEVEL_HPA):
        yield np.array([hour]), cells, values[None]


def _from_netcdf(path: Path) -> Iterator[tuple[Integers, Integers, Floats]]:
    from windindex.formats.era5 import netcdf

    with netcdf.open_netcdf(path, str(path)) as dataset:
        if "z" not in dataset.variables:
            return
        hours, cells, axes = netcdf.read_axes(dict(dataset.variables), str(path))
        field, where = dataset["z"], {}
        for name in set(field.dimensions) - set(axes):
            levels = np.ravel(dataset[name][:]).tolist() if name in dataset.variables else []
            if LEVEL_HPA not in levels:
                return
            where[name] = slice(levels.index(LEVEL_HPA), levels.index(LEVEL_HPA) + 1)
        for start in range(0, len(hours), _HOURS_AT_A_TIME):
            span = slice(start, start + _HOURS_AT_A_TIME)
            values = netcdf.read_values(field, where | {axes[0]: span}, axes)
            yield hours[span], cells.ravel(), values.reshape(-1, cells.size).astype(float)
