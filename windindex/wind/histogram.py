"""A wind climate as counts by sector and speed, and its Weibull fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from windindex.arrays import Floats, Integers
from windindex.wind.series import SECTOR_COUNT
from windindex.wind.weibull import fit_atlas, histogram_moments

SUBSETS = {"all": 1.0, "top10": 0.10, "top4": 0.04}
_LEVELS_PER_MS = 50
_BLOCK_SECONDS = 10 * 86_400
_RESAMPLES = 300


@dataclass(frozen=True)
class Histogram:
    """For each sector, rising speeds and their counts as samples by speeds.

    Sample 0 is the record itself. Any others are bootstrap resamples.
    """

    speed_ms: Sequence[Floats]
    counts: Sequence[Floats]

    def moved(self, move: Callable[[int, Floats], Floats]) -> "Histogram":
        """With each sector's speeds put through `move`, which takes the sector's index too."""
        return Histogram([move(*pair) for pair in enumerate(self.speed_ms)], self.counts)

    def totals(self) -> Floats:
        """Sectors by samples."""
        return np.array([counts.sum(axis=1) for counts in self.counts])

    def subset_shares(self) -> Floats:
        """Each sector's share of values in each subset, as subsets by sectors by samples."""
        speed_ms = np.concatenate(self.speed_ms)
        order = np.argsort(-speed_ms)
        reached = np.concatenate([counts[0] for counts in self.counts])[order].cumsum()
        positions = np.searchsorted(reached, reached[-1] * np.array(list(SUBSETS.values())) - 1e-6)
        counts = [
            [
                count @ (speeds >= min_ms)
                for speeds, count in zip(self.speed_ms, self.counts, strict=True)
            ]
            for min_ms in speed_ms[order][positions] - 1e-6
        ]
        return np.asarray(counts / np.maximum(self.totals(), 1e-12))

    def fit(self, shares: Floats) -> tuple[Floats, Floats]:
        """A in m/s and k of the highest `shares` of each sector, laid out as `subset_shares`.

        Each is a `fit_atlas` of those speeds alone, so it does not describe the tail of the whole
        climate. NaN with no spread. The subsets are those of Laursen, "Nedskalering af
        vindhastighed målt ved 06159 Røsnæs Fyr".
        """
        moments = []
        for sector, (speed_ms, counts) in enumerate(zip(self.speed_ms, self.counts, strict=True)):
            total = counts.sum(axis=1, keepdims=True)
            higher = total - counts.cumsum(axis=1)
            kept = np.clip(shares[:, sector, :, None] * total - higher, 0, counts)
            moments.append(histogram_moments(speed_ms, kept))
        return fit_atlas(*np.stack(moments, axis=2))


def count_speeds(sectors: Integers, speed_ms: Floats, time_s: Integers | None = None) -> Histogram:
    """Counts by sector in bins of 0.02 m/s, each at its own mean speed. Sector 0 is left out.

    Given `time_s`, it also holds 300 bootstrap resamples of 10-day blocks, alike for the same
    times. Whole blocks are drawn since neighbouring hours are not independent. With under six
    blocks there are no resamples. Our own addition; see docs/stations.md.
    """
    level = (speed_ms * _LEVELS_PER_MS + 0.5).astype(np.intp)
    level_count = int(level.max()) + 1
    cell = sectors * level_count + level
    size = (SECTOR_COUNT + 1) * level_count
    counts = np.bincount(cell, minlength=size)
    used = np.flatnonzero(counts)
    mean_ms = np.bincount(cell, speed_ms, size)[used] / counts[used]
    samples = counts[None, used].astype(float)
    if time_s is not None:
        block = np.append(0, np.diff(time_s // _BLOCK_SECONDS) > 0).cumsum()
        block_count = int(block[-1]) + 1
        column = (np.cumsum(counts > 0) - 1)[cell]
        by_block = np.bincount(block * len(used) + column, minlength=block_count * len(used))
        chances = np.full(block_count, 1 / block_count)
        draws = np.random.default_rng(0).multinomial(block_count, chances, _RESAMPLES)
        if block_count >= 6:
            resamples = draws.astype(float) @ by_block.reshape(block_count, -1).astype(float)
            samples = np.vstack([samples, resamples])
    starts = np.searchsorted(used, level_count * np.arange(1, SECTOR_COUNT + 1))
    return Histogram(np.split(mean_ms, starts)[1:], np.split(samples, starts, axis=1)[1:])
