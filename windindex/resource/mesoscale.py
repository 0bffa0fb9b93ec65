"""A climate from a few mesoscale runs, after the MIUU method as WeatherTech describes it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.resource.figures import log_position
from windindex.wind.grid import Point
from windindex.wind.months import month_ordinals
from windindex.wind.profiles import coriolis_per_s
from windindex.wind.series import WindSeries, sector_index
from windindex.wind.weibull import fit_moments

SEASONS = ("winter", "spring", "summer", "autumn")
DIRECTION_COUNT = 16
SPEED_CLASSES = ("low", "medium", "high")
CASES = [
    f"{season}-{speed}-{direction + 1:02d}"
    for season in SEASONS
    for speed in SPEED_CLASSES
    for direction in range(DIRECTION_COUNT)
]
GRADIENT_REACH_DEG = 1.0
_SEASON_SHARES = np.array([90.25, 92, 92, 91]) / 365.25
_EARTH_RADIUS_M = 6_371_229


def list_cases(speeds_ms: Sequence[float]) -> pd.DataFrame:
    """A row for each of `CASES`, with its season, geostrophic speed and direction."""
    axes = [SEASONS, speeds_ms, np.arange(DIRECTION_COUNT) * 360 / DIRECTION_COUNT]
    cases = pd.MultiIndex.from_product(axes, names=["season", "speed_ms", "direction_deg"])
    return cases.to_frame(index=False).set_axis(CASES).reset_index(names="case")


def geostrophic_wind_ms(
    geopotential: Floats, latitude_deg: Floats, longitude_deg: Floats, at: Point
) -> tuple[Floats, Floats]:
    """The eastward and northward geostrophic wind at the point `at`, for each hour.

        u = −(dΦ / d lat) / (f · R),    v = (dΦ / d lon) / (f · R · cos lat)

    Φ is `geopotential`, as hours by cells in m²/s², and its slopes per radian are those of a plane
    fitted to the cells. f is the Coriolis parameter and R the Earth's radius. The balance fails
    near the equator. An hour with NaN in any cell gives NaN.
    """
    north = np.radians(latitude_deg - at[0])
    east = np.radians((longitude_deg - at[1] + 180) % 360 - 180)
    plane = np.column_stack([np.ones(len(north)), east, north])
    _, by_east, by_north = np.linalg.pinv(plane) @ geopotential.T
    turning = _EARTH_RADIUS_M * coriolis_per_s(at[0])
    return -by_north / turning, by_east / turning / np.cos(np.radians(at[0]))


def season_of(hours: Integers) -> Integers:
    return np.asarray((month_ordinals(hours) + 1) % 12 // 3)


def case_weights(wind: WindSeries, speeds_ms: Sequence[float]) -> Floats:
    """The share of the year that each of `CASES` stands for. The shares sum to 1.

        weight = season's share of the year × direction's share of the season's hours × w_i
        Σ w_i · G_i^n = mean(G^n) for n = 0, 1 and 3,    w_i ≥ 0

    G is the speed of the geostrophic `wind` in that season and direction, and G_i are the three
    `speeds_ms`. Where no such w exist, least squares favours the mean cube over the mean. Each
    season counts by its length, however well it is covered.

    The cases are those of the MIUU method, as WeatherTech describes it. The rule for w is our own,
    since sorting hours to the nearest speed would lose the energy of the storms; see docs/maps.md.
    """
    season = season_of(wind.time_s // 3600)
    direction = sector_index(wind.direction_deg, DIRECTION_COUNT)
    counts = np.bincount(season, minlength=len(SEASONS))
    if not counts.all():
        lacking = SEASONS[counts.argmin()]
        raise InputError(f"The geopotential has no {lacking}. Give a year or more.")
    weights = np.zeros((len(SEASONS), len(SPEED_CLASSES), DIRECTION_COUNT))
    orders, fit_weights = np.array([[0], [1], [3]]), np.array([1000, 1, 10])
    for own_season, own_direction in np.unique([season, direction], axis=1).T:
        speed_ms = wind.speed_ms[(season == own_season) & (direction == own_direction)]
        moments = (np.maximum(speed_ms, 0.01) ** orders).mean(axis=1)
        shares, _ = nnls(
            (fit_weights / moments)[:, None] * np.power(speeds_ms, orders), fit_weights
        )
        time_share = len(speed_ms) / counts[own_season] * _SEASON_SHARES[own_season]
        weights[own_season, :, own_direction] = time_share * shares / shares.sum()
    return weights.ravel()


def at_height(values: Floats, levels_m: Floats, height_m: Floats) -> Floats:
    """`values` is levels by rows by columns. Linear in log height, and NaN outside the levels."""
    level, up = log_position(height_m, levels_m)
    low, high = (
        np.take_along_axis(values, np.minimum(one, len(levels_m) - 1)[None], axis=0)[0]
        for one in (level, level + 1)
    )
    return np.asarray((1 - up) * low + up * high)


def weibull_at_height(moments: Floats, levels_m: Floats, height_m: Floats) -> tuple[Floats, Floats]:
    """Weibull A in m/s and k, from the mean speed and the mean cube at the model's levels.

    The cube is interpolated as its cube root, which follows the wind profile as a speed does.
    """
    mean_ms, root_ms = (at_height(v, levels_m, height_m) for v in (moments[0], np.cbrt(moments[1])))
    return fit_moments(mean_ms, root_ms**3)
