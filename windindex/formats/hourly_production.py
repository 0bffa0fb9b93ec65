"""Turbines' production at steps of an hour or less, as SCADA systems and meters export it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.columns import find_column, matching
from windindex.formats.production_columns import TURBINE_ID, UNITS_KILO, production_by_turbine
from windindex.formats.table import read_file_tables
from windindex.formats.utc import TimeOptions, has_time_column, read_utc_seconds, time_columns

_OVER_RATED = 1.1
# An idle turbine draws a little power. More than this share of its top output is an error.
_MOST_DRAW = 0.1


@dataclass(frozen=True)
class Readings:
    name: str
    time_s: Integers
    power_kw: Floats
    rows: Integers
    source: str


def read_readings(
    path: Path, time: TimeOptions, unit: str | None, only: Sequence[str], notes: list[str]
) -> Iterator[Readings]:
    def is_header(names: list[str]) -> bool:
        return has_time_column(names) or bool(set(time.columns) & set(names))

    for table in read_file_tables(path, is_header, "time,turbine,power_kw"):
        ids = find_column(table, TURBINE_ID)
        time_s, _ = read_utc_seconds(
            table, time, None if ids is None else pd.factorize(table.cells[ids])[0]
        )
        times = pd.Series(time_s, table.cells.index)
        found, stated = production_by_turbine(table, time_columns(table, time), only, path.stem)
        chosen = unit or stated
        for name, values in found.items():
            own_s = times[values.index].to_numpy()
            step_s = _step_s(own_s)
            if (
                not chosen
                and step_s < 3600
                and not matching(table.header, r"p(avg|mean)?|.*(power|effekt).*")
            ):
                raise InputError(
                    f"{path}: could hold power, or energy for each step. Give --unit kW or "
                    "--unit kWh."
                )
            to_kw = UNITS_KILO[chosen or "kW"] * (
                3600 / step_s if (chosen or "").endswith("h") else 1
            )
            yield Readings(
                name, own_s, to_kw * values.to_numpy(), values.index.to_numpy(), str(path)
            )
        table.notes += ["production is taken as kW; --unit says otherwise"] * (not chosen)
        notes += [note for note in table.notes if note not in notes]


def hourly_means(parts: Sequence[Readings], rated_kw: float) -> tuple[Integers, Floats]:
    """One turbine's hours and mean power. Finer steps are averaged around each whole hour."""
    for part in parts:
        _require_plausible(part, rated_kw)
    time_s = np.concatenate([part.time_s for part in parts])
    power = pd.Series(np.concatenate([part.power_kw for part in parts]).clip(0), time_s)
    step_s = _step_s(time_s)
    if step_s > 3600:
        raise InputError(
            f"it has a value every {step_s / 3600:g} hours. Give hourly or finer data."
        )
    # Of rows that share a stamp, as at a change to summer time, none can be trusted if they differ.
    extremes = power.groupby(level=0).agg(["min", "max"])
    power = extremes["min"][extremes["min"] == extremes["max"]]
    is_hourly = step_s == 3600
    hours = power.groupby((power.index + (0 if is_hourly else 1800)) // 3600).agg(["mean", "size"])
    whole = hours["mean"][hours["size"] * step_s >= 2400]
    if whole.empty:
        raise InputError("it has no whole hour of data. Check that the file has a turbine column.")
    return whole.index.to_numpy(), whole.to_numpy()


def _step_s(time_s: Integers) -> float:
    steps_s = np.diff(np.sort(time_s)).astype(float)
    return float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 3600.0


def _require_plausible(part: Readings, rated_kw: float) -> None:
    steps = np.diff(part.power_kw[np.argsort(part.time_s, kind="stable")])
    if (steps > 0).sum() > 100 and (steps < 0).sum() < 0.02 * (steps > 0).sum():
        raise InputError(
            f"{part.source}: its production only rises, so it looks cumulative. Give each "
            "step's own."
        )
    for is_wrong, problem in [
        (
            part.power_kw < -_MOST_DRAW * part.power_kw.max().clip(0),
            "is negative. Correct it or leave it empty",
        ),
        (
            part.power_kw > _OVER_RATED * rated_kw,
            f"is over the rated {rated_kw:g} kW. Check --unit",
        ),
    ]:
        if is_wrong.any():
            at = is_wrong.argmax()
            raise InputError(
                f"{part.source}, row {part.rows[at]}: {part.power_kw[at]:g} kW {problem}."
            )
