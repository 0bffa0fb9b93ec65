"""A generalised wind climate, taken to cells with their own roughness, hills and displacement."""

from dataclasses import dataclass

import numpy as np

from windindex.arrays import Floats
from windindex.resource import flow_model
from windindex.resource.figures import log_position
from windindex.wind.weibull import fit_moments, moment

# Linear theory can give any slow-down behind a cliff. Such cells are flagged as steep.
_MIN_SPEED_SHARE = 0.1


@dataclass(frozen=True)
class GeneralisedClimate:
    roughness_m: Floats
    height_m: Floats
    frequency: Floats
    """Roughnesses by sectors."""
    scale_ms: Floats
    """Roughnesses by heights by sectors, like `shape`."""
    shape: Floats


@dataclass(frozen=True)
class Terrain:
    """The ground of a tile. Roughness and elevation include the flow model's margin around it."""

    roughness_m: Floats
    elevation_m: Floats
    displacement_m: Floats
    cell_m: float
    north_deg: float
    """The bearing of true north on the grid."""


def local_weibull(
    climate: GeneralisedClimate, terrain: Terrain, height_m: float
) -> tuple[Floats, Floats]:
    """A and k that keep the mean and the mean cube of all sectors together.

    NaN where the height above the displacement is outside the climate's heights.
    """
    sector_count = climate.frequency.shape[1]
    directions_deg = terrain.north_deg + np.arange(sector_count) * 360 / sector_count
    level, up = log_position(height_m - terrain.displacement_m, climate.height_m)
    next_level = np.minimum(level + 1, len(climate.height_m) - 1)
    mean_ms = moment(climate.scale_ms, climate.shape, 1)
    cube_root_ms = np.cbrt(moment(climate.scale_ms, climate.shape, 3))
    roughnesses = flow_model.upwind_roughness_m(
        terrain.roughness_m, terrain.cell_m, height_m, directions_deg
    )
    speed_ups = flow_model.speed_ups(terrain.elevation_m, terrain.cell_m, height_m, directions_deg)

    sums = np.zeros((3, *level.shape))
    for sector, (roughness_m, speed_up) in enumerate(zip(roughnesses, speed_ups, strict=True)):
        kind, rougher = log_position(
            roughness_m.clip(*climate.roughness_m[[0, -1]]), climate.roughness_m
        )
        frequency = np.interp(
            kind + rougher, np.arange(len(climate.roughness_m)), climate.frequency[:, sector]
        )
        sums[0] += frequency
        hill_factor = np.maximum(1 + speed_up, _MIN_SPEED_SHARE)
        for total, speeds_ms, power in ((sums[1], mean_ms, 1), (sums[2], cube_root_ms, 3)):
            table = speeds_ms[..., sector]
            smooth, rough = (
                (1 - up) * table[row, level] + up * table[row, next_level]
                for row in (kind, kind + 1)
            )
            speed_ms = ((1 - rougher) * smooth + rougher * rough) * hill_factor
            total += frequency * speed_ms**power
    return fit_moments(sums[1] / sums[0], sums[2] / sums[0])
