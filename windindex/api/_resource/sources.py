"""Two sources of a map's climate: ERA5 and mesoscale runs. The third is in `terrain`.

Each source has a grid, and gives Weibull A (m/s) and k for any part of it, at each height.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import errors_for_caller, say
from windindex.api._era5 import archive_files
from windindex.api._resource.layers import Ground, Layer, clipped, require_heights_within
from windindex.api._resource.terrain import LibSource
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.era5.contents import warnings_of
from windindex.formats.gis import map_grid, mesoscale_runs
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import DEGREES, MapGrid
from windindex.notes import Note, warning
from windindex.resource.hourly_climate import HourlyClimate, speed_at_height
from windindex.resource.mesoscale import weibull_at_height
from windindex.store.archive import Archive
from windindex.wind._check import find_flat_hours, varies, without_flat_hours
from windindex.wind.grid import ERA5_STEP_DEG, cell_centres, describe_areas, is_in_box, tiles_of
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M
from windindex.wind.months import describe_months
from windindex.wind.profiles import heights_needed_m
from windindex.wind.units import MAX_SPEED_MS

_ERA5_HEIGHTS_M = (10, 200)
# A cell with much less of the record than others would show its seasons, not its place.
_MIN_HOUR_SHARE = 0.9

Weibulls = list[tuple[Floats, Floats]]


@dataclass(frozen=True)
class Era5Source:
    grid: MapGrid
    archive: Archive
    cells: Integers
    hour_count: int
    notes: list[Note]
    tile_side: int = 40
    is_weather: bool = False
    """It varies, so a month of one value is a gap."""

    def weibulls(self, part: MapGrid, heights_m: list[int]) -> Weibulls:
        row, column, is_inside = part.locate(*cell_centres(self.cells)[::-1])
        cells = self.cells[is_inside]
        climates = [HourlyClimate(len(cells)) for _ in heights_m]
        for month in sorted(self.archive.digests) if len(cells) else ():
            speed_ms = _speeds_ms(self.archive, month, cells, self.is_weather)
            for height_m, climate in zip(heights_m, climates, strict=True):
                climate.add(speed_at_height(speed_ms, height_m))
        found = np.full((len(heights_m), 2, part.height, part.width), np.nan)
        for values, climate in zip(found, climates, strict=True):
            is_whole = climate.hour_counts >= _MIN_HOUR_SHARE * self.hour_count
            values[:, row, column] = np.where(is_whole, climate.weibull(), np.nan)
        return [(scale_ms, shape) for scale_ms, shape in found]


def era5_source(
    data_dir: Path, files: Sequence[Path], heights_m: list[int], area: Area | None, work: Path
) -> Era5Source:
    """ERA5's own cells, from `files` if there are any, and else from the archive."""
    require_heights_within(heights_m, _ERA5_HEIGHTS_M, "ERA5")
    warnings = []
    if files and not Archive(work).digests:
        # Here `at` places a mast, and not a file of ERA5.
        with errors_for_caller(renamed={"at": None}):
            warnings = warnings_of(archive_files(work, files).files)
    archive = Archive(work if files else data_dir)
    if not archive.digests:
        raise InputError(say("The archive is empty. Fill it, or give <era5>, <climate> or <runs>."))
    cells = archive.cells()
    if area:
        is_inside = is_in_box(cells, area.to(DEGREES).shape.bounds)
        if not is_inside.any():
            covered = "; ".join(describe_areas(cells)[:4])
            raise InputError(f"The area holds no cell's centre. ERA5 covers {covered}.")
        cells = cells[is_inside]
    grid = MapGrid.through(DEGREES, *cell_centres(cells)[::-1], ERA5_STEP_DEG, "ERA5")
    archive = archive.only(set(tiles_of(cells).tolist()))

    # The cell with most hours, among a few, tells what a whole record is.
    sample = cells[:: max(len(cells) // 50, 1)]
    needed_m = sorted({one for height_m in heights_m for one in heights_needed_m(height_m)})
    counts, first_cell_ms = (
        {},
        [_speeds_ms(archive, month, sample[:1], False)[needed_m[-1]] for month in archive.digests],
    )
    is_weather = bool(varies(*find_flat_hours(np.hstack(first_cell_ms))[1:]).item())
    for month in sorted(archive.digests):
        speed_ms = _speeds_ms(archive, month, sample, is_weather)
        counts[month] = np.isfinite(sum(speed_ms[one] for one in needed_m)).sum(axis=1)
    hours = pd.DataFrame(counts).T
    best = hours[hours.sum().idxmax()]
    if not best.any():
        raise InputError(
            f"The heights {str(heights_m)[1:-1]} m need ERA5's wind at "
            f"{' and '.join(map(str, needed_m))} m, which is not all there. With one of them, "
            "only that height can be mapped."
        )
    months = pd.PeriodIndex(best.index[best > 0])
    by_season = np.bincount(months.month - 1, best[best > 0], 12)
    notes = [Note(say("ERA5 of {months}", months=describe_months(months))), *warnings]
    if archive.is_synthetic:
        notes.append(warning("this is SYNTHETIC weather"))
    if by_season.min() < 0.7 * by_season.max():
        notes.append(warning("the seasons are unevenly covered, so this is no yearly climate"))
    if heights_m[-1] > 100:
        notes.append(Note("heights over 100 m are extrapolated"))
    return Era5Source(grid, archive, cells, int(best.sum()), notes, is_weather=is_weather)


def _speeds_ms(
    archive: Archive, month: pd.Period, cells: Integers, is_weather: bool
) -> dict[int, Floats]:
    wind = archive.read(month, cells).values_ms
    speeds_ms = {}
    for height_m, (east, north) in COMPONENTS_BY_HEIGHT_M.items():
        speed_ms = np.hypot(wind[east], wind[north])
        credible_ms = np.where(speed_ms > MAX_SPEED_MS, np.nan, speed_ms)
        speeds_ms[height_m] = without_flat_hours(credible_ms, is_weather)
    return speeds_ms


@dataclass(frozen=True)
class RunSource:
    grid: MapGrid
    weights: dict[Path, float]
    layout: mesoscale_runs.RunLayout
    displacement: Layer
    notes: list[Note]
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
        moments = sums[:, :, rows - rows.min()][..., columns - columns.min()]
        levels_m, displacement_m = np.array(self.layout.levels_m), self.displacement.read(part)
        return [weibull_at_height(moments, levels_m, one - displacement_m) for one in heights_m]


def run_source(
    path: Path, ground: Ground, heights_m: list[int], area: Area | None, work: Path
) -> RunSource:
    """The mesoscale runs that the table in `path` lists, with their weights."""
    weights = mesoscale_runs.read_run_list(path)
    first, *others = weights
    layout = mesoscale_runs.read_layout(first)
    for other in others:
        if mesoscale_runs.read_layout(other) != layout:
            raise InputError(f"{other}: differs from {first} in grid or heights. Make them alike.")
    require_heights_within(heights_m, layout.levels_m, first)
    whole = MapGrid.through(
        map_grid.checked_crs(layout.crs), np.array(layout.x), np.array(layout.y), 0, str(first)
    )
    if (whole.height, whole.width) != (len(layout.y), len(layout.x)):
        raise InputError(f"{first}: its x and y must be evenly spaced.")
    grid = whole.part(clipped(whole, area))
    notes = []
    if not (ground.displacement or ground.canopy):
        notes.append(Note("no displacement is given, so all ground counts as open"))
    return RunSource(grid, weights, layout, ground.stage_displacement(grid, work), notes)


Source = Era5Source | LibSource | RunSource
