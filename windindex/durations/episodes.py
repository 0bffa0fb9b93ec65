"""Runs of strong wind, and their rates in a year with every season in its due share."""

from dataclasses import dataclass

import numpy as np

from windindex.arrays import Flags, Floats, Integers
from windindex.durations.periods import month_numbers
from windindex.units import HOURS_PER_YEAR

_MONTH_HOURS = 24 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Less than this says too little of a calendar month to stand for all of it.
_LEAST_MONTH_HOURS = 7 * 24


@dataclass(frozen=True)
class Episodes:
    step_hours: int
    hours: Integers
    is_strong: Flags
    month: Integers
    """This and the two above are for each observation. Months count from 1970-01."""
    first: Integers
    """For each episode, the position of its first observation."""
    length_hours: Integers
    month_weight: Floats
    """What one event of each calendar month adds to a yearly rate; 0 for a month not observed."""
    stretch: float
    """A year over the calendar months that are observed. The weights include it."""

    @property
    def weight(self) -> Floats:
        """The same, for each episode."""
        return self.month_weight[self.month[self.first] % 12]

    def per_month(self, positions: Integers | Flags) -> Floats:
        """The yearly rate of the chosen observations, by calendar month."""
        return np.bincount(self.month[positions] % 12, minlength=12) * self.month_weight

    @property
    def hours_per_year(self) -> float:
        return float(self.step_hours * self.per_month(self.is_strong).sum())

    @property
    def episodes_per_year(self) -> float:
        return float(self.weight.sum())

    def count_cut_by_gaps(self) -> int:
        last = self.first + self.length_hours // self.step_hours - 1
        is_gap = np.diff(self.hours) != self.step_hours
        return int((np.append(False, is_gap)[self.first] | np.append(is_gap, False)[last]).sum())


def find_episodes(hours: Integers, is_strong: Flags, step_hours: int) -> Episodes:
    """n observations in a row last n steps. A gap ends an episode."""
    goes_on = is_strong[:-1] & is_strong[1:] & (np.diff(hours) == step_hours)
    first = np.flatnonzero(is_strong & ~np.append(False, goes_on))
    last = np.flatnonzero(is_strong & ~np.append(goes_on, False))
    month = month_numbers(hours)
    counts = np.bincount(month - month[0])
    observed_hours = step_hours * np.bincount((np.arange(len(counts)) + month[0]) % 12, counts, 12)
    is_seen = observed_hours >= min(_LEAST_MONTH_HOURS, observed_hours.max())
    weight = np.where(is_seen, _MONTH_HOURS / np.maximum(observed_hours, 1), 0)
    stretch = HOURS_PER_YEAR / _MONTH_HOURS[is_seen].sum()
    length_hours = step_hours * (last - first + 1)
    return Episodes(
        step_hours, hours, is_strong, month, first, length_hours, stretch * weight, stretch
    )
