"""From a file's rows to a series: missing-value codes, doubled rows and order."""

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.notes import Note, warning
from windindex.wind.series import WindSeries
from windindex.wind.units import MAX_SPEED_MS, SPEED_UNITS_MS

_STUCK_DAYS = 5
_MAX_CONFLICT_SHARE = 0.02
# MET Norway's codes from "very uncertain" on.
MET_NORWAY_BAD_QUALITY = (5, 6, 7)


def clean_series(
    source: str,
    time_s: Integers,
    speed: Floats,
    unit: str,
    direction_deg: Floats,
    notes: list[Note],
) -> WindSeries:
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
    if 0 < rows["direction"].max() <= 36 and rows["direction"].nunique() > 15 and len(rows) > 500:
        raise InputError(
            f"{source}: its directions end at 36, so they look like tens of degrees, or "
            "radians. Convert them to degrees."
        )
    if (mean_ms := rows["speed"].mean()) > 13 and len(rows) > 1000:
        notes.append(
            warning(say("the mean speed is {mean_ms:.0f} m/s. Is <unit> right?", mean_ms=mean_ms))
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
                f"{source}: {is_conflict.sum():,} rows share their time with another speed, first "
                f"at {first}. Keep one station and height in the file, and give the time of day."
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
