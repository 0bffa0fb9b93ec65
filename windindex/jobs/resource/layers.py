"""Users' rasters, checked and laid on a map's grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.gis import rasters
from windindex.formats.gis.map_grid import DEGREES, TILE_CELLS, MapGrid, Tile, reproject
from windindex.wind.grid import describe_point

_RANGES = {
    "roughness": (0, 5, "a roughness length in m"),
    "elevation": (-450, 9000, "an elevation in m"),
    "displacement": (0, 100, "a height in m"),
    "regional_factor": (0.2, 2, "a factor near 1"),
}
_WATER_ROUGHNESS_M = 0.001


@dataclass(frozen=True)
class Layer:
    """One value everywhere, or a raster on the map's grid."""

    source: Path | float
    factor: float = 1.0

    def read(self, part: MapGrid, margin: int = 0) -> Floats:
        if isinstance(self.source, Path):
            return self.factor * rasters.read_around(self.source, part, margin)
        return np.full((part.height + 2 * margin, part.width + 2 * margin), self.source, np.float32)


def stage_layer(
    kind: str, source: Path | float, grid: MapGrid, work: Path, roughness: Layer | None = None
) -> Layer:
    """With `roughness`, holes over water are taken as 0, since land rasters often leave it out."""
    if not isinstance(source, Path):
        return Layer(source)
    staged, draft = work / f"{kind}.tif", work / f"{kind}.draft.tif"
    if not staged.exists():
        rasters.footprint(source)
        rasters.write_geotiff(
            draft, grid, [kind], _checked_tiles(kind, source, grid, roughness), {}
        )
        draft.replace(staged)
    return Layer(staged)


def _checked_tiles(
    kind: str, source: Path, grid: MapGrid, roughness: Layer | None
) -> Iterator[tuple[Tile, Floats]]:
    low, high, meaning = _RANGES[kind]
    for tile, values in rasters.resampled(
        source, grid, grid.tiles(TILE_CELLS), kind == "roughness"
    ):
        part = grid.part(tile)
        if roughness:
            values[np.isnan(values) & (roughness.read(part) <= _WATER_ROUGHNESS_M)] = 0
        is_wrong = ~((values >= low) & (values <= high))
        if is_wrong.any():
            at = np.unravel_index(is_wrong.argmax(), values.shape)
            longitude, latitude = reproject(
                grid.crs, DEGREES, *(axis[at] for axis in part.centres())
            )
            place = describe_point((round(latitude, 3), round(longitude, 3)))
            if np.isnan(values[at]):
                raise InputError(
                    f"{source}: has a hole, or no overlap with the map, at {place}. Fill it, "
                    "or map less."
                )
            raise InputError(
                f"{source}: has {values[at]:g} at {place}, which is not {meaning}. Check its "
                "unit and its no-data value."
            )
        yield tile, values[None]
