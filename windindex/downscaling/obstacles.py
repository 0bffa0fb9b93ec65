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
    """The loss of speed behind a long fence, as a share of the free speed at the height of its top.

        K    = 2 · 0.4² / ln(h / z0)
        η    = (z / h) · (K · x / h)^(−1 / 2.14)
        loss = 9.75 · (1 − P) · (h / x) · η · exp(−0.67 · η^1.5)

    We have the formula at second hand, and have not compared it with measurements.

    Parameters
    ----------
    distance_m : float or numpy.ndarray
        x, downwind of the fence. The formula holds from 5h on.
    height_m : float
        z, the height at which the wind is wanted.
    obstacle_m : float
        h, the height of the fence.
    porosity : float
        P, from 0 for a wall to 1 for no fence at all.
    roughness_m : float or numpy.ndarray
        The ground's roughness length z0.

    Returns
    -------
    numpy.ndarray
        The loss. NaN where x is NaN, or z0 is over h.

    References
    ----------
    Perera (1981), "Shelter behind two-dimensional solid and porous fences".
    """
    spreading = 2 * KARMAN**2 / np.log(obstacle_m / roughness_m)
    eta = height_m / obstacle_m * (spreading * distance_m / obstacle_m) ** (-1 / 2.14)
    return np.asarray(
        9.75 * (1 - porosity) * obstacle_m / distance_m * eta * np.exp(-0.67 * eta**1.5)
    )


def shelter_by_sector(
    obstacles: Sequence[Obstacle], height_m: float, roughness_m: Floats
) -> Floats:
    """The share of each sector's speed at `height_m` that is lost, as a mean over rays 0.5° apart.

        loss on a ray = min(Σ `speed_deficit` · ln(h / z0) / ln(z / z0), 0.8)

    The sum is over the obstacles that the ray meets, each of height h. The logarithms turn a share
    of the speed at h into one at z, which is `height_m`. z0 is the sector's `roughness_m`, but at
    most h / 10. The sum and the limits are our own.
    """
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
