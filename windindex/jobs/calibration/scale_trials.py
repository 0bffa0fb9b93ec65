"""Monthly energy from the archive at a range of scales, for a series' cells and those beside."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windindex.arrays import Floats, Integers
from windindex.calibration.region_report import ScaleTrials
from windindex.index.completeness import require_heights
from windindex.index.method import IndexMethod, Series
from windindex.jobs.index.points import PointMonths, require_cells
from windindex.store.archive import Archive
from windindex.wind.grid import (
    ERA5_STEP_DEG,
    Point,
    cell_centres,
    cell_ids,
    cells_by_centre,
    tiles_of,
)


def try_scales(archive: Archive, method: IndexMethod, scales: Floats) -> list[ScaleTrials]:
    located = require_cells(archive, method)
    own = {one: np.array([located[point] for point in one.points]) for one in method.series}
    beside = {one: _cells_beside(cells) for one, cells in own.items()}
    held = archive.cells(set(tiles_of(np.concatenate(list(beside.values()))).tolist()))
    cells_of = {one: np.append(own[one], np.intersect1d(beside[one], held)) for one in own}

    # One made-up series for each class and scale lets the index's own code do the sums.
    trials: list[Series] = []
    points: dict[Point, int] = {}
    for turbine_class in dict.fromkeys(one.turbine_class for one in own):
        members = [one for one in own if one.turbine_class == turbine_class]
        cells = np.unique(np.concatenate([cells_of[one] for one in members]))
        centres = cells_by_centre(cells)
        points |= centres
        trials += [
            replace(members[0], region_id=number, scale=scale, points=tuple(centres))
            for number, scale in enumerate(scales)
        ]
    require_heights(PointMonths(archive, method, located).frame, method)
    frame = PointMonths(archive, replace(method, series=tuple(trials)), points).frame
    energy = frame.set_index(["turbine_class", "region_id", "month", "cell"])["full_load_hours"]

    found = []
    for one, cells in cells_of.items():
        table = energy.xs(one.turbine_class.name).unstack("cell")[cells].sort_index()
        values = table.to_numpy().reshape(len(scales), -1, len(cells))
        is_complete = ~np.isnan(values[0, :, : len(one.points)]).any(axis=1)
        months = pd.PeriodIndex(table.index.get_level_values("month").unique())
        found.append(ScaleTrials(one, months[is_complete], cells, values[:, is_complete]))
    return found


def _cells_beside(cells: Integers) -> Integers:
    latitude, longitude = cell_centres(cells)
    steps = (-ERA5_STEP_DEG, 0, ERA5_STEP_DEG)
    around = [cell_ids(latitude + north, longitude + east) for north in steps for east in steps]
    return np.setdiff1d(np.concatenate(around), cells)
