"""A map from a generalised climate and rasters of the ground."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from config.maps import MapJob
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.gis import map_grid, rasters
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import DEGREES, MapGrid
from windindex.formats.wasp.lib import read_lib
from windindex.jobs.resource.layers import Layer, stage_layer
from windindex.jobs.resource.sources.common import (
    Weibulls,
    clipped,
    displacement_layer,
    require_heights_within,
)
from windindex.limits import MOST_MAP_CELLS, require_at_most
from windindex.notes import Note
from windindex.resource import flow_model
from windindex.resource.generalised import GeneralisedClimate, Terrain, local_weibull
from windindex.wind.profiles import SEA_ROUGHNESS_M


@dataclass(frozen=True)
class LibSource:
    grid: MapGrid
    climate: GeneralisedClimate
    roughness: Layer
    elevation: Layer
    displacement: Layer
    north_deg: float
    notes: list[Note]
    tile_side: int = field(default_factory=lambda: map_grid.TILE_CELLS)

    def weibulls(self, part: MapGrid, heights_m: list[int]) -> Weibulls:
        reach = flow_model.reach_cells(part.step_x)
        terrain = Terrain(
            np.maximum(self.roughness.read(part, reach), SEA_ROUGHNESS_M),
            self.elevation.read(part, reach),
            self.displacement.read(part),
            part.step_x,
            self.north_deg,
        )
        return [local_weibull(self.climate, terrain, height_m) for height_m in heights_m]

    def steep_cells(self, part: MapGrid) -> Floats:
        elevation_m = self.elevation.read(part, flow_model.reach_cells(part.step_x))
        return flow_model.is_steep(elevation_m, part.step_x).astype(float)


def lib_source(job: MapJob, path: Path, area: Area | None, work: Path) -> LibSource:
    climate = read_lib(path)
    require_heights_within(job, climate.height_m[0], climate.height_m[-1], str(path))
    files = [
        one
        for one in (job.elevation, job.roughness, job.displacement, job.canopy)
        if isinstance(one, Path)
    ]
    whole = _common_grid(files, area, job.cell_m)
    inner = clipped(whole, area)
    reach = flow_model.reach_cells(job.cell_m) * job.cell_m
    west, south, east, north = whole.part(inner).bounds
    around = whole.part(whole.tile_over((west - reach, south - reach, east + reach, north + reach)))
    require_at_most(around.height * around.width, MOST_MAP_CELLS, "cells", "The map")
    roughness = stage_layer("roughness", job.roughness or 0.0, around, work)
    elevation = stage_layer("elevation", job.elevation or 0.0, around, work, roughness)
    displacement = displacement_layer(job, around, work, roughness)
    notes = [Note("no elevation is given, so the ground is flat")] * (not job.elevation)
    return LibSource(
        whole.part(inner),
        climate,
        roughness,
        elevation,
        displacement,
        map_grid.true_north_deg(whole),
        notes,
    )


def _common_grid(files: list[Path], area: Area | None, cell_m: float) -> MapGrid:
    """Where all rasters have data: in the first one's system if that is in metres, else in UTM."""
    footprints = list(map(rasters.footprint, files))
    if not footprints and area:
        crs, (west, south, east, north) = area.crs, area.shape.bounds
    elif footprints:
        crs, (west, south, east, north) = footprints[0]
    else:
        raise InputError("--climate needs an area. Give rasters, or --bbox or --clip.")
    if not map_grid.is_in_metres(crs):
        crs = map_grid.utm_crs(
            *map_grid.reproject(crs, DEGREES, (west + east) / 2, (south + north) / 2)
        )
    corners = [map_grid.inner_bounds(own_crs, crs, bounds) for own_crs, bounds in footprints]
    boxes = np.array([area.to(crs).shape.bounds] if area and not corners else corners)
    west, south, east, north = np.nan_to_num(
        [*boxes[:, :2].max(axis=0), *boxes[:, 2:].min(axis=0)], posinf=0, neginf=0
    )
    grid = MapGrid.within(crs, (west, south, east, north), cell_m)
    if not grid.height * grid.width or not np.isfinite(boxes).all():
        raise InputError(
            f"{' and '.join(map(str, files)) or 'The area'}: no overlap of a whole cell. "
            "Check their coordinate systems."
        )
    return grid
