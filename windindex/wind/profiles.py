"""Wind speed against height: ERA5's power law, the log profile and the geostrophic drag law."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from windindex.arrays import Floats

KARMAN = 0.40
SEA_ROUGHNESS_M = 0.0002
EARTH_ROTATION_PER_S = 7.2921e-5
_DRAG_A, _DRAG_B = 1.8, 4.5


def heights_needed_m(height_m: float) -> tuple[int, ...]:
    return (int(height_m),) if height_m in (10, 100) else (10, 100)


def power_law_speed(speed_ms_by_height_m: Mapping[int, Floats], height_m: float) -> Floats:
    """Speed on each hour's own power law: u10^(1−p) · u100^p, with p = log10(height / 10 m).

    NaN wherever a height that is needed has NaN.
    """
    if height_m in (10, 100):
        return speed_ms_by_height_m[int(height_m)]
    weight = math.log10(height_m / 10)
    return speed_ms_by_height_m[10] ** (1 - weight) * speed_ms_by_height_m[100] ** weight


def coriolis_per_s(latitude_deg: ArrayLike) -> Floats:
    return np.asarray(2 * EARTH_ROTATION_PER_S * np.sin(np.radians(latitude_deg)))


def geostrophic_speed(
    speed_ms: ArrayLike, height_m: ArrayLike, roughness_m: ArrayLike, latitude_deg: float
) -> Floats:
    """The speed above the boundary layer that drives this speed, in neutral air."""
    friction_ms = KARMAN * np.asarray(speed_ms) / np.log(np.divide(height_m, roughness_m))
    return np.asarray(friction_ms * _drag_law(friction_ms, roughness_m, latitude_deg))


def _drag_law(friction_ms: Floats, roughness_m: ArrayLike, latitude_deg: float) -> Floats:
    """The geostrophic speed over the friction velocity."""
    rossby = friction_ms / (np.abs(coriolis_per_s(latitude_deg)) * np.asarray(roughness_m))
    return np.asarray(np.hypot(np.log(rossby) - _DRAG_A, _DRAG_B) / KARMAN)


def move_speed(
    speed_ms: ArrayLike,
    height_m: ArrayLike,
    roughness_m: ArrayLike,
    to_height_m: ArrayLike,
    to_roughness_m: ArrayLike,
    latitude_deg: float,
) -> Floats:
    """The speed at another height and roughness, under the same geostrophic wind."""
    geostrophic_ms = geostrophic_speed(speed_ms, height_m, roughness_m, latitude_deg)
    friction_ms = geostrophic_ms / 30
    # Each round cuts the error about tenfold.
    for _ in range(10):
        friction_ms = geostrophic_ms / _drag_law(friction_ms, to_roughness_m, latitude_deg)
    return np.asarray(friction_ms / KARMAN * np.log(np.divide(to_height_m, to_roughness_m)))
