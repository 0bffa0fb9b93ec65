"""Turbines' production at steps of an hour or less, as SCADA systems and meters export it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.production.columns import PRODUCTION, id_column, production_by_turbine
from windindex.formats.production.providers import (
    find_provider,
    has_provider_header,
    in_plain_form,
)
from windindex.formats.production.stamps import calendar_columns, has_stamps, stamp_columns
from windindex.formats.production.units import UNITS_KILO
from windindex.formats.tables.columns import matching
from windindex.formats.tables.table import read_file_tables
from windindex.formats.tables.times import (
    TimeOptions,
    read_utc_seconds,
)
from windindex.notes import Note, warning

_OVER_RATED = 1.1
_WHOLE_HOUR_S = 2400
_HIGH_CODES = (999, 999.9, 9999, 9999.9, 99_999, 999_999)
# An idle turbine draws a little power. More than this share of its top output is an error.
_MAX_DRAW = 0.1


@dataclass(frozen=True)
class Readings:
    time_s: Integers
    power_kw: Floats
    rows: Integers
    source: str


def read_readings(
    path: Path, time: TimeOptions, unit: str | None, only: Sequence[str], notes: list[Note]
) -> Iterator[tuple[str, Readings | InputError]]:
    """Each turbine's name, with its readings or what is wrong with them."""

    def rate_header(names: list[str]) -> int:
        if has_provider_header(names):
            return 2
        return has_stamps(names, time) * (1 + bool(matching(names, PRODUCTION)))

    for whole in read_file_tables(path, rate_header, "time,turbine,power_kw"):
        if (provider := find_provider(whole)) and not provider.has_production:
            notes.append(
                Note(
                    say(
                        "left out {name}, which is {provider}",
                        name=path.name,
                        provider=provider.name,
                    )
                )
            )
            continue
        table, own_time = in_plain_form(whole, only, time, prefer_power=True)
        ids, stamps = id_column(table), stamp_columns(table, own_time)
        time_s, _ = read_utc_seconds(
            table,
            replace(own_time, columns=tuple(table.header[at] for at in stamps if at is not None)),
            None if ids is None else pd.factorize(table.cells[ids])[0],
        )
        times = pd.Series(time_s, table.cells.index)
        found = production_by_turbine(
            table, [*stamps, *calendar_columns(table)], only, path.stem, unit
        )
        yield from found.errors.items()
        chosen, dropped = found.unit, np.zeros(2, int)
        is_power = matching(
            [table.header[at] for at in found.columns], r"p(avg|mean)?|.*(power|effekt).*"
        )
        for name, values in found.by_turbine.items():
            own_s = times[values.index].to_numpy()
            step_s = _local_steps_s(own_s)
            if not (chosen or is_power) and (step_s < 3600).any():
                raise InputError(
                    say(
                        "{path}: could hold power, or energy for each step. Give <unit=kW> or "
                        "<unit=kWh>.",
                        path=path,
                    )
                )
            to_kw = UNITS_KILO[chosen or "kW"] * (
                3600 / step_s if (chosen or "").endswith("h") else 1
            )
            power_kw = to_kw * values.to_numpy()
            hours, doubled_count = _by_hour(own_s, power_kw)
            dropped += doubled_count, (hours["covered_s"] < _WHOLE_HOUR_S).sum()
            yield name, Readings(own_s, power_kw, values.index.to_numpy(), str(path))
        reasons = "stamps that have two different figures", "hours with under 40 minutes of data"
        for count, reason in zip(dropped, reasons, strict=True):
            if count:
                table.notes.append(
                    Note(
                        say(
                            "left out {count} {reason} in {name}",
                            count=count,
                            reason=reason,
                            name=path.name,
                        )
                    )
                )
        if not chosen:
            table.notes.append(warning(say("production is taken as kW; <unit> says otherwise")))
        notes += [note for note in table.notes if note not in notes]


def hourly_means(parts: Sequence[Readings], rated_kw: float) -> tuple[Integers, Floats]:
    """One turbine's hours and mean power. Finer steps are averaged around each whole hour."""
    for part in parts:
        require_plausible(part, rated_kw)
    hours, _ = _by_hour(
        np.concatenate([part.time_s for part in parts]),
        np.concatenate([part.power_kw for part in parts]),
    )
    if (usual_s := hours["step_s"].median()) > 3600:
        raise InputError(
            f"it has a value every {usual_s / 3600:g} hours. Give hourly or finer data."
        )
    whole = hours["power"][hours["covered_s"] >= _WHOLE_HOUR_S]
    if whole.empty:
        raise InputError("it has no whole hour of data. Check that the file has a turbine column.")
    return whole.index.to_numpy(), whole.to_numpy()


def _by_hour(time_s: Integers, power_kw: Floats) -> tuple[pd.DataFrame, int]:
    """Each hour's mean power and seconds of data, and how many stamps had differing figures."""
    # Of rows that share a stamp, as at a change to summer time, none can be trusted if they differ.
    extremes = pd.Series(power_kw.clip(0), time_s).groupby(level=0).agg(["min", "max"])
    power = extremes["min"][extremes["min"] == extremes["max"]]
    time_s = power.index.to_numpy()
    rows = pd.DataFrame({"power": power, "step": _local_steps_s(time_s)})
    hour = (time_s + np.where(rows["step"] < 3600, 1800, 0)) // 3600
    hours = rows.groupby(hour).agg(
        power=("power", "mean"), covered_s=("step", "sum"), step_s=("step", "min")
    )
    return hours, len(extremes) - len(power)


def _local_steps_s(time_s: Integers) -> Floats:
    """The step around each time, since a meter may go from hours to quarters."""
    distinct, position = np.unique(time_s, return_inverse=True)
    ahead_s = pd.Series(distinct).diff().shift(-1)
    return np.asarray(ahead_s.rolling(13, 1, center=True).median().fillna(3600))[position]


def require_plausible(part: Readings, rated_kw: float, unit: str = "kW", top: float = 0) -> None:
    """`top` is the turbine's highest figure in its other files, since this one may be calm."""
    steps = np.diff(part.power_kw[np.argsort(part.time_s, kind="stable")])
    if (steps > 0).sum() > 100 and (steps < 0).sum() < 0.02 * (steps > 0).sum():
        raise InputError(
            f"{part.source}: its production only rises, so it looks cumulative. Give each "
            "step's own."
        )
    is_nines, top = np.isin(part.power_kw, _HIGH_CODES), max(top, highest(part.power_kw))
    for is_wrong, problem in [
        (
            is_nines & (part.power_kw > _OVER_RATED * top),
            "looks like a code for a missing value. Leave it empty",
        ),
        (
            part.power_kw < -_MAX_DRAW * max(top, part.power_kw.max()),
            "is negative. Correct it or leave it empty",
        ),
        (
            part.power_kw > _OVER_RATED * rated_kw,
            say("is over the rated {rated_kw:g} kW[. Check <unit>]", rated_kw=rated_kw),
        ),
    ]:
        if is_wrong.any():
            at = is_wrong.argmax()
            figure = f"{part.power_kw[at]:g} {unit}".strip()
            raise InputError(
                say(
                    "{source}, row {row}: {figure} {problem}.",
                    source=part.source,
                    row=part.rows[at],
                    figure=figure,
                    problem=problem,
                )
            )


def highest(figures: Floats) -> float:
    """Apart from any that could be a code for a missing value."""
    return float(np.nanmax(figures, initial=0, where=~np.isin(figures, _HIGH_CODES)))
