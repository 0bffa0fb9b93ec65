"""Splits a record by its step between observations, and fills single gaps from a neighbour."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from windindex.arrays import Flags, Floats, Integers
from windindex.errors import InputError
from windindex.wind.months import describe_months
from windindex.wind.series import WindSeries, concurrent, ratio_through_origin

STEPS_HOURS = (1, 3, 6)
_MIN_SYNOPTIC_SHARE = 0.75
_MIN_MONTH_OBSERVATIONS = 24
_MIN_PERIOD_HOURS = 90 * 24
_MIN_NEIGHBOUR_MS = 1.0
_MAX_RATIO_OVER_USUAL = 1.5


@dataclass(frozen=True)
class Period:
    """The months of a record that share a step. They need not follow each other."""

    series: WindSeries
    step_hours: int
    lacks_term: bool
    """Whether one time of day is always missing, as 00 UTC often was."""
    is_filled: Flags

    @property
    def hours(self) -> Integers:
        return self.series.time_s // 3600

    @property
    def label(self) -> str:
        months = np.unique(month_numbers(self.hours))
        ends = describe_months(pd.PeriodIndex.from_ordinals(months[[0, -1]], freq="M"))
        return ends.replace(", ", " to ")


def month_numbers(hours: Integers) -> Integers:
    """Months since 1970-01, for rising hours."""
    first, last = hours[[0, -1]].astype("datetime64[h]").astype("datetime64[M]")
    months = np.arange(first, last + 2)
    starts = np.searchsorted(hours, months.astype("datetime64[h]").astype(np.int64))
    return np.repeat(months[:-1].astype(np.int64), np.diff(starts))


def split_by_step(series: WindSeries) -> list[Period]:
    """Oldest first. Each month keeps the observations at its step's synoptic hours."""
    hourly = series.on_the_hour()
    hours = hourly.time_s // 3600
    month = month_numbers(hours)
    month = month - month[0]
    counts = np.bincount(24 * month + hours % 24, minlength=24 * (month[-1] + 1)).reshape(-1, 24)
    step, phase, share = _best_schedules(counts)[:, month]
    is_on_schedule = (share >= _MIN_SYNOPTIC_SHARE) & (hours % step == phase)
    kind = np.where(is_on_schedule, 2 * step + (share < 1), 0).astype(int)
    periods = []
    for code in np.flatnonzero(np.bincount(kind)[1:]) + 1:
        part = hourly.take(np.flatnonzero(kind == code))
        periods.append(
            Period(part, int(code // 2), bool(code % 2), np.zeros(len(part.time_s), bool))
        )
    if not periods:
        raise InputError(
            f"{series.source}: has too few observations, or only at a few times of day. Durations "
            "need one every 1, 3 or 6 hours, for a day or more."
        )
    # A few odd weeks in a long record would give a yearly rate that means nothing.
    observed_hours = [len(period.hours) * period.step_hours for period in periods]
    min_hours = min(_MIN_PERIOD_HOURS, 0.02 * sum(observed_hours))
    periods = list(compress(periods, np.greater_equal(observed_hours, min_hours)))
    return sorted(periods, key=lambda period: period.hours[0])


def _best_schedules(counts: Integers) -> Floats:
    """Step, first hour, and share of synoptic hours seen, from each month's counts by hour."""
    is_regular = counts > 0.4 * counts.max(axis=1, keepdims=True)
    grids = np.array([(step, phase) for step in STEPS_HOURS for phase in range(step)])
    shares = np.array([is_regular[:, phase::step].mean(axis=1) for step, phase in grids])
    best = np.vstack([grids[shares.argmax(axis=0)].T, shares.max(axis=0)])
    # A few observations say nothing of the step, so such a month follows the last sound one.
    sound = np.flatnonzero(counts.sum(axis=1) >= _MIN_MONTH_OBSERVATIONS)
    if not sound.size:
        return best
    earlier = np.searchsorted(sound, np.arange(len(counts)), "right") - 1
    return np.asarray(best[:, sound[np.maximum(earlier, 0)]])


def fill_from_neighbour(period: Period, neighbour: WindSeries) -> Period:
    """Fill single missing observations of the station V from its neighbour S.

        V(t) = S(t) · ½ · (V(t − step) / S(t − step) + V(t + step) / S(t + step))

    The formula is from Harstveit, "Vindobservasjoner fra Vigra". The guards against a weak S are
    our own: under 1 m/s the stations' overall ratio stands in for V / S, and V / S never passes 1.5
    times that ratio. A gap stays where S lacks any of the three times. Filled values have no
    direction.
    """
    own, step_s = period.series, 3600 * period.step_hours
    shared_own, shared_other = concurrent(own, neighbour)
    if not shared_other.speed_ms.any():
        return period
    usual_ratio = ratio_through_origin(shared_other.speed_ms, shared_own.speed_ms)
    hourly = neighbour.on_the_hour()
    other_ms = pd.Series(hourly.speed_ms, hourly.time_s)
    beside_ms = other_ms.reindex(own.time_s).to_numpy()
    ratio = own.speed_ms / np.maximum(beside_ms, _MIN_NEIGHBOUR_MS)
    ratio[beside_ms < _MIN_NEIGHBOUR_MS] = usual_ratio
    ratio = ratio.clip(max=_MAX_RATIO_OVER_USUAL * usual_ratio)

    before = np.flatnonzero(np.diff(own.time_s) == 2 * step_s)
    time_s = own.time_s[before] + step_s
    filled_ms = other_ms.reindex(time_s).to_numpy() * (ratio[before] + ratio[before + 1]) / 2
    can_fill = ~np.isnan(filled_ms)
    at = before[can_fill] + 1
    series = replace(
        own,
        time_s=np.insert(own.time_s, at, time_s[can_fill]),
        speed_ms=np.insert(own.speed_ms, at, filled_ms[can_fill]),
        direction_deg=np.insert(own.direction_deg, at, np.nan),
    )
    lacks_term = period.lacks_term and can_fill.sum() < 0.9 * len(can_fill)
    return Period(
        series, period.step_hours, bool(lacks_term), np.insert(period.is_filled, at, True)
    )
