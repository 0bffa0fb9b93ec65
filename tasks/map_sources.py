"""The three sources of a map's climate. Each gives its grid, and Weibull A and k for a tile."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from config.maps import MapJob
from tasks.ingest import archive_files
from tasks.map_layers import Layer, stage_layer
from windindex.arrays import Floats, Integers
from windindex.boundary_layer import SEA_ROUGHNESS_M
from windindex.errors import InputError
from windindex.formats import mesoscale_runs
from windindex.formats.gis import map_grid, rasters
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import DEGREES, MapGrid, Tile
from windindex.formats.wasp_lib import read_lib
from windindex.grid import ERA5_STEP_DEG, cell_centres, describe_areas, is_in_box, tiles_of
from windindex.hourly_wind import COMPONENTS_BY_HEIGHT_M
from windindex.limits import MOST_MAP_CELLS, require_at_most
from windindex.months import describe_months
from windindex.profile import heights_needed_m, power_law_speed
from windindex.resource import flow_model
from windindex.resource.generalised import GeneralisedClimate, Terrain, local_weibull
from windindex.resource.hourly_climate import HourlyClimate
from windindex.resource.mesoscale import at_height
from windindex.store.archive import Archive
from windindex.weibull import fit_moments

_ERA5_HEIGHTS_M = (10, 200)
_CANOPY_SHARE = 0.75
_MOST_SPEED_MS = 75
# A cell with much less of the record than others would show its seasons, not its place.
_LEAST_HOUR_SHARE = 0.9

Weibulls = list[tuple[Floats, Floats]]


@dataclass(frozen=True)
class Era5Source:
    grid: MapGrid
    archive: Archive
    cells: Integers
    hour_count: int
    notes: list[str]
    tile_side: int = 40

    def weibulls(self, part: MapGrid, heights_m: list[int]) -> Weibulls:
        latitude, longitude = cell_centres(self.cells)
        row = np.floor((part.north - latitude) / part.step_y).astype(int)
        column = np.floor((longitude - part.west) / part.step_x).astype(int)
        is_inside = (row >= 0) & (row < part.height) & (column >= 0) & (column < part.width)
        cells = self.cells[is_inside]
        climates = [HourlyClimate(len(cells)) for _ in heights_m]
        for month in sorted(self.archive.digests) if len(cells) else ():
            speed_ms = _speeds_ms(self.archive, month, cells)
            for height_m, climate in zip(heights_m, climates, strict=True):
                climate.add(_at_height(speed_ms, height_m))
        found = np.full((len(heights_m), 2, part.height, part.width), np.nan)
        for values, climate in zip(found, climates, strict=True):
            is_whole = climate.hour_counts >= _LEAST_HOUR_SHARE * self.hour_count
            values[:, row[is_inside], column[is_inside]] = np.where(
                is_whole, climate.weibull(), np.nan
            )
        return [(scale_ms, shape) for scale_ms, shape in found]


@dataclass(frozen=True)
class LibSource:
    grid: MapGrid
    climate: GeneralisedClimate
    roughness: Layer
    elevation: Layer
    displacement: Layer
    north_deg: float
    notes: list[str]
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


@dataclass(frozen=True)
class RunSource:
    grid: MapGrid
    weights: dict[Path, float]
    layout: mesoscale_runs.RunLayout
    displacement: Layer
    notes: list[str]
    tile_side: int = 256

    def weibulls(self, part: MapGrid, heights_m: list[int]) -> Weibulls:
        x, y = part.centres()
        rows, columns = (
            np.abs(np.subtract.outer(wanted, known)).argmin(axis=1)
            for wanted, known in ((y[:, 0], self.layout.y), (x[0], self.layout.x))
        )
        window = [slice(axis.min(), axis.max() + 1) for axis in (rows, columns)]
        sums = np.zeros((2, len(self.layout.levels_m), part.height, part.width))
        for path, weight in self.weights.items():
            speed_ms = mesoscale_runs.read_speeds_ms(path, *window)
            sums += weight * np.array([speed_ms.mean(axis=0), (speed_ms**3).mean(axis=0)])
        mean_ms, mean_cube = sums[:, :, rows - rows.min()][..., columns - columns.min()]
        levels_m, displacement_m = np.array(self.layout.levels_m), self.displacement.read(part)
        return [
            fit_moments(
                at_height(mean_ms, levels_m, height_m - displacement_m),
                at_height(np.cbrt(mean_cube), levels_m, height_m - displacement_m) ** 3,
            )
            for height_m in heights_m
        ]


Source = Era5Source | LibSource | RunSource


def open_source(data_dir: Path, job: MapJob, area: Area | None, work: Path) -> Source:
    if job.climate:
        return _lib_source(job, job.climate, area, work)
    if job.runs:
        return _run_source(job, job.runs, area, work)
    if job.era5 and not Archive(work).digests:
        archive_files(work, job.era5)
    return _era5_source(Archive(work if job.era5 else data_dir), job, area)


def _era5_source(archive: Archive, job: MapJob, area: Area | None) -> Era5Source:
    _require_heights(job, *_ERA5_HEIGHTS_M, "ERA5")
    if not archive.digests:
        raise InputError(
            "The archive is empty. Give --era5, --climate or --runs, or fill it first."
        )
    cells = archive.cells()
    if area:
        is_inside = is_in_box(cells, area.to(DEGREES).shape.bounds)
        if not is_inside.any():
            raise InputError(
                "The area holds no cell's centre. ERA5 covers "
                f"{'; '.join(describe_areas(cells)[:4])}."
            )
        cells = cells[is_inside]
    grid = MapGrid.through(DEGREES, *cell_centres(cells)[::-1], ERA5_STEP_DEG, "ERA5")
    archive = archive.only(set(tiles_of(cells).tolist()))

    # The cell with most hours, among a few, tells what a whole record is.
    sample = cells[:: max(len(cells) // 50, 1)]
    needed_m = sorted({one for height_m in job.heights_m for one in heights_needed_m(height_m)})
    counts = {}
    for month in sorted(archive.digests):
        speed_ms = _speeds_ms(archive, month, sample)
        counts[month] = np.isfinite(sum(speed_ms[one] for one in needed_m)).sum(axis=1)
    hours = pd.DataFrame(counts).T
    best = hours[hours.sum().idxmax()]
    if not best.any():
        raise InputError(
            f"The heights {str(job.heights_m)[1:-1]} m need ERA5's wind at "
            f"{' and '.join(map(str, needed_m))} m, "
            "which is not all there. With one of them, only that height can be mapped."
        )
    months = pd.PeriodIndex(best.index[best > 0])
    by_season = np.bincount(months.month - 1, best[best > 0], 12)
    notes = [f"ERA5 of {describe_months(months)}"]
    notes += ["WARNING: this is SYNTHETIC weather"] * archive.is_synthetic
    if by_season.min() < 0.7 * by_season.max():
        notes.append("WARNING: the seasons are unevenly covered, so this is no yearly climate")
    notes += ["heights over 100 m are extrapolated"] * (job.heights_m[-1] > 100)
    return Era5Source(grid, archive, cells, int(best.sum()), notes)


def _speeds_ms(archive: Archive, month: pd.Period, cells: Integers) -> dict[int, Floats]:
    wind = archive.read(month, cells).values_ms
    speeds = {
        height_m: np.hypot(wind[east], wind[north])
        for height_m, (east, north) in COMPONENTS_BY_HEIGHT_M.items()
    }
    return {
        height_m: np.where(one > _MOST_SPEED_MS, np.nan, one) for height_m, one in speeds.items()
    }


def _at_height(speed_ms: dict[int, Floats], height_m: int) -> Floats:
    if height_m > 100:
        # A near calm at 10 m would give an absurd shear to extrapolate on.
        speed_ms = speed_ms | {10: np.maximum(speed_ms[10], speed_ms[100] / 4 + 1e-6)}
    return power_law_speed(speed_ms, height_m)


def _lib_source(job: MapJob, path: Path, area: Area | None, work: Path) -> LibSource:
    climate = read_lib(path)
    _require_heights(job, climate.height_m[0], climate.height_m[-1], str(path))
    files = [
        one
        for one in (job.elevation, job.roughness, job.displacement, job.canopy)
        if isinstance(one, Path)
    ]
    whole = _common_grid(files, area, job.cell_m)
    inner = _clipped(whole, area)
    reach = flow_model.reach_cells(job.cell_m) * job.cell_m
    west, south, east, north = whole.part(inner).bounds
    around = whole.part(whole.tile_over((west - reach, south - reach, east + reach, north + reach)))
    require_at_most(around.height * around.width, MOST_MAP_CELLS, "cells", "The map")
    roughness = stage_layer("roughness", job.roughness or 0.0, around, work)
    elevation = stage_layer("elevation", job.elevation or 0.0, around, work, roughness)
    displacement = _displacement(job, around, work, roughness)
    notes = ["no elevation is given, so the ground is flat"] * (not job.elevation)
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


def _run_source(job: MapJob, path: Path, area: Area | None, work: Path) -> RunSource:
    weights = mesoscale_runs.read_run_list(path)
    first, *others = weights
    layout = mesoscale_runs.read_layout(first)
    for other in others:
        if mesoscale_runs.read_layout(other) != layout:
            raise InputError(
                f"{other}: has another grid or other heights than {first}. Make them alike."
            )
    _require_heights(job, layout.levels_m[0], layout.levels_m[-1], str(first))
    whole = MapGrid.through(
        map_grid.checked_crs(layout.crs), np.array(layout.x), np.array(layout.y), 0, str(first)
    )
    if (whole.height, whole.width) != (len(layout.y), len(layout.x)):
        raise InputError(f"{first}: its x and y must be evenly spaced.")
    grid = whole.part(_clipped(whole, area))
    notes = ["no displacement is given, so all ground counts as open"] * (
        not (job.displacement or job.canopy)
    )
    return RunSource(grid, weights, layout, _displacement(job, grid, work, None), notes)


def _displacement(job: MapJob, grid: MapGrid, work: Path, roughness: Layer | None) -> Layer:
    layer = stage_layer(
        "displacement", job.displacement or job.canopy or 0.0, grid, work, roughness
    )
    return replace(layer, factor=_CANOPY_SHARE) if job.canopy else layer


def _clipped(grid: MapGrid, area: Area | None) -> Tile:
    tile = grid.tile_over(area.to(grid.crs).shape.bounds if area else grid.bounds)
    if not tile.height * tile.width:
        raise InputError(
            "The area to clip to has no overlap with the map. --bbox is west,south,east,north."
        )
    return tile


def _require_heights(job: MapJob, lowest_m: float, highest_m: float, source: str) -> None:
    for height_m in job.heights_m:
        if not lowest_m <= height_m <= highest_m:
            raise InputError(
                f"The height {height_m} m is out of range: {source} serves {lowest_m:g} to "
                f"{highest_m:g} m."
            )
