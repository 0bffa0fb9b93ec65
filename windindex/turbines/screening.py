"""Before a fit: the lag of the turbine's clock, and the hours when it did not run normally."""

import numpy as np
import pandas as pd

from windindex.arrays import Flags, Floats, Integers
from windindex.turbines.curve import learn_curve
from windindex.turbines.model import Weather
from windindex.wind.months import month_ordinals

MAX_LAG_HOURS = 14
_SUMMER_MONTHS = range(3, 10)
_MIN_IN_BIN = 20
_FAR_SCATTERS = 1.5
_BAD_MONTH_SHARE = 0.6


def is_summer(hours: Integers) -> Flags:
    """April to October: near enough the season of summer time, or of its absence in the south."""
    return np.isin(month_ordinals(hours) % 12, _SUMMER_MONTHS)


def clock_lags_hours(hours: Integers, power_kw: Floats, weather: Weather) -> tuple[int, int]:
    """How far the stamps run ahead of the wind's, in winter and in summer.

    Each is the lag within ±14 h at which P(t) has the most covariance with the power that the wind
    at t − lag implies. A season with under 500 hours gets 0. Our own method; see
    docs/calibration.md.
    """
    first = hours[0] - MAX_LAG_HOURS
    speed_ms = pd.Series(weather.speed_ms, weather.hours).reindex(
        range(first, hours[-1] + MAX_LAG_HOURS + 1)
    )
    at = hours - first
    has_wind = speed_ms.notna().to_numpy()[at]
    curve = learn_curve(speed_ms.to_numpy()[at][has_wind], power_kw[has_wind])
    expected_kw = curve(speed_ms.to_numpy())
    lags = np.arange(-MAX_LAG_HOURS, MAX_LAG_HOURS + 1)
    found = []
    for season in (~is_summer(hours), is_summer(hours)):
        if (season & has_wind).sum() < 500:
            found.append(0)
            continue
        # The wind's day cycle is the part most in error, so each hour of the day loses its mean.
        hour = hours[season] % 24
        own_kw = (
            power_kw[season]
            - (np.bincount(hour, power_kw[season]) / np.bincount(hour).clip(1))[hour]
        )
        scores = [np.nanmean(own_kw * expected_kw[at[season] - lag]) for lag in lags]
        found.append(int(lags[np.argmax(scores)]))
    return found[0], found[1]


def experienced_power_kw(weather: Weather, power_kw: Floats) -> Floats:
    """The median power at each hour's speed and 30° sector.

    Speeds are in bins of 0.5 m/s. A bin with under 20 hours in the sector takes all sectors'
    median.
    """
    speed_bin = (2 * weather.speed_ms).astype(int)
    power = pd.Series(power_kw)
    in_sector = power.groupby(speed_bin * 13 + weather.direction // 3)
    overall = power.groupby(speed_bin).transform("median")
    return (
        in_sector.transform("median")
        .where(in_sector.transform("size") >= _MIN_IN_BIN, overall)
        .to_numpy()
    )


def find_outliers(weather: Weather, power_kw: Floats, expected_kw: Floats) -> Flags:
    """Stops and curtailment: hours further under the expected power than its error explains.

        curtailed:  E − P > max(1.5 · s, 0.3 · E + 0.02 · top)
        stopped:    E − P > max(3 · s, 0.02 · top), and P ≤ 0.002 · top

    P is `power_kw`, top its 99.9th percentile, and E `expected_kw`. s is 1.4826 · median |E − P|
    among hours of like E. A stop takes in the idle hours around it. Only low hours go, so on coarse
    wind the rest are biased high. The step is from EMD, "DK-Vindindeks 2020", and the limits are
    our own; see docs/calibration.md.
    """
    top_kw = np.quantile(power_kw, 0.999)
    shortfall_kw = expected_kw - power_kw
    level = (20 * expected_kw / top_kw).astype(int)
    scatter_kw = (
        1.4826 * pd.Series(np.abs(shortfall_kw)).groupby(level).transform("median").to_numpy()
    )
    is_far_under = shortfall_kw > np.maximum(
        _FAR_SCATTERS * scatter_kw, 0.3 * expected_kw + 0.02 * top_kw
    )
    is_idle = power_kw <= 0.002 * top_kw
    is_stop = is_idle & (shortfall_kw > np.maximum(3 * scatter_kw, 0.02 * top_kw))
    # A stop goes on for as long as the turbine stays idle, also through weaker wind.
    spell = np.cumsum(~is_idle)
    is_in_stop = is_idle & np.isin(spell, spell[is_stop]) & (expected_kw > 0.01 * top_kw)
    return np.asarray(is_far_under | is_in_stop)


def find_bad_months(weather: Weather, power_kw: Floats, expected_kw: Floats) -> Flags:
    """For each hour, whether its month's Σ power / Σ expected is under 0.6 of the median."""
    sums = pd.DataFrame({"made": power_kw, "expected": expected_kw}).groupby(weather.month).sum()
    share = sums["made"] / sums["expected"]
    return np.isin(weather.month, share.index[share < _BAD_MONTH_SHARE * share.median()])
