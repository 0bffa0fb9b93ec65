"""What counts as strong wind, its episodes, and their yearly rates."""

import re
from dataclasses import dataclass

import numpy as np

from windindex.arrays import Flags, Floats, Integers
from windindex.durations.periods import month_numbers
from windindex.errors import InputError
from windindex.wind.units import HOURS_PER_YEAR, KNOT_MS, MAX_SPEED_MS, SPEED_UNITS_MS, speed_unit

_MONTH_HOURS = 24 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Less than this says too little of a calendar month to stand for all of it.
_MIN_MONTH_HOURS = 7 * 24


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
    """Runs of strong wind: n observations in a row last n steps. A gap ends an episode.

    The definition is from Harstveit, "Vindobservasjoner fra Vigra". The weights are our own, so
    that uneven cover of the seasons does not bias a yearly rate (docs/stations.md):

        weight of a calendar month = its hours in a year / its observed hours × stretch

    A month with under a week of data has the weight 0, and the stretch fills the year with the
    rest.
    """
    goes_on = is_strong[:-1] & is_strong[1:] & (np.diff(hours) == step_hours)
    first = np.flatnonzero(is_strong & ~np.append(False, goes_on))
    last = np.flatnonzero(is_strong & ~np.append(goes_on, False))
    month = month_numbers(hours)
    counts = np.bincount(month - month[0])
    observed_hours = step_hours * np.bincount((np.arange(len(counts)) + month[0]) % 12, counts, 12)
    is_seen = observed_hours >= min(_MIN_MONTH_HOURS, observed_hours.max())
    weight = np.where(is_seen, _MONTH_HOURS / np.maximum(observed_hours, 1), 0)
    stretch = HOURS_PER_YEAR / _MONTH_HOURS[is_seen].sum()
    length_hours = step_hours * (last - first + 1)
    return Episodes(
        step_hours, hours, is_strong, month, first, length_hours, stretch * weight, stretch
    )


@dataclass(frozen=True)
class Threshold:
    value: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Threshold":
        match = re.fullmatch(r"\s*([0-9]+(?:[.,][0-9]+)?)\s*(\D.*)", text)
        if match and (unit := speed_unit(match[2])):
            threshold = cls(float(match[1].replace(",", ".")), unit)
            if 0.5 <= threshold.speed_ms <= MAX_SPEED_MS:
                return threshold
        raise InputError(
            f"The threshold {text!r} is not a wind speed with a unit. Write it like 22kt or "
            "11.3m/s."
        )

    @property
    def speed_ms(self) -> float:
        return self.value * SPEED_UNITS_MS[self.unit]

    def is_reached(self, speed_ms: Floats) -> Flags:
        """Archives store 22 kt as 11.3 m/s, just under its exact value, so knots are rounded."""
        rounding_ms = KNOT_MS / 2 if self.unit == "kt" and self.value.is_integer() else 0
        return np.asarray(speed_ms >= self.speed_ms - rounding_ms - 1e-5)

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"
