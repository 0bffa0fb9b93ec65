"""A map of ERA5's own cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from config.maps import MapJob
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import DEGREES, MapGrid
from windindex.jobs.resource.sources.common import Weibulls, require_heights_within
from windindex.notes import Note, warning
from windindex.resource.hourly_climate import HourlyClimate
from windindex.store.archive import Archive
from windindex.wind.grid import ERA5_STEP_DEG, cell_centres, describe_areas, is_in_box, tiles_of
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M
from windindex.wind.months import describe_months
from windindex.wind.profiles import heights_needed_m, power_law_speed
from windindex.wind.units import MOST_SPEED_MS

_ERA5_HEIGHTS_M = (10, 200)
# A cell with much less of the record than others would show its seasons, not its place.
_LEAST_HOUR_SHARE = 0.9


@dataclass(frozen=True)
class Era5Source:
    grid: MapGrid
    archive: Archive
    cells: Integers
    hour_count: int
    notes: list[Note]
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


def era5_source(archive: Archive, job: MapJob, area: Area | None) -> Era5Source:
    require_heights_within(job, *_ERA5_HEIGHTS_M, "ERA5")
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
    notes = [Note(f"ERA5 of {describe_months(months)}")]
    notes += [warning("this is SYNTHETIC weather")] * archive.is_synthetic
    if by_season.min() < 0.7 * by_season.max():
        notes.append(warning("the seasons are unevenly covered, so this is no yearly climate"))
    notes += [Note("heights over 100 m are extrapolated")] * (job.heights_m[-1] > 100)
    return Era5Source(grid, archive, cells, int(best.sum()), notes)


def _speeds_ms(archive: Archive, month: pd.Period, cells: Integers) -> dict[int, Floats]:
    wind = archive.read(month, cells).values_ms
    speeds = {
        height_m: np.hypot(wind[east], wind[north])
        for height_m, (east, north) in COMPONENTS_BY_HEIGHT_M.items()
    }
    return {
        height_m: np.where(one > MOST_SPEED_MS, np.nan, one) for height_m, one in speeds.items()
    }


def _at_height(speed_ms: dict[int, Floats], height_m: int) -> Floats:
    if height_m > 100:
        # A near calm at 10 m would give an absurd shear to extrapolate on.
        speed_ms = speed_ms | {10: np.maximum(speed_ms[10], speed_ms[100] / 4 + 1e-6)}
    return power_law_speed(speed_ms, height_m)
