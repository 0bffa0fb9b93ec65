"""Sums production by the day, the hour or less into months, with care for what is missing."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import joined, say
from windindex.errors import InputError
from windindex.formats.production.columns import without_total
from windindex.formats.production.figures import Figures, energy_unit, read_figures
from windindex.formats.production.hourly import Readings, require_plausible
from windindex.formats.production.stamps import (
    DAY_S,
    HOUR_S,
    calendar_columns,
    read_stamps,
    stamp_columns,
    step_lengths_s,
)
from windindex.formats.production.stops import availability_from_stops
from windindex.formats.tables.table import Table
from windindex.formats.tables.times import TimeOptions
from windindex.notes import Note, warning

_MAX_MISSING = 0.1
_MONTHS_TO_NAME = 4


def read_steps(
    table: Table, only: Sequence[str], default_name: str, unit: str | None, time: TimeOptions
) -> tuple[dict[str, pd.DataFrame], str]:
    """Each turbine's steps, labelled by their middle in seconds, and the unit of their energy.

    The columns are those of `Figures`, as energy, and `step_s`.
    """
    columns = stamp_columns(table, time)
    stamps = read_stamps(table, columns, time)
    figures = read_figures(table, [*columns, *calendar_columns(table)], only, default_name, unit)
    top = max(rows["value"].abs().max() for rows in figures.by_turbine.values())
    by_turbine = {}
    for name, rows in figures.by_turbine.items():
        time_s = stamps.time_s[rows.index].to_numpy()
        # A turbine that never ran has only its own draw, which is no fault of the file.
        if rows["value"].abs().max() > 0.02 * top:
            readings = Readings(
                time_s, rows["value"].to_numpy(), rows.index.to_numpy(), table.source
            )
            require_plausible(readings, np.inf, figures.unit or "")
        steps = _without_doubles(rows.set_axis(time_s), name, table.source, table.notes)
        step_s = step_lengths_s(steps.index.to_numpy(), stamps.mark_ends)
        if (step_s > DAY_S).any():
            raise InputError(
                f"{table.source}: {name} has a value every {step_s.max() / DAY_S:.3g} days. Give "
                "one for each month, each day or a shorter step."
            )
        middle_s = steps.index + (-step_s if stamps.mark_ends else step_s) / 2
        by_turbine[name] = steps.assign(step_s=step_s).set_axis(middle_s)
    is_hourly = all(steps["step_s"].median() == HOUR_S for steps in by_turbine.values())
    is_uniform = all((steps["step_s"] < HOUR_S).mean() < 0.01 for steps in by_turbine.values())
    unit = figures.unit or _assumed_unit(table, figures, is_hourly and is_uniform)
    if not unit.endswith("h"):
        for steps in by_turbine.values():
            steps[["value", "lost"]] = steps[["value", "lost"]].mul(
                steps["step_s"] / HOUR_S, axis=0
            )
    return by_turbine, energy_unit(unit)


def sum_months(
    parts: list[dict[str, pd.DataFrame]], path: Path, notes: list[Note], only: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Energy and availability, as turbines by months, from each sheet's steps."""
    by_turbine = {
        name: _without_doubles(
            pd.concat([part[name] for part in parts if name in part]), name, str(path), notes
        )
        for name in dict.fromkeys(name for part in parts for name in part)
    }
    sums = {name: _monthly_sums(steps) for name, steps in by_turbine.items()}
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
    seen = _stops({name: by_turbine[name] for name in names}).reindex_like(values)
    if count := ((seen < 0.995) & recorded.isna() & values.notna()).any().sum():
        notes.append(
            Note(say("long runs without output show stops in {count} months", count=count))
        )
    return values, recorded.fillna(seen)


def recorded_availability(months: pd.DataFrame) -> "pd.Series[float]":
    """Lost energy comes first, since a stated availability is often a share of the time."""
    delivered = months["value"].clip(lower=0)
    return (delivered / (delivered + months["lost"])).fillna(months["availability"])


def _assumed_unit(table: Table, figures: Figures, is_hourly: bool) -> str:
    if not (figures.is_named_power or figures.is_named_energy or is_hourly):
        raise InputError(
            say(
                "{source}: could hold mean power, or energy for each step. [Give its unit, as in "
                "<unit=kW> or <unit=kWh>.|Write the unit in the header, as in Production (kWh).]",
                source=table.source,
            )
        )
    unit = "kW" if figures.is_named_power else "kWh"
    table.notes.append(
        warning(
            say(
                "production has no unit and is taken as {unit}; [<unit> sets it|to change that, "
                "write the unit in the header, as in Production (kWh)]",
                unit=unit,
            )
        )
    )
    return unit


def _without_doubles(rows: pd.DataFrame, name: str, source: str, notes: list[Note]) -> pd.DataFrame:
    """Of rows that share a stamp, none can be trusted if they differ."""
    if rows.index.is_unique:
        return rows.sort_index()
    values = rows["value"].groupby(level=0)
    differs = values.min() != values.max()
    if differs.mean() > _MAX_MISSING:
        first = pd.to_datetime(differs.index[differs], unit="s")[0]
        raise InputError(
            f"{source}: has two figures for {name} at {differs.sum()} times, from "
            f"{first:%Y-%m-%d %H:%M}. If they are of several turbines, head their column 'turbine'."
        )
    notes.append(
        Note(
            say(
                "{name}: {count} stamps are doubled; they count once, or as missing where the "
                "figures differ ({differing})",
                name=name,
                count=(values.size() > 1).sum(),
                differing=differs.sum(),
            )
        )
    )
    return rows[~rows.index.duplicated()].sort_index()[~differs]


def _monthly_sums(steps: pd.DataFrame) -> pd.DataFrame:
    months = pd.to_datetime(steps.index, unit="s").to_period("M")
    sums = steps[["value", "lost", "step_s"]].groupby(months).sum(min_count=1)
    known_s = steps["step_s"].where(steps["availability"].notna()).groupby(months).sum()
    available_s = (steps["availability"] * steps["step_s"]).groupby(months).sum()
    sums["availability"] = (available_s / known_s).where(known_s > sums["step_s"] / 2)
    return sums.reindex(pd.period_range(months.min(), months.max())).fillna({"step_s": 0})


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


def _stops(by_turbine: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Turbines are compared by the hour, or by the longest step if that is longer."""
    grid_s = max(HOUR_S, *(int(steps["step_s"].max()) for steps in by_turbine.values()))
    power = {}
    for name, steps in by_turbine.items():
        sums = steps[["value", "step_s"]].groupby(steps.index // grid_s * grid_s).sum()
        power[name] = sums["value"] / sums["step_s"]
    frame = pd.DataFrame(power).sort_index()
    return availability_from_stops(
        frame.set_axis(pd.to_datetime(frame.index, unit="s")), grid_s / HOUR_S
    )
