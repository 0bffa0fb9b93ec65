"""Users' rasters, checked and laid on a map's grid."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windindex._wording import say
from windindex.arrays import Flags, Floats
from windindex.errors import InputError
from windindex.formats.gis import rasters
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import DEGREES, TILE_CELLS, MapGrid, Tile, reproject
from windindex.formats.gis.rasters import Raster
from windindex.resource.contours import filled_from_nearest
from windindex.wind.grid import describe_point

_RANGES = {
    "roughness": (0, 5, "a roughness length in m"),
    "elevation": (-450, 9000, "an elevation in m"),
    "displacement": (0, 100, "a height in m"),
    "regional_factor": (0.2, 2, "a factor near 1"),
}
WATER_ROUGHNESS_M = 0.001
# Tiles share a process, and opening a raster changes its warning filters and GDAL's settings.
_ONE_READER = threading.Lock()
_DISPLACEMENT_PER_CANOPY_HEIGHT = 0.75


@dataclass(frozen=True)
class Layer:
    """One value everywhere, or a raster on the map's grid."""

    source: Raster | float
    factor: float = 1.0

    def read(self, part: MapGrid, margin: int = 0, extends_edge: bool = True) -> Floats:
        if isinstance(self.source, Raster):
            return self.factor * rasters.read_around(self.source.path, part, margin, extends_edge)
        return np.full((part.height + 2 * margin, part.width + 2 * margin), self.source, np.float32)

    def sample(self, grid: MapGrid) -> Floats:
        """The values at the centres of any other grid's cells. NaN outside the raster."""
        if not isinstance(self.source, Raster):
            return self.read(grid)
        whole = [Tile(0, 0, grid.height, grid.width)]
        with _ONE_READER:
            ((_, values),) = rasters.resampled(
                self.source, grid, whole, is_class=True, is_sample=True
            )
        return self.factor * values


class Ground(NamedTuple):
    """The rasters that describe the ground, all in m. Roughness may also be one length."""

    elevation: Raster | None
    roughness: Raster | float | None
    displacement: Raster | None
    canopy: Raster | None

    def is_known(self, grid: MapGrid) -> Flags:
        """False for the cells in a rim or a large hole, and outside a raster."""
        is_known = np.ones((grid.height, grid.width), bool)
        for one in (self.elevation, self.roughness):
            if isinstance(one, Raster):
                found = Layer(one.left_off or one).sample(grid)
                is_known &= found == 0 if one.left_off else ~np.isnan(found)
        return is_known

    def stage_displacement(self, grid: MapGrid, work: Path, water: Layer | None = None) -> Layer:
        """The displacement height. `water` is the roughness, which tells where holes may be."""
        layer = stage_layer(
            "displacement", self.displacement or self.canopy or 0, grid, work, water
        )
        return Layer(layer.source, _DISPLACEMENT_PER_CANOPY_HEIGHT) if self.canopy else layer


def stage_layer(
    kind: str, source: Raster | float, grid: MapGrid, work: Path, roughness: Layer | None = None
) -> Layer:
    """Check a raster, and resample it onto the grid as a file in the work folder.

    With `roughness`, holes over water count as 0, since rasters of land often leave water out.
    """
    if not isinstance(source, Raster):
        return Layer(source)
    staged, draft = work / f"{kind}.tif", work / f"{kind}.draft.tif"
    if not staged.exists():
        tiles = _checked_tiles(kind, source, grid, roughness)
        rasters.write_geotiff(draft, grid, [kind], tiles, {})
        draft.replace(staged)
    return Layer(Raster(staged))


def _checked_tiles(
    kind: str, source: Raster, grid: MapGrid, roughness: Layer | None
) -> Iterator[tuple[Tile, Floats]]:
    low, high, meaning = _RANGES[kind]
    tiles = grid.tiles(TILE_CELLS)
    is_class = kind == "roughness" or bool(source.classes)
    for tile, values in rasters.resampled(source, grid, tiles, is_class):
        part = grid.part(tile)
        if kind == "displacement" and source.classes:
            values = np.nan_to_num(values)
        if kind != "regional_factor" and np.isnan(values).any():
            values = _beyond_the_edge(source, part, values)
        if roughness and np.isnan(values).any():
            values[np.isnan(values) & (roughness.sample(part) <= WATER_ROUGHNESS_M)] = 0
        is_wrong = ~((values >= low) & (values <= high))
        if is_wrong.any():
            at = np.unravel_index(is_wrong.argmax(), values.shape)
            x, y = part.centres()
            longitude, latitude = reproject(grid.crs, DEGREES, x[at], y[at])
            place = describe_point((round(latitude, 3), round(longitude, 3)))
            problem = f"a hole, or no overlap with the map, at {place}. Fill it, or map less"
            if source.classes and values[at] < 0:
                problem = say(
                    "the class {code:g} at {place}. Give a <land_cover> table with it",
                    code=-values[at],
                    place=place,
                )
            elif not np.isnan(values[at]):
                problem = f"{values[at]:g} at {place}, which is not {meaning}"
                problem += ". Check its unit and its no-data value"
            raise InputError(say("{source}: has {problem}.", source=source, problem=problem))
        yield tile, values[None]


def _beyond_the_edge(source: Raster, part: MapGrid, values: Floats) -> Floats:
    """A map's corners that a sheared or turned raster does not reach take its nearest value."""
    crs, (west, south, east, north) = rasters.footprint(source)
    x, y = reproject(part.crs, crs, *part.centres())
    is_outside = np.isnan(values) & ~((west < x) & (x < east) & (south < y) & (y < north))
    if crs == part.crs or not is_outside.any():
        return values
    return np.where(
        is_outside, 0 if np.isnan(values).all() else filled_from_nearest(values), values
    )


def clipped(grid: MapGrid, area: Area | None) -> Tile:
    tile = grid.tile_over(area.to(grid.crs).shape.bounds if area else grid.bounds)
    if not tile.height * tile.width:
        raise InputError(
            say("The area has no overlap with the map.[ <bbox> is west,south,east,north.]")
        )
    return tile


def require_heights_within(heights_m: list[int], known_m: Sequence[float], source: object) -> None:
    served = f"{source} serves {known_m[0]:g} to {known_m[-1]:g} m"
    for height_m in heights_m:
        if not known_m[0] <= height_m <= known_m[-1]:
            raise InputError(f"The height {height_m} m is out of range: {served}.")
