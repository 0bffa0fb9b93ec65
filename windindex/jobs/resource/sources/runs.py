"""A map from weighted mesoscale runs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from config.maps import MapJob
from windindex.errors import InputError
from windindex.formats.gis import map_grid, mesoscale_runs
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import MapGrid
from windindex.jobs.resource.layers import Layer
from windindex.jobs.resource.sources.common import (
    Weibulls,
    clipped,
    displacement_layer,
    require_heights_within,
)
from windindex.notes import Note
from windindex.resource.mesoscale import at_height
from windindex.wind.weibull import fit_moments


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
        mean_ms, mean_cube = sums[:, :, rows - rows.min()][..., columns - columns.min()]
        levels_m, displacement_m = np.array(self.layout.levels_m), self.displacement.read(part)
        return [
            fit_moments(
                at_height(mean_ms, levels_m, height_m - displacement_m),
                at_height(np.cbrt(mean_cube), levels_m, height_m - displacement_m) ** 3,
            )
            for height_m in heights_m
        ]


def run_source(job: MapJob, path: Path, area: Area | None, work: Path) -> RunSource:
    weights = mesoscale_runs.read_run_list(path)
    first, *others = weights
    layout = mesoscale_runs.read_layout(first)
    for other in others:
        if mesoscale_runs.read_layout(other) != layout:
            raise InputError(
                f"{other}: has another grid or other heights than {first}. Make them alike."
            )
    require_heights_within(job, layout.levels_m[0], layout.levels_m[-1], str(first))
    whole = MapGrid.through(
        map_grid.checked_crs(layout.crs), np.array(layout.x), np.array(layout.y), 0, str(first)
    )
    if (whole.height, whole.width) != (len(layout.y), len(layout.x)):
        raise InputError(f"{first}: its x and y must be evenly spaced.")
    grid = whole.part(clipped(whole, area))
    notes = [Note("no displacement is given, so all ground counts as open")] * (
        not (job.displacement or job.canopy)
    )
    return RunSource(grid, weights, layout, displacement_layer(job, grid, work, None), notes)
