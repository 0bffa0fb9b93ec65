"""What the sources share."""

from dataclasses import replace
from pathlib import Path

from config.maps import MapJob
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import MapGrid, Tile
from windindex.jobs.resource.layers import Layer, stage_layer

_CANOPY_SHARE = 0.75

Weibulls = list[tuple[Floats, Floats]]


def displacement_layer(job: MapJob, grid: MapGrid, work: Path, roughness: Layer | None) -> Layer:
    layer = stage_layer(
        "displacement", job.displacement or job.canopy or 0.0, grid, work, roughness
    )
    return replace(layer, factor=_CANOPY_SHARE) if job.canopy else layer


def clipped(grid: MapGrid, area: Area | None) -> Tile:
    tile = grid.tile_over(area.to(grid.crs).shape.bounds if area else grid.bounds)
    if not tile.height * tile.width:
        raise InputError(
            "The area to clip to has no overlap with the map. --bbox is west,south,east,north."
        )
    return tile


def require_heights_within(job: MapJob, lowest_m: float, highest_m: float, source: str) -> None:
    for height_m in job.heights_m:
        if not lowest_m <= height_m <= highest_m:
            raise InputError(
                f"The height {height_m} m is out of range: {source} serves {lowest_m:g} to "
                f"{highest_m:g} m."
            )
