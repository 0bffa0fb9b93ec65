"""A map's cells, and its division into tiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from rasterio import Affine, windows

from windindex._wording import say
from windindex.arrays import Flags, Floats, Integers
from windindex.errors import InputError

DEGREES = "EPSG:4326"
TILE_CELLS = 512
# Europe's equal-area system stays within this, as far out as Lapland and Portugal.
_MAX_STRETCH = 0.02
_MIN_INNER_SHARE = 0.5

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""


class Tile(NamedTuple):
    row: int
    column: int
    height: int
    width: int

    @property
    def window(self) -> Any:
        return windows.Window(self.column, self.row, self.width, self.height)


@dataclass(frozen=True)
class MapGrid:
    """Rows run from north to south."""

    crs: str
    west: float
    north: float
    step_x: float
    step_y: float
    height: int
    width: int

    @classmethod
    def within(
        cls, crs: str, bounds: Bounds, step: float, centre: tuple[float, float] | None = None
    ) -> "MapGrid":
        """The whole cells inside the bounds.

        One cell is centred on `centre`, or else the edges lie on multiples of the step.
        """
        x, y = (0, 0) if centre is None else (centre[0] - step / 2, centre[1] - step / 2)
        steps = np.subtract(bounds, (x, y, x, y)) / step
        west, south = np.ceil(steps[:2] - 1e-6).astype(int).tolist()
        east, north = np.floor(steps[2:] + 1e-6).astype(int).tolist()
        height, width = max(north - south, 0), max(east - west, 0)
        return cls(crs, x + west * step, y + north * step, step, step, height, width)

    @classmethod
    def through(cls, crs: str, x: Floats, y: Floats, usual_step: float, source: str) -> "MapGrid":
        """The regular grid that has these centres among its own."""
        steps, counts = [], []
        for axis in map(np.unique, (x, y)):
            span = np.ptp(axis)
            count = round(span / np.diff(axis).min()) if span else 0
            step = span / count if span else usual_step
            if usual_step and not (np.round(axis / usual_step, 3) % 1).any():
                step, count = usual_step, round(span / usual_step)
            if not step or np.abs(((axis - axis[0]) / step + 0.5) % 1 - 0.5).max() > 0.02:
                raise InputError(
                    say(
                        "{source}: its cells are not on one regular grid.[ Choose some with "
                        "<bbox>.]",
                        source=source,
                    )
                )
            steps.append(float(step))
            counts.append(count + 1)
        west, north = x.min() - steps[0] / 2, y.max() + steps[1] / 2
        return cls(crs, west, north, steps[0], steps[1], counts[1], counts[0])

    @property
    def transform(self) -> Any:
        return Affine(self.step_x, 0, self.west, 0, -self.step_y, self.north)

    @property
    def bounds(self) -> Bounds:
        south, east = self.north - self.height * self.step_y, self.west + self.width * self.step_x
        return self.west, south, east, self.north

    @property
    def is_in_degrees(self) -> bool:
        return pyproj.CRS(self.crs).is_geographic

    @property
    def crs_wkt(self) -> str:
        return pyproj.CRS(self.crs).to_wkt()

    @property
    def prj_text(self) -> str:
        """In the one form that a shapefile's readers take, since it may share the file."""
        return pyproj.CRS(self.crs).to_wkt("WKT1_ESRI")

    def bounds_deg(self) -> Bounds:
        to_degrees = pyproj.Transformer.from_crs(self.crs, DEGREES, always_xy=True)
        return to_degrees.transform_bounds(*self.bounds)

    def part(self, tile: Tile) -> "MapGrid":
        west, north = self.west + tile.column * self.step_x, self.north - tile.row * self.step_y
        return replace(self, west=west, north=north, height=tile.height, width=tile.width)

    def divided(self, count: int) -> "MapGrid":
        """The same area, with each cell as `count` × `count` cells."""
        steps = self.step_x / count, self.step_y / count
        return MapGrid(
            self.crs, self.west, self.north, *steps, self.height * count, self.width * count
        )

    def tile_over(self, bounds: Bounds) -> Tile:
        """The cells that touch the bounds."""
        columns = np.subtract(bounds[::2], self.west) / self.step_x
        rows = np.subtract(self.north, bounds[:0:-2]) / self.step_y
        (left, right), (top, bottom) = (
            np.clip([np.floor(ends[0] + 1e-6), np.ceil(ends[1] - 1e-6)], 0, size)
            .astype(int)
            .tolist()
            for ends, size in ((columns, self.width), (rows, self.height))
        )
        return Tile(top, left, bottom - top, right - left)

    def tiles(self, side: int) -> list[Tile]:
        return [
            Tile(row, column, min(side, self.height - row), min(side, self.width - column))
            for row in range(0, self.height, side)
            for column in range(0, self.width, side)
        ]

    def centres(self) -> tuple[Floats, Floats]:
        """x and y, as rows by columns."""
        row, column = np.indices((self.height, self.width)) + 0.5
        return self.west + column * self.step_x, self.north - row * self.step_y

    def locate(self, x: Floats, y: Floats) -> tuple[Integers, Integers, Flags]:
        """The row and column of each point that is on the grid, and which points those are."""
        row, column = (self.north - y) / self.step_y, (x - self.west) / self.step_x
        is_inside = (row >= 0) & (row < self.height) & (column >= 0) & (column < self.width)
        return row[is_inside].astype(int), column[is_inside].astype(int), is_inside

    def middle_deg(self) -> tuple[float, float]:
        """Longitude and latitude."""
        west, south, east, north = self.bounds
        longitude, latitude = reproject(self.crs, DEGREES, (west + east) / 2, (south + north) / 2)
        return float(longitude), float(latitude)


def reproject(from_crs: str, to_crs: str, x: Any, y: Any) -> tuple[Any, Any]:
    return pyproj.Transformer.from_crs(from_crs, to_crs, always_xy=True).transform(x, y)


def reproject_shapes(from_crs: str, to_crs: str, shapes: Any) -> Any:
    return shapely.transform(shapes, partial(reproject, from_crs, to_crs), interleaved=False)


def inner_bounds(from_crs: str, to_crs: str, bounds: Sequence[float]) -> Bounds:
    """A box in the other system that lies wholly inside the bounds.

    Where they are so sheared or turned that it is under half the box around them, it is that box.
    """
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 41), np.linspace(bounds[1], bounds[3], 41))
    x, y = reproject(from_crs, to_crs, x, y)
    inner = x[:, 0].max(), y[0].max(), x[:, -1].min(), y[-1].min()
    outer = x.min(), y.min(), x.max(), y.max()
    inner_area, outer_area = (max(e - w, 0) * max(n - s, 0) for w, s, e, n in (inner, outer))
    return outer if inner_area < _MIN_INNER_SHARE * outer_area else inner


def distance_km(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Between two points, each a longitude and a latitude."""
    return float(pyproj.Geod(ellps="WGS84").inv(*one, *other)[2] / 1000)


def utm_zone(longitude_deg: Any) -> Any:
    return (np.floor((np.asarray(longitude_deg) + 180) / 6) % 60 + 1).astype(np.int32)


def utm_crs(longitude_deg: float, latitude_deg: float) -> str:
    return f"EPSG:{(32600 if latitude_deg >= 0 else 32700) + utm_zone(longitude_deg)}"


def is_in_metres(crs: str, at: tuple[float, float] | None = None) -> bool:
    """Whether the system measures the ground in metres: around the x and y of `at`, if it is given.

    Mercator stretches it, and a sinusoidal system shears it.
    """
    known = pyproj.CRS(crs)
    is_metric = known.is_projected and known.axis_info[0].unit_name == "metre"
    if not is_metric or "Pseudo" in known.name or at is None:
        return is_metric and "Pseudo" not in known.name
    factors = pyproj.Proj(known).get_factors(*reproject(crs, DEGREES, *at))
    return max(factors.tissot_semimajor - 1, 1 - factors.tissot_semiminor) < _MAX_STRETCH


def metric_crs(crs: str, bounds: Sequence[float]) -> str:
    """That system if its metres are true in the middle of the bounds, and else UTM."""
    middle = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    return crs if is_in_metres(crs, middle) else utm_crs(*reproject(crs, DEGREES, *middle))


def is_in_feet(crs: str) -> bool:
    return "foot" in pyproj.CRS(crs).axis_info[0].unit_name


def level_part(crs: str) -> str:
    """Without any system of heights."""
    known = pyproj.CRS(crs)
    return known.sub_crs_list[0].to_string() if known.is_compound else crs


def vertical_unit_m(crs: str) -> float | None:
    axes = [one for one in pyproj.CRS(crs).axis_info if one.direction == "up"]
    return axes[0].unit_conversion_factor if axes else None


def true_north_deg(grid: MapGrid) -> float:
    longitude, latitude = grid.middle_deg()
    x, y = reproject(DEGREES, grid.crs, [longitude] * 2, [latitude, latitude + 0.01])
    return float(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])))


def checked_crs(text: str) -> str:
    try:
        return pyproj.CRS(text).to_string()
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{text[:60]!r} is no coordinate system. Write it like EPSG:25832."
        ) from None
