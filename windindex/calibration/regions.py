"""Fits the regions' speed scales and a class's seasonal factors to a reference index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, least_squares, minimize_scalar

from windindex.arrays import Flags, Floats, Integers
from windindex.calibration.comparison import rms, slope_and_correlation
from windindex.index.method import Series
from windindex.index.regional import point_index_pct

SCALE_RANGE = (0.4, 1.2)
TRIAL_SCALES = np.linspace(*SCALE_RANGE, 17)
MIN_MONTHS = 12
MIN_YEARS_FOR_SEASONS = 3
ABOUT_AS_WELL = 1.05
"""A scale fits about as well as another if its RMS error is at most this multiple."""

_SCALE_STEP = 0.005
_FACTOR_RANGE = (0.01, 2.0)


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

    @property
    def factors(self) -> tuple[float, ...]:
        """The present seasonal factors."""
        return self.series.turbine_class.seasonal_factors

    @cached_property
    def calendar_month(self) -> Integers:
        return np.asarray(self.months.month)

    def without(self, is_left_out: Flags) -> "Target":
        """The same with fewer months in use, and 100 as the mean of those."""
        is_used = self.is_used & ~is_left_out
        level_pct = self.reference_pct[is_used].mean() if is_used.any() else 100
        return replace(self, reference_pct=100 * self.reference_pct / level_pct, is_used=is_used)

    def errors_pct(self, scale: float, factors: Sequence[float]) -> Floats:
        """Our index less the reference, in the months in use."""
        return (self.index_pct(scale, factors) - self.reference_pct)[self.is_used]

    def index_pct(self, scale: float, factors: Sequence[float]) -> Floats:
        return np.asarray(self.point_index_pct(self.energy(scale), factors).mean(axis=1))

    def point_index_pct(self, energy: Floats, factors: Sequence[float]) -> Floats:
        """With 100 as the mean of the months in use, like `reference_pct`."""
        return point_index_pct(energy, self.calendar_month, self.is_used, factors)

    def fit_scale(self, factors: Sequence[float]) -> float | None:
        """The scale s at which our index I, regressed on the reference R, has slope 1.

            cov(R, I(s)) / var(R) = 1,    over the months in use

        A higher scale flattens I. None if no scale from 0.4 to 1.2 does it. This is the rule of
        EMD, "DK-Vindindeks 2020". It leaves I with 1 / r times the swing of R, which is too much
        where the correlation r is low.
        """

        def excess_slope(scale: float) -> float:
            ours = self.index_pct(scale, factors)
            return (
                slope_and_correlation(self.reference_pct[self.is_used], ours[self.is_used])[0] - 1
            )

        low, high = SCALE_RANGE
        if not excess_slope(low) > 0 > excess_slope(high):
            return None
        return float(brentq(excess_slope, low, high, xtol=1e-5))

    def least_rms_scale(self, factors: Sequence[float]) -> float | None:
        """The scale from 0.4 to 1.2 with the least RMS of `errors_pct`.

        None if the error still falls at an end of the range. Our own rule; see docs/calibration.md.
        """

        def error_pct(scale: float) -> float:
            return rms(self.errors_pct(scale, factors))

        best = int(np.nanargmin([error_pct(scale) for scale in TRIAL_SCALES]))
        around = TRIAL_SCALES[max(best - 1, 0) : best + 2]
        scale = float(minimize_scalar(error_pct, bounds=(around[0], around[-1])).x)
        return scale if _is_inside_range(scale) else None

    def scales_about_as_good(self, scale: float, factors: Sequence[float]) -> tuple[float, float]:
        """The lowest and the highest scale that fit about as well as `scale`, or better."""
        limit_pct = ABOUT_AS_WELL * rms(self.errors_pct(scale, factors))
        low, high = SCALE_RANGE
        others = np.arange(low, high + _SCALE_STEP / 2, _SCALE_STEP).round(3).tolist()
        good = [scale, *(one for one in others if rms(self.errors_pct(one, factors)) <= limit_pct)]
        return min(good), max(good)


def _is_inside_range(scale: float) -> bool:
    return SCALE_RANGE[0] + 1e-3 < scale < SCALE_RANGE[1] - 1e-3


def fit_scales_and_seasons(
    targets: Mapping[int, Target],
) -> tuple[dict[int, float], tuple[float, ...] | None]:
    """A scale s for each target and twelve factors f for all, with the least squared error.

        cost = Σ (index(s, f) − reference)² + Σ (f − present f)²,    in index points

    A target whose scale ends at a limit of the range is left out, since the factors would make
    up for it. With none left there are no factors. They keep the mean of the present ones. Our own
    method; see docs/calibration.md.
    """
    if not targets:
        return {}, None
    start = np.mean([target.factors for target in targets.values()], axis=0)

    def residuals(values: Floats) -> Floats:
        factors, scales = values[:12], values[12:]
        errors = [
            target.errors_pct(scale, factors.tolist())
            for target, scale in zip(targets.values(), scales, strict=True)
        ]
        # This slight pull settles what the data leave open: the level, and a month that is absent.
        return np.concatenate([*errors, factors - start])

    low, high = np.transpose([_FACTOR_RANGE] * 12 + [SCALE_RANGE] * len(targets))
    first_guess = np.clip([*start, *(one.series.scale for one in targets.values())], low, high)
    values = least_squares(residuals, first_guess, bounds=(low, high), ftol=1e-6).x
    scales = dict(zip(targets, values[12:].tolist(), strict=True))
    inside = {key: targets[key] for key, scale in scales.items() if _is_inside_range(scale)}
    if len(inside) < len(targets):
        return fit_scales_and_seasons(inside)
    factors = np.clip(values[:12] * start.mean() / values[:12].mean(), *_FACTOR_RANGE)
    return scales, tuple(factors.round(3).tolist())


def can_fit_seasons(targets: Sequence[Target]) -> bool:
    """With few years, twelve factors would only soak up the weather of those years."""
    months = {month for target in targets for month in target.months[target.is_used]}
    years = np.bincount([month.month - 1 for month in months], minlength=12)
    return bool(years.min() >= MIN_YEARS_FOR_SEASONS)


def fit_seasons(targets: Sequence[Target], start: Sequence[float]) -> list[float]:
    """Scales and factors both shape the seasons, so they are fitted in turns until they settle.

        new factor = factor · Σ reference / Σ our index,    over a calendar month of all targets

    Each turn first takes the scales of slope 1. The factors' level cancels in the index, and is
    kept at that of `start`. The ratio is that of EMD, "DK-Vindindeks 2020".
    """
    factors = np.array(start)
    for _ in range(200):
        sums = np.zeros((2, 12))
        for target in targets:
            scale = target.fit_scale(factors.tolist()) or target.series.scale
            ours = target.index_pct(scale, factors.tolist())
            calendar_month = target.calendar_month - 1
            sums += [
                np.bincount(calendar_month, v * target.is_used, 12)
                for v in (target.reference_pct, ours)
            ]
        # With a year left out, a calendar month may be absent.
        moved = factors * np.divide(sums[0], sums[1], out=np.ones(12), where=sums[1] > 0)
        moved *= np.mean(start) / moved.mean()
        has_settled, factors = np.abs(moved - factors).max() < 2e-5, moved
        if has_settled:
            break
    return list(factors.round(3).tolist())
