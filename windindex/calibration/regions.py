"""Fits the regions' speed scales and a class's seasonal factors to a reference index."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from windindex.arrays import Flags, Floats
from windindex.calibration.comparison import slope_and_correlation
from windindex.index.method import Series
from windindex.index.regional import point_index_pct

SCALE_RANGE = (0.4, 1.2)
TRIAL_SCALES = np.linspace(*SCALE_RANGE, 17)
MIN_MONTHS = 12
MIN_YEARS_FOR_SEASONS = 3


@dataclass(frozen=True)
class Target:
    """One series, over the months that it shares with the reference."""

    series: Series
    months: pd.PeriodIndex
    reference_pct: Floats
    is_used: Flags
    """False for the reference's outages."""
    energy: CubicSpline
    """From a scale, to energy as months by points."""

    def index_pct(self, scale: float, factors: Sequence[float]) -> Floats:
        return np.asarray(self.point_index_pct(self.energy(scale), factors).mean(axis=1))

    def point_index_pct(self, energy: Floats, factors: Sequence[float]) -> Floats:
        """With 100 as the mean of the months in use, like `reference_pct`."""
        return point_index_pct(energy, self.months.month.to_numpy(), self.is_used, factors)

    def fit_scale(self, factors: Sequence[float]) -> float | None:
        """Where our index on the reference has slope 1. A higher scale flattens it."""

        def excess_slope(scale: float) -> float:
            ours = self.index_pct(scale, factors)
            return (
                slope_and_correlation(self.reference_pct[self.is_used], ours[self.is_used])[0] - 1
            )

        low, high = SCALE_RANGE
        if not excess_slope(low) > 0 > excess_slope(high):
            return None
        return float(brentq(excess_slope, low, high, xtol=1e-5))


def can_fit_seasons(targets: Sequence[Target]) -> bool:
    """With few years, twelve factors would only soak up the weather of those years."""
    months = {month for target in targets for month in target.months[target.is_used]}
    years = np.bincount([month.month - 1 for month in months], minlength=12)
    return bool(years.min() >= MIN_YEARS_FOR_SEASONS)


def fit_seasons(targets: Sequence[Target], start: Sequence[float]) -> list[float]:
    """Scales and factors both shape the seasons, so they are fitted in turns until they settle.

    The factors' level cancels in the index. It is kept at that of `start`.
    """
    factors = np.array(start)
    for _ in range(200):
        sums = np.zeros((2, 12))
        for target in targets:
            scale = target.fit_scale(factors.tolist()) or target.series.scale
            ours = target.index_pct(scale, factors.tolist())
            calendar_month = target.months.month.to_numpy() - 1
            sums += [
                np.bincount(calendar_month, v * target.is_used, 12)
                for v in (target.reference_pct, ours)
            ]
        moved = factors * sums[0] / sums[1]
        moved *= np.mean(start) / moved.mean()
        has_settled, factors = np.abs(moved - factors).max() < 2e-5, moved
        if has_settled:
            break
    return list(factors.round(3).tolist())
