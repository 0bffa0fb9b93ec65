"""What the flow model gives at turbines' hubs, for a farm's yield and for turbine fits."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._options.declared import GroundOptions
from windindex._wording import say
from windindex.api._resource import terrain
from windindex.api._resource.layers import WATER_ROUGHNESS_M
from windindex.api._resource.plan import open_all_ground
from windindex.arrays import Flags, Floats
from windindex.errors import InputError
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import DEGREES, Tile, reproject
from windindex.notes import Note
from windindex.resource.generalised import GeneralisedClimate, local_moments
from windindex.resource.mast import Mast, observed_climate
from windindex.wind.grid import Point
from windindex.wind.series import WindSeries

_CELL_M, _MARGIN_DEG = 50, 0.002


@dataclass(frozen=True)
class HubClimates:
    sums: Floats
    """Those of `local_moments`, as sums by turbines by sectors."""
    elevation_m: Floats
    is_on_water: Flags
    is_known: Flags
    """False where the rasters do not reach. The other figures are NaN there."""
    notes: list[Note]

    @property
    def mean_ms(self) -> Floats:
        """Turbines by sectors. NaN for a sector with no wind."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.sums[1] / self.sums[0])


def hub_climates(
    climate: GeneralisedClimate | Mast,
    label: Path,
    job: GroundOptions,
    hubs: pd.DataFrame,
    work: Path,
) -> HubClimates:
    """`hubs` has `latitude`, `longitude` and `hub_m`. Each takes the cell of 50 m that it is in."""
    places = hubs[["longitude", "latitude"]].to_numpy()
    area = Area.of_box((*places.min(axis=0) - _MARGIN_DEG, *places.max(axis=0) + _MARGIN_DEG))
    ground, heights_m = open_all_ground(job, work), hubs["hub_m"].to_numpy()
    ends_m = [int(heights_m.min()), int(np.ceil(heights_m.max()))]
    source = terrain.lib_source(
        climate, label, ground, _CELL_M, ends_m, area, work, job.land_cover, job.no_data
    )
    x, y = reproject(DEGREES, source.grid.crs, *places.T)
    sums = np.full((3, len(hubs), source.climate.frequency.shape[1]), np.nan)
    elevation_m, roughness_m, rix_pct = np.full((3, len(hubs)), np.nan)
    for tile in source.grid.tiles(source.tile_side):
        row, column, is_inside = source.grid.part(tile).locate(x, y)
        if not is_inside.any():
            continue
        corner = tile.row + row.min(), tile.column + column.min()
        part = source.grid.part(Tile(*corner, np.ptp(row) + 1, np.ptp(column) + 1))
        at, cells = np.flatnonzero(is_inside), (row - row.min(), column - column.min())
        is_known = source.given.is_known(part)[cells]
        at, cells = at[is_known], (cells[0][is_known], cells[1][is_known])
        site, ruggedness_pct = source.ground.terrain(part)
        for height_m in np.unique(heights_m[at]):
            by_sector = local_moments(source.climate, site, [height_m], height_m)[1]
            assert by_sector is not None
            is_own = heights_m[at] == height_m
            sums[:, at[is_own]] = by_sector[..., cells[0], cells[1]].transpose(0, 2, 1)[:, is_own]
        elevation_m[at] = source.ground.elevation.sample(part)[cells]
        roughness_m[at], rix_pct[at] = (
            source.ground.roughness.sample(part)[cells],
            ruggedness_pct[cells],
        )
    is_known = np.isfinite(sums).all(axis=(0, 2))
    notes = source.notes + source.ruggedness_notes(np.nan_to_num(rix_pct).max())
    return HubClimates(sums, elevation_m, roughness_m <= WATER_ROUGHNESS_M, is_known, notes)


def speed_ups(
    series: WindSeries, position: Point | None, job: GroundOptions, hubs: pd.DataFrame, work: Path
) -> tuple[Floats, HubClimates]:
    """Each hub's speed over that of the series at `position`, as turbines by sectors."""
    if not series.height_m:
        raise InputError(
            f"{series.source}: does not say how high its wind is, which the ground needs."
        )
    if not (position or series.is_modelled):
        raise InputError(
            say(
                "{source}: is a mast's, so the ground needs its place. Give <at=LAT,LON>.",
                source=series.source,
            )
        )
    position = position or (hubs["latitude"].mean(), hubs["longitude"].mean())
    observed = observed_climate(series)
    mast = Mast(observed, position, series.height_m, [], series.is_modelled)
    found = hub_climates(mast, Path(series.source), job, hubs, work)
    counts = [one[0] for one in observed.counts]
    with np.errstate(invalid="ignore"):
        own_ms = np.array([n @ u / n.sum() for n, u in zip(counts, observed.speed_ms, strict=True)])
    overall = found.sums[1].sum(axis=1) / found.sums[0].sum(axis=1) / series.speed_ms.mean()
    ratios = np.where(np.isfinite(found.mean_ms / own_ms), found.mean_ms / own_ms, overall[:, None])
    # The hills move wind between sectors, and that must not change the mean of all.
    reached = ratios @ np.nan_to_num(own_ms * [n.sum() for n in counts]) / series.speed_ms.sum()
    return ratios * (overall / reached)[:, None], found
