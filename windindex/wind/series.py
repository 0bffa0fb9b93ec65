"""Observed wind at one place, and its directions as sectors."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.notes import Note
from windindex.wind._check import find_flat_hours, flat_note
from windindex.wind.hourly import NO_DIRECTION_MS
from windindex.wind.units import MAX_SPEED_MS

SECTOR_COUNT = 12
CALM_MS = 0.2


@dataclass
class WindSeries:
    """Times rise strictly, and every speed is known. Direction is where the wind comes from."""

    source: str
    time_s: Integers
    """Seconds since 1970, UTC."""
    speed_ms: Floats
    direction_deg: Floats
    """NaN where it is variable or unknown."""
    station: str | None = None
    notes: list[Note] = field(default_factory=list)
    """What was assumed or dropped, for the user to read."""
    assumed: set[str] = field(default_factory=set)
    """Which of "unit" and "zone" neither the file nor the user gave."""
    height_m: float | None = None
    """Above the ground, if the source states it."""
    is_modelled: bool = False

    def take(self, positions: Integers) -> "WindSeries":
        columns = self.time_s[positions], self.speed_ms[positions], self.direction_deg[positions]
        return WindSeries(
            self.source,
            *columns,
            self.station,
            height_m=self.height_m,
            is_modelled=self.is_modelled,
        )

    def to_frame(self) -> pd.DataFrame:
        time = pd.to_datetime(self.time_s, unit="s", utc=True)
        return pd.DataFrame(
            {"time": time, "wind_speed_ms": self.speed_ms, "wind_direction_deg": self.direction_deg}
        )

    def on_the_hour(self) -> "WindSeries":
        """The observation nearest to each whole hour, if within half a step, stamped with it."""
        if not (self.time_s % 3600).any():
            return self
        hour_s = (self.time_s + 1800) // 3600 * 3600
        offset_s = np.abs(self.time_s - hour_s)
        order = np.lexsort((offset_s, hour_s))
        nearest = order[np.append(True, np.diff(hour_s[order]) > 0)]
        step_s = pd.Series(self.time_s).diff().rolling(9, 1, center=True).median().fillna(3600)
        is_near = 2 * offset_s[nearest] <= step_s.to_numpy()[nearest]
        nearest = nearest[is_near] if is_near.any() else nearest
        sampled = self.take(nearest)
        sampled.time_s = hour_s[nearest]
        return sampled

    def without_flat_hours(self) -> "WindSeries":
        """For a reanalysis. A station's calms are real."""
        is_flat = find_flat_hours(self.speed_ms[None, :]).is_flat if self.time_s.size else None
        if is_flat is None:
            return self
        note = flat_note(int(is_flat.sum()), int(self.time_s[is_flat.argmax()] // 3600))
        kept = self.take(np.flatnonzero(~is_flat[0]))
        return replace(kept, notes=[*self.notes, note], assumed=self.assumed)

    def sectors(self) -> Integers:
        """1 to 12 clockwise, with 1 centred on north. Calm and variable winds get 0."""
        has_sector = (self.speed_ms > CALM_MS + 1e-6) & ~np.isnan(self.direction_deg)
        return (sector_index(self.direction_deg, SECTOR_COUNT) + 1) * has_sector


def sector_index(direction_deg: Floats, sector_count: int) -> Integers:
    """floor(direction · n / 360° + ½) mod n, for n sectors and directions from 0 to 360.

    Sector 0 is centred on north, and an edge belongs to the next sector clockwise. NaN gives any
    sector.
    """
    with np.errstate(invalid="ignore"):
        index = (direction_deg * sector_count / 360 + 0.5).astype(np.int32)
    return np.where((index < 0) | (index >= sector_count), 0, index)


def direction_of(east_ms: Floats, north_ms: Floats) -> Floats:
    """As `from_components` has it."""
    direction_deg = np.degrees(np.arctan2(-east_ms, -north_ms)) % 360
    return np.where(north_ms == NO_DIRECTION_MS, np.nan, direction_deg)


def from_components(source: str, hours: Integers, east_ms: Floats, north_ms: Floats) -> WindSeries:
    """Speed = hypot(u, v) and direction = atan2(−u, −v), with u `east_ms` and v `north_ms`.

    The direction is where the wind comes from, in degrees clockwise from north. It is NaN where v
    is `NO_DIRECTION_MS`, and means nothing in a dead calm. Hours with NaN or an impossible speed
    are left out.
    """
    east_ms, north_ms = east_ms.astype(float), north_ms.astype(float)
    direction_deg = direction_of(east_ms, north_ms)
    series = WindSeries(source, 3600 * hours, np.hypot(east_ms, north_ms), direction_deg)
    usable = series.take(np.flatnonzero(series.speed_ms <= MAX_SPEED_MS))
    if count := (series.speed_ms > MAX_SPEED_MS).sum():
        usable.notes.append(Note(say("left out {count:,} speeds that are impossible", count=count)))
    return usable


def concurrent(one: WindSeries, other: WindSeries) -> tuple[WindSeries, WindSeries]:
    """Both series at the whole hours that they share."""
    one, other = one.on_the_hour(), other.on_the_hour()
    _, first, second = np.intersect1d(one.time_s, other.time_s, True, return_indices=True)
    return one.take(first), other.take(second)


def ratio_through_origin(from_values: Floats, to_values: Floats) -> float:
    """The least-squares b in y = b · x: Σ x·y / Σ x², with x `from_values`. NaN if all x are 0."""
    return float(from_values @ to_values / (from_values @ from_values))
