"""The shelter of buildings and hedges, after Perera (1981), as the European Wind Atlas uses it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windindex.arrays import Floats
from windindex.wind.profiles import KARMAN
from windindex.wind.series import SECTOR_COUNT, sector_index

NEAREST_IN_HEIGHTS = 5
"""The formula holds from this many obstacle heights downwind. A nearer one is taken to be there."""
_MAX_SHELTER = 0.8
_RAYS_DEG = np.arange(0.25, 360, 0.5)


class Obstacle(NamedTuple):
    """Its side that faces the mast runs clockwise from corner 1 to corner 2, as seen from there."""

    angle_1_deg: float
    distance_1_m: float
    angle_2_deg: float
    distance_2_m: float
    height_m: float
    porosity: float

    def distances_m(self) -> Floats:
        """Along each of the rays from the mast. NaN where a ray misses."""
        span = np.radians((self.angle_2_deg - self.angle_1_deg) % 360)
        turn = np.radians((_RAYS_DEG - self.angle_1_deg) % 360)
        across_m = self.distance_1_m * np.sin(turn) + self.distance_2_m * np.sin(span - turn)
        area_m2 = self.distance_1_m * self.distance_2_m * np.sin(span)
        return np.asarray(area_m2 / np.where(turn < span, across_m, np.nan))


def speed_deficit(
    distance_m: Floats | float,
    height_m: float,
    obstacle_m: float,
    porosity: float,
    roughness_m: Floats | float,
) -> Floats:
    """The loss of speed at `height_m` behind a long fence, as a share of the speed at its top."""
    spreading = 2 * KARMAN**2 / np.log(obstacle_m / roughness_m)
    eta = height_m / obstacle_m * (spreading * distance_m / obstacle_m) ** (-1 / 2.14)
    return np.asarray(
        9.75 * (1 - porosity) * obstacle_m / distance_m * eta * np.exp(-0.67 * eta**1.5)
    )


def shelter_by_sector(
    obstacles: Sequence[Obstacle], height_m: float, roughness_m: Floats
) -> Floats:
    """The share of each sector's speed that is lost. Obstacles behind each other add up."""
    sectors, lost = sector_index(_RAYS_DEG, SECTOR_COUNT), np.zeros(len(_RAYS_DEG))
    for one in obstacles:
        ground_m = np.minimum(roughness_m[sectors], one.height_m / 10)
        distance_m = np.maximum(one.distances_m(), NEAREST_IN_HEIGHTS * one.height_m)
        deficit = speed_deficit(distance_m, height_m, one.height_m, one.porosity, ground_m)
        lost += np.nan_to_num(
            deficit * np.log(one.height_m / ground_m) / np.log(height_m / ground_m)
        )
    return np.asarray(
        np.bincount(sectors, np.minimum(lost, _MAX_SHELTER)) / np.bincount(sectors), float
    )
