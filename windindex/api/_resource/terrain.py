"""A map from a generalised climate or a mast: the ground, laid out as the flow model needs it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from scipy.ndimage import uniform_filter

from windindex._wording import say
from windindex.api._resource._survey import survey
from windindex.api._resource.layers import (
    Ground,
    Layer,
    clipped,
    require_heights_within,
    stage_layer,
)
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.gis import map_grid, rasters
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import DEGREES, MapGrid
from windindex.formats.gis.rasters import Raster
from windindex.limits import MAX_MAP_CELLS, require_at_most
from windindex.notes import Note, warning
from windindex.resource import flow_model
from windindex.resource.flow_model import Terrain, block_means, reach_cells
from windindex.resource.generalised import GeneralisedClimate, local_moments, weibull_of
from windindex.resource.mast import Mast, generalise
from windindex.resource.roughness import FAR_REACH_M, RoughnessMap
from windindex.turbines.curve import speed_factor_for_density
from windindex.wind.grid import Point, describe_point
from windindex.wind.profiles import SEA_ROUGHNESS_M
from windindex.wind.series import SECTOR_COUNT

_FAR_CELL_M = 250
_MAST_AREA_DEG, _MAST_CELL_M = 0.02, 50
_MAX_FINE_TILE_SIDE = 800
_MODEL_CELL_M, _WANTED_REACH_M = 28_000, 10_000
_MAX_CLIMATE_DISTANCE_KM = 50
# Beyond this difference between a site and its mast, the model's error passes a few per cent.
_MAX_RIX_DIFFERENCE_PCT = 5
_NO_GROUND = Ground(None, None, None, None)


@dataclass(frozen=True)
class StagedGround:
    """Roughness has `stride` cells to a map cell's side, and elevation `detail` times as many."""

    roughness: Layer
    far_roughness: Layer
    elevation: Layer
    displacement: Layer
    stride: int
    detail: int
    north_deg: float
    hill_roughness_m: float

    def terrain(self, part: MapGrid) -> tuple[Terrain, Floats]:
        """The ground of some of the map's cells, and their ruggedness in per cent."""
        fine = part.divided(self.stride)
        reach = reach_cells(fine.step_x)
        elevation_m = self.elevation.read(fine.divided(self.detail), reach * self.detail)
        terrain = Terrain(
            np.maximum(self.roughness.read(fine, reach, extends_edge=False), SEA_ROUGHNESS_M),
            block_means(elevation_m, self.detail),
            self.displacement.read(part),
            fine.step_x,
            self.north_deg,
            self.stride,
            self._far_roughness(part),
            self.hill_roughness_m,
        )
        return terrain, flow_model.ruggedness_pct(
            elevation_m, fine.step_x, self.detail, self.stride
        )

    def _far_roughness(self, part: MapGrid) -> RoughnessMap:
        far = MapGrid.within(part.crs, _widened(part.bounds, FAR_REACH_M + 1500), _FAR_CELL_M)
        roughness_m = self.far_roughness.sample(far)
        is_known = (roughness_m >= 0) & (roughness_m <= 5)
        logs = np.log(np.where(is_known, np.maximum(roughness_m, SEA_ROUGHNESS_M), 1), dtype=float)
        # Far away the rays lie a kilometre or more apart, so each takes the mean around it.
        means = uniform_filter(logs, 5) / np.maximum(
            uniform_filter(is_known.astype(float), 5), 0.01
        )
        x, y = part.centres()
        known = np.where(is_known, means, np.nan).astype(np.float32)
        return RoughnessMap(known, _FAR_CELL_M, x[0] - far.west, far.north - y[:, 0])


@dataclass(frozen=True)
class LibSource:
    grid: MapGrid
    climate: GeneralisedClimate
    ground: StagedGround
    mast_rix_pct: float | None
    notes: list[Note]
    given: Ground = _NO_GROUND

    @property
    def tile_side(self) -> int:
        fitting = _MAX_FINE_TILE_SIDE // (self.ground.stride * min(self.ground.detail, 2))
        return max(min(map_grid.TILE_CELLS, fitting), 1)

    def compute(
        self, part: MapGrid, heights_m: list[int], sectors_at_m: int | None
    ) -> tuple[list[tuple[Floats, Floats]], list[Floats], Floats | None]:
        """A and k at each height; the fields `TERRAIN_FIELDS`; and any sectors' sums."""
        terrain, rix_pct = self.ground.terrain(part)
        totals, sectors = local_moments(self.climate, terrain, heights_m, sectors_at_m)
        sites = slice(terrain.stride // 2, None, terrain.stride)
        is_steep = flow_model.is_steep(terrain.elevation_m, terrain.cell_m)[sites, sites]
        return list(map(weibull_of, totals)), [is_steep.astype(float), rix_pct], sectors

    def speed_factor_for_density(self, part: MapGrid) -> Floats:
        """In the standard atmosphere at each cell's elevation."""
        return speed_factor_for_density(self.ground.elevation.sample(part))

    def ruggedness_notes(self, highest_rix_pct: float) -> list[Note]:
        if highest_rix_pct - (self.mast_rix_pct or 0) <= _MAX_RIX_DIFFERENCE_PCT:
            return []
        at_mast = (
            ""
            if self.mast_rix_pct is None
            else say(", against {mast_rix_pct:.0f} % at the mast", mast_rix_pct=self.mast_rix_pct)
        )
        return [
            warning(
                say(
                    "the ruggedness index reaches {highest_rix_pct:.0f} %{note}; the wind is "
                    "overestimated where the ground is so rugged",
                    highest_rix_pct=highest_rix_pct,
                    note=at_mast,
                )
            )
        ]


def lib_source(
    climate: GeneralisedClimate | Mast,
    source: Path,
    ground: Ground,
    cell_m: float,
    heights_m: list[int],
    area: Area | None,
    work: Path,
    land_cover: str | Path | None = None,
    no_data: str | None = None,
) -> LibSource:
    """The climate from the file `source`, over the ground that all rasters cover."""
    files = [one for one in ground if isinstance(one, Raster)]
    mast = climate if isinstance(climate, Mast) else None
    if mast and not (files or area):
        latitude, longitude = mast.position
        area = Area.of_box(_widened((longitude, latitude, longitude, latitude), _MAST_AREA_DEG))
    whole = _common_grid(files, area, cell_m, mast.position if mast else None)
    grid = whole.part(clipped(whole, area))
    wanted, mast_cell = grid.bounds, None
    ground, notes = survey(ground, land_cover, no_data, work)
    if mast and not mast.is_modelled:
        mast_cell = _cell_of_mast(whole, mast.position, source, ground)
        both = np.array([wanted, mast_cell.bounds])
        wanted = (*both[:, :2].min(axis=0), *both[:, 2:].max(axis=0))
    if not ground.elevation:
        notes.insert(0, Note("no elevation is given, so the ground is flat"))
    notes += _reach_notes(ground, whole, {"map's middle": grid, "mast": mast_cell})
    staged = stage_ground(ground, whole, wanted, work)
    mast_rix_pct = None
    if isinstance(climate, Mast):
        if mast_cell:
            terrain, rix_pct = staged.terrain(mast_cell)
            mast_rix_pct = rix_pct.item()
        else:
            terrain = _terrain_of_a_model(staged.far_roughness, whole, climate.position)
        notes += climate.notes
        climate = generalise(climate, terrain)
    require_heights_within(heights_m, climate.height_m.tolist(), source)
    notes += _distance_notes(climate, grid)
    return LibSource(grid, climate, staged, mast_rix_pct, notes, ground)


def middle_of(ground: Ground, area: Area | None) -> Point:
    whole = _common_grid(
        [one for one in ground if isinstance(one, Raster)], area, _MAST_CELL_M, None
    )
    return whole.part(clipped(whole, area)).middle_deg()[::-1]


def _terrain_of_a_model(roughness: Layer, whole: MapGrid, position: Point) -> Terrain:
    """Flat, with the mean roughness of what is known of an ERA5 cell around the position."""
    x, y = map_grid.reproject(DEGREES, whole.crs, *position[::-1])
    cell = MapGrid.within(whole.crs, _widened((x, y, x, y), _MODEL_CELL_M / 2), _FAR_CELL_M)
    lengths_m = roughness.sample(cell)
    if not (lengths_m >= 0).any():
        lengths_m = _sampled(roughness, whole)
    mean_m = np.exp(np.log(lengths_m[lengths_m >= 0].clip(SEA_ROUGHNESS_M)).mean())
    flat = np.zeros((2 * reach_cells(_MODEL_CELL_M) + 1,) * 2, np.float32)
    return Terrain(flat + mean_m, flat, np.zeros((1, 1)), _MODEL_CELL_M, 0)


def _reach_notes(
    ground: Ground, whole: MapGrid, places: Mapping[str, MapGrid | None]
) -> list[Note]:
    """Hills count out to 10 km, and roughness farther still."""
    nearest = []
    for one in (ground.roughness, ground.elevation):
        if isinstance(one, Raster):
            crs, bounds = rasters.footprint(one)
            outline = map_grid.reproject_shapes(crs, whole.crs, shapely.box(*bounds).exterior)
            nearest += [
                (outline.distance(shapely.box(*cells.bounds).centroid), one.label, place)
                for place, cells in places.items()
                if cells
            ]
    if not nearest or min(nearest)[0] >= _WANTED_REACH_M:
        return []
    reach_m, name, place = min(nearest)
    text = say(
        "{name} ends {reach_km:.1f} km from the {place}, and the ground beyond is taken to be like "
        "its edge; it should reach 10 km past the map and the mast",
        name=name,
        reach_km=reach_m / 1000,
        place=place,
    )
    return [warning(text) if reach_m < flow_model.RIX_RADIUS_M else Note(text)]


def flows_at_mast(
    ground: Ground,
    position: Point,
    height_m: float,
    land_cover: str | Path | None,
    work: Path,
    no_data: str | None = None,
) -> tuple[list[flow_model.SectorFlow], list[Note]]:
    """What the ground in these rasters does to each of twelve sectors at one place."""
    files = [one for one in ground if isinstance(one, Raster)]
    whole = _common_grid(files, None, _MAST_CELL_M, position)
    ground, notes = survey(ground, land_cover, no_data, work)
    cell = _cell_of_mast(whole, position, files[0], ground)
    notes += _reach_notes(ground, whole, {"mast": cell})
    terrain, rix_pct = stage_ground(ground, whole, cell.bounds, work).terrain(cell)
    if rix_pct.item() > _MAX_RIX_DIFFERENCE_PCT:
        notes.append(
            warning(
                say(
                    "the ruggedness index is {rix_pct:.0f} %, so the speed-up is overstated",
                    rix_pct=rix_pct.item(),
                )
            )
        )
    return list(flow_model.sector_flows(terrain, [height_m], SECTOR_COUNT)), notes


def _cell_of_mast(whole: MapGrid, position: Point, source: object, ground: Ground) -> MapGrid:
    x, y = map_grid.reproject(DEGREES, whole.crs, *position[::-1])
    cell = replace(whole, west=x - whole.step_x / 2, north=y + whole.step_y / 2, height=1, width=1)
    if any(isinstance(one, Raster) for one in ground) and not (
        whole.locate(np.array([x]), np.array([y]))[2].all() and ground.is_known(cell).all()
    ):
        raise InputError(
            f"{source}: the mast at {describe_point(position)} lies outside the rasters. Check its "
            "position, and their coordinate systems."
        )
    return cell


def stage_ground(
    ground: Ground, whole: MapGrid, wanted: map_grid.Bounds, work: Path
) -> StagedGround:
    # An odd count puts a fine cell's centre on each of the map's own.
    stride = math.ceil(whole.step_x / flow_model.MAX_CELL_M) // 2 * 2 + 1
    fine_m, detail = whole.step_x / stride, 1
    if ground.elevation:
        finest_m = max(rasters.cell_size(ground.elevation, whole.crs), flow_model.RIX_STEP_M)
        detail = max(round(fine_m / finest_m), 1)
    around = whole.part(
        whole.tile_over(_widened(wanted, reach_cells(fine_m) * fine_m + whole.step_x))
    )
    fine = around.divided(stride)
    require_at_most(fine.height * fine.width, MAX_MAP_CELLS, "cells of 100 m or less", "The map")
    if fine.height * fine.width * detail**2 > MAX_MAP_CELLS:
        detail = 1
    far = Layer(ground.roughness or 0.0)
    roughness = stage_layer("roughness", far.source, fine, work)
    elevation = stage_layer(
        "elevation", ground.elevation or 0.0, fine.divided(detail), work, roughness
    )
    displacement = ground.stage_displacement(around, work, roughness)
    north_deg = map_grid.true_north_deg(whole)
    return StagedGround(
        roughness,
        far,
        elevation,
        displacement,
        stride,
        detail,
        north_deg,
        _land_roughness_m(far, whole),
    )


def _land_roughness_m(roughness: Layer, whole: MapGrid) -> float:
    """One length for all the hills: the land's mean in logarithm."""
    sampled_m = _sampled(roughness, whole)
    land_m = sampled_m[(sampled_m > 0.001) & (sampled_m <= 5)]
    return float(np.exp(np.log(land_m).mean())) if land_m.size else SEA_ROUGHNESS_M


def _sampled(layer: Layer, whole: MapGrid) -> Floats:
    """At up to 200 × 200 points, spread over all the ground that there is."""
    step_m = max(whole.height, whole.width) * whole.step_x / 200
    return layer.sample(MapGrid.within(whole.crs, _widened(whole.bounds, step_m), step_m))


def _distance_notes(climate: GeneralisedClimate, grid: MapGrid) -> list[Note]:
    if climate.position is None:
        return []
    (latitude, longitude), (west, south, east, north) = climate.position, grid.bounds_deg()
    distance_km = map_grid.distance_km(
        (longitude, latitude), (np.clip(longitude, west, east), np.clip(latitude, south, north))
    )
    if distance_km <= _MAX_CLIMATE_DISTANCE_KM:
        return []
    place = describe_point((round(latitude, 2), round(longitude, 2)))
    return [
        warning(
            say(
                "the climate is of {place}, {distance_km:,.0f} km from the map, and may not hold "
                "there",
                place=place,
                distance_km=distance_km,
            )
        )
    ]


def _widened(bounds: map_grid.Bounds, margin: float) -> map_grid.Bounds:
    west, south, east, north = bounds
    return west - margin, south - margin, east + margin, north + margin


def _common_grid(
    files: list[Raster], area: Area | None, cell_m: float, position: Point | None
) -> MapGrid:
    """Where all rasters have data: in the first one's system if its metres are true, else in UTM.

    A mast's `position` gets a cell's centre, so that the map gives its own wind back there.
    """
    footprints = list(map(rasters.footprint, files))
    if not footprints and area:
        crs, (west, south, east, north) = area.crs, area.shape.bounds
    elif footprints:
        crs, (west, south, east, north) = footprints[0]
    else:
        raise InputError(say("The map needs an area. Give rasters[, or <bbox> or <clip>]."))
    crs = map_grid.metric_crs(crs, (west, south, east, north))
    corners = [map_grid.inner_bounds(own_crs, crs, bounds) for own_crs, bounds in footprints]
    boxes = np.array([area.to(crs).shape.bounds] if area and not corners else corners)
    west, south, east, north = np.nan_to_num(
        [*boxes[:, :2].max(axis=0), *boxes[:, 2:].min(axis=0)], posinf=0, neginf=0
    )
    centre = map_grid.reproject(DEGREES, crs, *position[::-1]) if position else None
    grid = MapGrid.within(crs, (west, south, east, north), cell_m, centre)
    if not grid.height * grid.width or not np.isfinite(boxes).all():
        raise InputError(
            f"{' and '.join(map(str, files)) or 'The area'}: no overlap of a whole cell. "
            "Check their coordinate systems."
        )
    return grid
