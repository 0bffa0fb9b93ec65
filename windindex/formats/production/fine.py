"""Sums production by the day, the hour or less into months, with care for what is missing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import joined, say
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.production.columns import without_total
from windindex.formats.production.stamps import DAY_S, HOUR_S
from windindex.formats.production.stops import availability_from_stops
from windindex.limits import MAX_TURBINE_HOURS, require_at_most
from windindex.notes import Note
from windindex.threads import one_ahead

_MAX_MISSING = 0.1
_MONTHS_TO_NAME = 4
_MIN_AVAILABILITY_OF_A_DAY = 0.75


@dataclass(frozen=True)
class Sums:
    """As `MonthlyProduction` has them."""

    values: pd.DataFrame
    availability: pd.DataFrame
    metered: pd.DataFrame | None = None
    days: pd.DataFrame | None = None


def sum_steps(
    parts: Sequence[Mapping[str, pd.DataFrame]],
    path: Path | str,
    notes: list[Note],
    only: Sequence[str],
) -> Sums:
    """The months and the days of each table's steps.

    A part may make a turbine's steps when they are asked for, so only two turbines' are held.
    """

    def steps_of(name: str) -> pd.DataFrame:
        own = pd.concat([part[name] for part in parts if name in part])
        return without_doubles(own, name, str(path), notes)

    sums, days, power, grids_s, hour_count = {}, {}, {}, {}, 0
    every = dict.fromkeys(name for part in parts for name in part)
    for name, steps in one_ahead((name, steps_of(name)) for name in every):
        daily = _daily_sums(steps)
        by_month = daily.groupby(pd.PeriodIndex(daily.index).asfreq("M")).sum(min_count=1)
        sums[name], days[name] = _with_availability(by_month), _without_losses(daily)
        grids_s[name] = max(HOUR_S, int(steps["step_s"].max()))
        power[name] = _mean_power(steps, grids_s[name])
        hour_count += len(power[name])
        require_at_most(hour_count, MAX_TURBINE_HOURS, "hours of turbines", path)
    metered = pd.DataFrame({name: own["value"] for name, own in sums.items()}).T
    names = list(without_total(metered, notes, only).index)
    values = pd.DataFrame({name: _whole_months(sums[name], name, notes) for name in names}).T
    values = values.dropna(how="all").dropna(how="all", axis=1).sort_index(axis=1)
    if values.empty:
        days = max(own["step_s"].sum() for own in sums.values()) / DAY_S
        raise InputError(
            f"{path}: holds less than a month of production: it has {days:.3g} days of figures, "
            f"and no calendar month is {1 - _MAX_MISSING:.0%} whole. Give a fuller record."
        )
    recorded = pd.DataFrame({name: recorded_availability(sums[name]) for name in names}).T
    recorded = recorded.reindex_like(values)

    # Turbines are compared by the hour, or by the longest step if that is longer.
    grid_s = max(grids_s[name] for name in names)
    for name in names:
        if grids_s[name] != grid_s:
            power[name] = _mean_power(steps_of(name), grid_s)
    seen = _stops({name: power.pop(name) for name in names}, grid_s, path).reindex_like(values)
    if count := ((seen < 0.995) & recorded.isna() & values.notna()).any().sum():
        notes.append(
            Note(say("long runs without output show stops in {count} months", count=count))
        )
    whole_days = pd.DataFrame({name: days[name] for name in values.index}).T
    return Sums(values, recorded.fillna(seen), metered.loc[names].sort_index(axis=1), whole_days)


def sum_days(days: pd.DataFrame, notes: list[Note]) -> Sums:
    """The same for a caller's table of energy, as turbines by days."""
    middle_s = (pd.PeriodIndex(days.columns).asi8 + 0.5) * DAY_S
    steps = {
        name: pd.DataFrame({"value": own.to_numpy(), "step_s": DAY_S}, middle_s)
        .dropna()
        .assign(lost=np.nan, availability=np.nan)
        for name, own in days.dropna(how="all").iterrows()
    }
    if not steps:
        raise InputError("production has no figures.")
    return sum_steps([steps], "production", notes, list(map(str, steps)))  # type: ignore[list-item]


def recorded_availability(months: pd.DataFrame) -> "pd.Series[float]":
    """From the lost energy, and the availability that is stated apart from it."""
    delivered = months["value"].clip(lower=0)
    return (delivered / (delivered + months["lost"])).mul(months["availability"], fill_value=1)


def without_doubles(rows: pd.DataFrame, name: str, source: str, notes: list[Note]) -> pd.DataFrame:
    """In time order. Of rows that share a stamp, none can be trusted if they differ."""
    if not rows.index.is_monotonic_increasing:
        rows = rows.sort_index(kind="stable")
    starts = np.flatnonzero(np.diff(rows.index, prepend=np.inf))
    if len(starts) == len(rows):
        return rows
    values = rows["value"].to_numpy()
    differs = np.minimum.reduceat(values, starts) != np.maximum.reduceat(values, starts)
    if differs.mean() > _MAX_MISSING:
        first = pd.Timestamp(rows.index[starts[differs][0]], unit="s")
        raise InputError(
            say(
                "{source}: has two figures for {name} at {count} times, from {first}. If they are "
                "of several turbines, head their column 'turbine', or name their files like T1 "
                "and T2.[ If the time of day has a "
                "column of its own, name both with <time_columns>.]",
                source=source,
                name=name,
                count=differs.sum(),
                first=f"{first:%Y-%m-%d %H:%M}",
            )
        )
    notes.append(
        Note(
            say(
                "{name}: {count} stamps are doubled; they count once, or as missing where the "
                "figures differ ({differing})",
                name=name,
                count=(np.diff(starts, append=len(rows)) > 1).sum(),
                differing=differs.sum(),
            )
        )
    )
    return rows.take(starts[~differs])


def _daily_sums(steps: pd.DataFrame) -> pd.DataFrame:
    """Of steps in time order, by UTC day."""
    first, last = (int(steps.index[at] // DAY_S) for at in (0, -1))
    days = np.arange(first, last + 1)
    edges = steps.index.searchsorted(days * DAY_S)
    has_steps = np.diff(edges, append=len(steps)) > 0

    def total(figures: Floats) -> Floats:
        found, is_known = np.full(len(days), np.nan), ~np.isnan(figures)
        if is_known.any():
            own = np.add.reduceat(np.where(is_known, figures, 0), edges[has_steps])
            found[has_steps] = np.where(
                np.logical_or.reduceat(is_known, edges[has_steps]), own, np.nan
            )
        return found

    sums = {name: total(steps[name].to_numpy()) for name in ("value", "lost", "step_s")}
    shares, step_s = steps["availability"].to_numpy(), steps["step_s"].to_numpy()
    sums["known_s"] = total(np.where(np.isnan(shares), np.nan, step_s))
    sums["available_s"] = total(shares * step_s)
    return pd.DataFrame(sums, pd.PeriodIndex.from_ordinals(days, freq="D")).fillna({"step_s": 0})


def _with_availability(sums: pd.DataFrame) -> pd.DataFrame:
    known_s = sums["known_s"].where(sums["known_s"] > sums["step_s"] / 2)
    return sums.assign(availability=sums["available_s"] / known_s)


def _without_losses(days: pd.DataFrame) -> "pd.Series[float]":
    """What each day would have given. NaN if it lacks many steps, or lost much."""
    covered, delivered = days["step_s"] / DAY_S, recorded_availability(_with_availability(days))
    is_kept = (covered >= 1 - _MAX_MISSING) & ~(delivered < _MIN_AVAILABILITY_OF_A_DAY)
    return (days["value"].clip(lower=0) / covered / delivered.fillna(1)).where(is_kept)


def _whole_months(sums: pd.DataFrame, name: str, notes: list[Note]) -> "pd.Series[float]":
    covered = sums["step_s"] / (pd.PeriodIndex(sums.index).days_in_month * DAY_S)
    is_kept = covered >= 1 - _MAX_MISSING - 1e-9
    if len(scaled := covered[is_kept & (covered < 1)]):
        text = say(
            "scaled up {count} months for missing steps: {note}",
            count=len(scaled),
            note=_worst_gaps(scaled),
        )
        notes.append(Note(text).about(name))
    if len(dropped := covered[~is_kept]):
        text = say(
            "left out {count} months that lack over {limit_pct:.0f} % of their steps: {note}",
            count=len(dropped),
            limit_pct=100 * _MAX_MISSING,
            note=_worst_gaps(dropped),
        )
        notes.append(Note(text).about(name))
    return (sums["value"].clip(lower=0) / covered).where(is_kept)


def _worst_gaps(covered: "pd.Series[float]") -> str:
    worst = (1 - covered).nlargest(_MONTHS_TO_NAME).sort_index()
    parts = [
        say("{months} lacks {gap_pct:.3g} %", months=month, gap_pct=100 * gap)
        for month, gap in worst.items()
    ]
    if len(covered) > len(worst):
        parts.append(say("the others less"))
    return joined(parts, ", ")


def _mean_power(steps: pd.DataFrame, grid_s: int) -> "pd.Series[float]":
    """For every cell of a grid in time, from the first step's to the last's."""
    cells = steps.index.to_numpy().astype(np.int64) // grid_s
    energy, seconds = (np.bincount(cells - cells[0], steps[name]) for name in ("value", "step_s"))
    with np.errstate(invalid="ignore", over="ignore"):
        power = (energy / seconds).astype(np.float32)
    return pd.Series(power, pd.RangeIndex(cells[0], cells[-1] + 1))


def _stops(power: dict[str, "pd.Series[float]"], grid_s: int, source: object) -> pd.DataFrame:
    first = min(own.index[0] for own in power.values())
    count = max(own.index[-1] for own in power.values()) + 1 - first
    require_at_most(count * len(power), MAX_TURBINE_HOURS, "hours of turbines", source)
    names, every = list(power), np.full((len(power), count), np.nan, np.float32)
    for row, name in zip(every, names, strict=True):
        own = power.pop(name)
        row[own.index[0] - first :][: len(own)] = own
    times = pd.to_datetime((first + np.arange(count)) * grid_s, unit="s")
    return availability_from_stops(pd.DataFrame(every.T, times, names, copy=False), grid_s / HOUR_S)
