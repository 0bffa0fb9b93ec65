"""Cells' Weibull climates, gathered month by month from hourly speeds."""

import numpy as np

from windindex.arrays import Floats
from windindex.wind.weibull import fit_atlas

_BIN_MS = 0.1
_BIN_COUNT = 400


class HourlyClimate:
    def __init__(self, cell_count: int) -> None:
        self._counts = np.zeros((cell_count, _BIN_COUNT))
        self._sums = np.zeros((2, cell_count))

    def add(self, speed_ms: Floats) -> None:
        """Cells by hours. NaN is skipped."""
        is_known = ~np.isnan(speed_ms)
        speed_ms = np.where(is_known, speed_ms, 0)
        self._sums += [
            power.sum(axis=1, dtype=float) for power in (speed_ms, speed_ms * speed_ms * speed_ms)
        ]
        bins = np.minimum(speed_ms / _BIN_MS, _BIN_COUNT - 1).astype(np.intp)
        bins += _BIN_COUNT * np.arange(len(bins))[:, None]
        self._counts += np.bincount(bins[is_known], minlength=self._counts.size).reshape(
            -1, _BIN_COUNT
        )

    @property
    def hour_counts(self) -> Floats:
        return np.asarray(self._counts.sum(axis=1))

    def weibull(self) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            mean_ms, mean_cube = self._sums / self.hour_counts
            part_above = np.clip(np.arange(1, _BIN_COUNT + 1) - mean_ms[:, None] / _BIN_MS, 0, 1)
            return fit_atlas(
                mean_ms, mean_cube, np.vecdot(self._counts, part_above) / self.hour_counts
            )
