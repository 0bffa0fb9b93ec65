"""Grid cells, their ids, and which cell stands for a point.

A cell's id packs its centre in thousandths of a degree, the precision of GRIB. The same cell thus
has one id in every file format and under either longitude convention.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from windindex.arrays import Flags, Floats, Integers

Point = tuple[float, float]
"""Latitude and longitude in degrees north and east."""

ERA5_STEP_DEG = 0.25
TILE_DEG = 10
_STEPS_PER_DEG = 1000
_STEPS_PER_TURN = 360 * _STEPS_PER_DEG
_REACH_DEG = ERA5_STEP_DEG / 2 + 1e-6


def cell_ids(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Integers:
    row = np.rint((np.asarray(latitude_deg, float) + 90) * _STEPS_PER_DEG).astype(np.int64)
    column = np.rint((np.asarray(longitude_deg, float) + 180) * _STEPS_PER_DEG).astype(np.int64)
    return np.asarray(row * _STEPS_PER_TURN + column % _STEPS_PER_TURN)


def cell_centres(cells: ArrayLike) -> tuple[Floats, Floats]:
    """Latitudes, and longitudes from -180 to 180."""
    row, column = np.divmod(np.asarray(cells), _STEPS_PER_TURN)
    return (
        (row - 90 * _STEPS_PER_DEG) / _STEPS_PER_DEG,
        (column - 180 * _STEPS_PER_DEG) / _STEPS_PER_DEG,
    )


def cells_by_centre(cells: Integers) -> dict[Point, int]:
    centres = zip(*(axis.tolist() for axis in cell_centres(cells)), strict=True)
    return dict(zip(centres, cells.tolist(), strict=True))


def tiles_of(cells: ArrayLike) -> Integers:
    """The 10° square of each cell, numbered as 100 × row + column from 90 S, 180 W."""
    row, column = np.divmod(np.asarray(cells), _STEPS_PER_TURN)
    steps = TILE_DEG * _STEPS_PER_DEG
    return np.asarray(row // steps * 100 + column // steps)


def is_in_box(cells: Integers, box: Sequence[float]) -> Flags:
    """The box is west, south, east and north, and its edges count."""
    latitude, longitude = cell_centres(cells)
    west, south, east, north = box
    return (longitude >= west) & (longitude <= east) & (latitude >= south) & (latitude <= north)


def nearest_node(point: Point) -> int:
    """The id of the ERA5 grid node nearest to a point."""
    latitude, longitude = np.floor(np.asarray(point) / ERA5_STEP_DEG + 0.5) * ERA5_STEP_DEG
    return int(cell_ids(latitude, longitude))


def is_node(cells: Integers) -> Flags:
    """Whether each cell lies on ERA5's own grid."""
    row, column = np.divmod(cells, _STEPS_PER_TURN)
    steps = round(ERA5_STEP_DEG * _STEPS_PER_DEG)
    return np.asarray((row % steps == 0) & (column % steps == 0))


def tiles_near(points: list[Point]) -> set[int]:
    """Every tile that could hold a cell for one of the points."""
    latitude, longitude = np.asarray(points).T
    reach = (-_REACH_DEG, _REACH_DEG)
    corners = [cell_ids(latitude + north, longitude + east) for north in reach for east in reach]
    return set(tiles_of(np.concatenate(corners)).tolist())


def find_cell(point: Point, cells: Integers) -> int | None:
    """The point's own ERA5 node, else the nearest cell within half a grid step, else None."""
    node = nearest_node(point)
    if node in cells:
        return node
    latitude, longitude = cell_centres(cells)
    north = np.abs(latitude - point[0])
    east = np.abs((longitude - point[1] + 180) % 360 - 180)
    near = np.flatnonzero(np.maximum(north, east) <= _REACH_DEG)
    return int(cells[near[np.argmin(np.hypot(north, east)[near])]]) if near.size else None


def describe_point(point: Point) -> str:
    return f"{_degrees(point[0], 'NS')} {_degrees(point[1], 'EW')}"


def describe_cell(cell: int) -> str:
    latitude, longitude = cell_centres(cell)
    return describe_point((float(latitude), float(longitude)))


def describe_area(cells: Integers) -> str:
    """The box around the cells, like '55.5 N to 55.75 N, 7.75 E to 8 E (4 cells)'."""
    if cells.size == 1:
        return describe_cell(int(cells[0]))
    spans = [
        " to ".join(_degrees(float(edge), signs) for edge in np.unique([axis.min(), axis.max()]))
        for axis, signs in zip(cell_centres(cells), ("NS", "EW"), strict=True)
    ]
    return f"{spans[0]}, {spans[1]} ({cells.size:,} cells)"


def describe_areas(cells: Integers) -> list[str]:
    return [describe_area(group) for group in group_cells(cells)]


def group_cells(cells: Integers) -> list[Integers]:
    """Groups that lie more than 3° apart."""
    for axis in cell_centres(cells):
        edges = np.unique(axis)
        breaks = np.flatnonzero(np.diff(edges) > 3)
        if breaks.size:
            is_below = axis <= edges[breaks[0]]
            return group_cells(cells[is_below]) + group_cells(cells[~is_below])
    return [cells] if cells.size else []


def _degrees(value: float, signs: str) -> str:
    return f"{abs(value):g} {signs[value < 0]}"
