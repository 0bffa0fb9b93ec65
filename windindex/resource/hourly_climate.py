"""Cells' Weibull climates, gathered month by month from hourly speeds."""

import numpy as np

from windindex.arrays import Floats
from windindex.wind.profiles import power_law_speed
from windindex.wind.weibull import fit_atlas

_BIN_MS = 0.1
_BIN_COUNT = 400


def speed_at_height(speed_ms: dict[int, Floats], height_m: float) -> Floats:
    """Hourly speeds on the power law through ERA5's two heights, which key `speed_ms`.

    Above 100 m, u10 is raised to at least u100 / 4, so the shear exponent is at most 0.60. That
    limit is our own. See `power_law_speed` for the equation.
    """
    if height_m > 100:
        # A near calm at 10 m would give an absurd shear to extrapolate on.
        speed_ms = speed_ms | {10: np.maximum(speed_ms[10], speed_ms[100] / 4 + 1e-6)}
    return power_law_speed(speed_ms, height_m)


class HourlyClimate:
    """Running sums and a histogram for each cell, so that no hours need to be kept."""

    def __init__(self, cell_count: int) -> None:
        self._counts = np.zeros((cell_count, _BIN_COUNT))
        self._sums = np.zeros((2, cell_count))

    def add(self, speed_ms: Floats) -> None:
        """Add speeds in m/s, as an array of cells by hours. NaN is skipped."""
        is_known = ~np.isnan(speed_ms)
        speed_ms = np.where(is_known, speed_ms, 0)
        self._sums[0] += speed_ms.sum(axis=1, dtype=float)
        self._sums[1] += (speed_ms * speed_ms * speed_ms).sum(axis=1, dtype=float)
        bins = np.minimum(speed_ms / _BIN_MS, _BIN_COUNT - 1).astype(np.intp)
        bins += _BIN_COUNT * np.arange(len(bins))[:, None]
        counts = np.bincount(bins[is_known], minlength=self._counts.size)
        self._counts += counts.reshape(-1, _BIN_COUNT)

    @property
    def hour_counts(self) -> Floats:
        return np.asarray(self._counts.sum(axis=1))

    def weibull(self) -> tuple[Floats, Floats]:
        """Each cell's A in m/s and k, by the European Wind Atlas fit. NaN with no hours."""
        with np.errstate(invalid="ignore"):
            mean_ms, mean_cube = self._sums / self.hour_counts
            part_above = np.clip(np.arange(1, _BIN_COUNT + 1) - mean_ms[:, None] / _BIN_MS, 0, 1)
            share_above_mean = np.vecdot(self._counts, part_above) / self.hour_counts
            return fit_atlas(mean_ms, mean_cube, share_above_mean)
