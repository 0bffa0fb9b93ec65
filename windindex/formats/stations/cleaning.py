"""From a file's rows to a series: missing-value codes, doubled rows and order."""

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.notes import Note, warning
from windindex.wind._check import (
    Origin,
    directions_note,
    has_directions_in_another_unit,
    is_unit_doubt,
    unit_notes,
)
from windindex.wind.series import WindSeries
from windindex.wind.units import MAX_SPEED_MS, SPEED_UNITS_MS

_STUCK_DAYS = 5
_MAX_CONFLICT_SHARE = 0.02
_ROWS_TO_PROVE_DIRECTIONS = 500
_MOST_CODES = 20
# MET Norway's codes from "very uncertain" on.
MET_NORWAY_BAD_QUALITY = (5, 6, 7)


def clean_series(
    source: str,
    time_s: Integers,
    speed: Floats,
    unit: str,
    direction_deg: Floats,
    notes: list[Note],
    origin: Origin = Origin.FILE,
    *,
    should_be_whole: bool = False,
    has_option: bool = True,
    height_m: float = 10,
) -> WindSeries:
    """The arguments from `origin` on are those of `unit_notes`."""
    speed_ms = speed * SPEED_UNITS_MS[unit]
    is_code = (speed < 0) | (speed_ms > MAX_SPEED_MS)
    is_code |= np.isin(speed, {"kt": (99, 99.9), "mph": (99, 99.9), "km/h": (99.9,)}.get(unit, ()))
    _note(notes, is_code.sum(), "speeds that are missing-value codes or impossible")
    _note(notes, np.isnan(speed).sum(), "rows without a usable speed")
    is_usable = ~is_code & ~np.isnan(speed)
    rows = pd.DataFrame(
        {
            "time": time_s[is_usable],
            "speed": speed_ms[is_usable],
            "direction": _clean_directions(direction_deg[is_usable], notes),
        }
    )
    if rows.empty:
        raise InputError(f"{source}: has no usable wind speed in any row. Check the export.")
    if not (np.diff(rows["time"]) > 0).all():
        rows = _without_doubles(rows.sort_values("time", kind="stable"), source, notes)
    _warn_if_stuck(rows, notes)
    days = len(rows) * float(np.median(np.diff(rows["time"]))) / 86_400 if len(rows) > 1 else 0
    if has_directions_in_another_unit(rows["direction"].to_numpy(), days):
        if len(rows) > _ROWS_TO_PROVE_DIRECTIONS:
            raise InputError(f"{source}: {directions_note().text}.")
        notes.append(directions_note())
    if not any(map(is_unit_doubt, notes)):
        notes += unit_notes(
            speed[is_usable][rows.index],
            unit,
            origin,
            days,
            height_m,
            should_be_whole=should_be_whole,
            has_option=has_option,
        )
    time_s, speed_ms, direction_deg = (rows[name].to_numpy() for name in rows)
    return WindSeries(source, time_s, speed_ms, direction_deg, notes=notes)


def _clean_directions(direction_deg: Floats, notes: list[Note]) -> Floats:
    """From 0 to 360. One or two negative values are codes; more, and none over 180, are angles."""
    is_negative = (direction_deg >= -180) & (direction_deg < 0)
    is_over_180 = (direction_deg > 180) & (direction_deg <= 360)
    if len(np.unique(direction_deg[is_negative])) > 2 and not is_over_180.any():
        notes.append(Note("directions from -180 to 0 are read as 180 to 360"))
        direction_deg = np.where(is_negative, direction_deg + 360, direction_deg)
    is_code = (direction_deg < 0) | (direction_deg > 360)
    if len(np.unique(direction_deg[is_code])) > _MOST_CODES:
        notes.append(warning("many directions lie outside 0 to 360. Check their column and unit"))
    _note(notes, is_code.sum(), "directions that are codes or impossible, but kept their speeds")
    return np.where(is_code, np.nan, direction_deg)


def _warn_if_stuck(rows: pd.DataFrame, notes: list[Note]) -> None:
    """A frozen or broken anemometer looks like calm. It is named, since only the user can tell."""
    starts = np.flatnonzero(np.diff(rows["speed"], prepend=np.nan) != 0)
    ends, time_s = np.append(starts[1:], len(rows)) - 1, rows["time"].to_numpy()
    days = (time_s[ends] - time_s[starts]) / 86_400 * (ends - starts >= 20)
    if days.max() >= _STUCK_DAYS:
        since = np.datetime64(int(time_s[starts[days.argmax()]]), "s").astype("datetime64[D]")
        notes.append(
            warning(
                say(
                    "the speed stands still for {days:.0f} days from {months}. If the instrument "
                    "was stuck, remove those rows",
                    days=days.max(),
                    months=since,
                )
            )
        )


def _without_doubles(rows: pd.DataFrame, source: str, notes: list[Note]) -> pd.DataFrame:
    distinct = rows.drop_duplicates(["time", "speed"])
    _note(notes, len(rows) - len(distinct), "doubled rows")
    is_conflict = distinct.duplicated("time", keep=False)
    if is_conflict.any():
        first = np.datetime64(int(distinct["time"][is_conflict].iloc[0]), "s")
        if is_conflict.all() or is_conflict.sum() > max(4, _MAX_CONFLICT_SHARE * len(distinct)):
            raise InputError(
                say(
                    "{source}: {count:,} rows share their time with another speed, first at "
                    "{first}. Keep one station and height in the file[, or choose one with "
                    "<station>], and give the time of day.",
                    source=source,
                    count=is_conflict.sum(),
                    first=first,
                )
            )
        _note(
            notes,
            is_conflict.sum(),
            say("rows that differ at one time, first at {first}[ (<zone>?)]", first=first),
        )
    return distinct[~is_conflict]


def _note(notes: list[Note], count: int | np.integer, what: str) -> None:
    if count:
        notes.append(Note(say("left out {count:,} {what}", count=count, what=what)))
