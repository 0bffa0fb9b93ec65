"""The monthly sums of the cells of one tile, from the archive."""

import numpy as np
import pandas as pd

from windindex.arrays import Floats, Integers
from windindex.index.cells import CellSums, variables_needed
from windindex.index.energy import speeds_by_height, summarise_month
from windindex.index.method import IndexMethod
from windindex.index.point_months import weakest_present
from windindex.store.archive import Archive
from windindex.store.chunk import Chunk
from windindex.threads import map_in_threads
from windindex.wind.grid import tiles_of
from windindex.wind.hourly import Era5Status


def sum_cells(archive: Archive, cells: Integers, scales: Floats, method: IndexMethod) -> CellSums:
    """For the class of the method's one series. `cells` are of one tile, and in rising order."""
    tile = int(tiles_of(cells[0]))
    months = sorted(month for month, tiles in archive.digests.items() if tile in tiles)
    variables, turbine_class = variables_needed(method), method.series[0].turbine_class

    def read(month: pd.Period) -> Chunk:
        wind = archive.chunk(month, tile)
        if not np.array_equal(wind.cells, cells):
            wind = wind.select(cells)
        for name in variables:
            wind.add_variable(name)
        return wind

    def sum_month(month: pd.Period) -> list[Floats | Integers]:
        wind = read(month)
        speed_ms = speeds_by_height({name: wind.values_ms[name] for name in variables})
        summary = summarise_month(speed_ms, slice(None), turbine_class, scales, method.gaps)
        # Only a gap needs the months around, since it may straddle two.
        if ((summary.hours_missing > 0) & (summary.hours_missing < wind.hour_count)).any():
            margin = method.gaps.max_gap_hours + 1
            before, after = read(month - 1).values_ms, read(month + 1).values_ms
            padded_ms = {
                name: np.hstack(
                    [before[name][:, -margin:], wind.values_ms[name], after[name][:, :margin]]
                )
                for name in variables
            }
            speed_ms, own_hours = speeds_by_height(padded_ms), slice(margin, -margin)
            summary = summarise_month(speed_ms, own_hours, turbine_class, scales, method.gaps)
        return [summary.full_load_hours, summary.mean_wind_speed_ms, _status(wind, variables)]

    energy, speed_ms, status = np.stack(map_in_threads(sum_month, months), axis=1)
    return CellSums(pd.PeriodIndex(months), cells, scales, energy, speed_ms, status)


def _status(wind: Chunk, variables: list[str]) -> Integers:
    """For each cell: preliminary while any hour is, and else that of the weakest whole hour."""
    statuses = [wind.statuses[name] for name in variables]
    pairs = zip(statuses[::2], statuses[1::2], strict=True)
    weakest = weakest_present(np.hstack([np.minimum(east, north) for east, north in pairs]))
    preliminary = Era5Status.PRELIMINARY.value
    is_preliminary = np.any([(one == preliminary).any(axis=1) for one in statuses], axis=0)
    return np.where(is_preliminary & (weakest > 0), preliminary, weakest)
