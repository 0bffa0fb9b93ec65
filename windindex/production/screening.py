"""Finds the months of downtime, late readings and running totals in metered production."""

import numpy as np
import pandas as pd

from windindex.arrays import Flags, Floats

_RISES_OF_A_YEAR = 10

_LOSS_RANGE = (0.15, 0.40)
_SPREADS = 3
_EXCESS = 1.7
_MIN_FOR_TREND = 36


def rising_months(production: pd.DataFrame) -> "pd.Series[int]":
    """How often each turbine's figure rises, or 0 if it also falls as a running total cannot.

    `production` is turbines by months. A total starts anew in January, or, if the record is long
    enough to show it, in any one calendar month.
    """
    figures = production.T.sort_index()
    steps = figures - figures.ffill().shift()
    calendar_month = pd.PeriodIndex(figures.index).month
    falls_in = (steps < 0).groupby(calendar_month).any()
    rises = (steps > 0).sum()
    restarts = falls_in.drop(index=1, errors="ignore").sum() == 0
    restarts |= (falls_in.sum() == 1) & (rises >= _RISES_OF_A_YEAR)
    return rises.where(restarts & (rises >= 0.7 * (steps >= 0).sum()), 0)


def upper_spread(values: Floats, level: float) -> float:
    """The standard deviation of the upper half, mirrored. Outages only lower production."""
    above = values[values >= level] - level
    return float(np.sqrt(np.mean(above**2))) if above.size else 0.0


def find_downtime(production: Floats, index_pct: Floats, years: Floats) -> Flags:
    """Flag the months in which the turbine stood still for long.

    Divide each month's production by its index. Outages only lower this ratio, so its noise is
    taken from the months above the median, or above a Theil-Sen line in a record of three years.
    A month about three standard deviations lower counts as downtime. A shortfall under 15 % never
    does, and one over 40 % always does.
    """
    ratio = production / np.maximum(index_pct, 1e-9)
    is_down = ratio <= 0.2 * np.quantile(ratio, 0.75)
    if is_down.all():
        return is_down
    # Few months tell the scatter poorly. This follows Student's t at the same chance.
    spreads = _SPREADS * (1 + 8 / len(ratio))
    for _ in range(3):
        slope = _median_slope(years[~is_down], ratio[~is_down])
        line = slope * years + np.median((ratio - slope * years)[~is_down])
        goodness = ratio / line
        is_down = goodness < 1 - np.clip(spreads * upper_spread(goodness, 1), *_LOSS_RANGE)
    return np.asarray(is_down)


def find_implausible(production: Floats, index_pct: Floats, years: Floats) -> Flags:
    """Downtime, and months with so much that they must hold a late reading or a wrong figure."""
    ratio = production / np.maximum(index_pct, 1e-9)
    is_out = np.asarray(ratio > _EXCESS * np.quantile(ratio, 0.75))
    is_out[~is_out] = find_downtime(production[~is_out], index_pct[~is_out], years[~is_out])
    return is_out


def trend_pct_per_year(ratio: Floats, years: Floats) -> tuple[float, float]:
    """The slope as a share of the mean, and its standard error. NaN under two years of months.

    Each month is compared with the same month of other years, so seasons add no trend.
    """
    calendar_month = np.rint(12 * years).astype(int) % 12
    count = np.bincount(calendar_month)[calendar_month]
    x, y = (v - np.bincount(calendar_month, v)[calendar_month] / count for v in (years, ratio))
    degrees_of_freedom = len(years) - len(set(calendar_month)) - 1
    if degrees_of_freedom < 9:
        return np.nan, np.nan
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / degrees_of_freedom / (x @ x))
    return float(100 * slope / ratio.mean()), float(100 * error / ratio.mean())


def _median_slope(years: Floats, ratio: Floats) -> float:
    if len(years) < _MIN_FOR_TREND:
        return 0.0
    from scipy.stats import theilslopes

    return float(theilslopes(ratio, years).slope)
