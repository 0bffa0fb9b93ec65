"""The one check of a wind series, whatever its source: filled gaps, its unit, its directions.

All rules are our own; see docs/input-files.md.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windindex._wording import for_caller, say
from windindex.arrays import Flags, Floats, Integers
from windindex.notes import Level, Note, warning
from windindex.wind.units import KNOT_MS, MAX_SPEED_MS, SPEED_UNITS_MS

# A speed that is made from components in float32 may be this far from itself.
SAME_SPEED_MS = 1e-5
# Real wind changes in at least a third of the hours, even if it is rounded to whole m/s.
_LEAST_CHANGE_SHARE = 0.1
_CHANCE_OF_A_RUN = 1e-9
# A shorter fill hardly moves a month.
_LEAST_FLAT_HOURS = 12
_COARSE_REPEAT_SHARE = 0.3

_MIN_DISTINCT_SPEEDS = 12
_DAYS_IN_A_MONTH = 27
_MPH_MS, _KMH_MS = SPEED_UNITS_MS["mph"], SPEED_UNITS_MS["km/h"]
# The steps that instruments and reports have, in m/s.
_SCALES_MS = {
    "whole m/s": 1,
    "whole knots": KNOT_MS,
    "whole mph": _MPH_MS,
    "whole km/h": _KMH_MS,
    "tenths of m/s": 0.1,
}


class Origin(Enum):
    """Who gave the unit. The values bound a year's credible mean at 10 m, in m/s."""

    USER = (1.0, 12.0)
    FILE = (2.2, 12.0)
    NOBODY = (1.0, 9.5)


class FlatHours(NamedTuple):
    is_flat: Flags | None
    """Rows by hours, or None if no hour is."""
    changes: Integers
    """For each row, how often the speed changes from one known hour to the next."""
    pairs: Integers
    """And how often it could."""


def varies(changes: ArrayLike, pairs: ArrayLike) -> Flags:
    """Whether it is weather, and no constant wind that an analyst has made."""
    changes, pairs = np.asarray(changes), np.asarray(pairs)
    return np.asarray((changes >= _LEAST_CHANGE_SHARE * pairs) & (pairs > 0))


def find_flat_hours(speed_ms: Floats, varies_elsewhere: Flags | bool = False) -> FlatHours:
    """The hours of a reanalysis that are gaps, filled with zeros or with one repeated value.

    Two exact zeros in a row are a gap. Rounded speeds repeat by chance, so in a row that varies,
    any other run of n equal hours is one if n is at least 12 and

        sqrt(p)^(n − 1) < 1e-9

    p is the share of the row's runs that last over an hour, and the root allows for steady spells.
    Where p is 0.3 or more, the rounding is so coarse that zeros too must pass that test. A row that
    does not vary is a gap as a whole if its series `varies_elsewhere`.
    """
    steps_ms = np.abs(np.diff(speed_ms, axis=1))
    is_repeat = steps_ms <= SAME_SPEED_MS
    pairs = np.full(len(speed_ms), steps_ms.shape[1])
    if (is_unknown := np.isnan(steps_ms)).any():
        pairs -= is_unknown.sum(axis=1)
    rows, changes = np.flatnonzero(is_repeat.any(axis=1)), pairs.copy()
    changes[rows] -= is_repeat[rows].sum(axis=1)
    is_varying = varies(changes, pairs)
    is_all_flat = ~is_varying & varies_elsewhere & (pairs >= 24)
    # Most repeats are chance. A long run shows in two samples in a row.
    sampled = is_repeat[rows, :: (_LEAST_FLAT_HOURS - 1) // 2]
    may_be_long = is_varying[rows] & (sampled[:, 1:] & sampled[:, :-1]).any(axis=1)
    rows = rows[may_be_long | (speed_ms[rows] == 0).any(axis=1)]
    in_runs = _improbable_runs(speed_ms[rows], is_repeat[rows], is_varying[rows])
    if not (in_runs.any() or is_all_flat.any()):
        return FlatHours(None, changes, pairs)
    is_flat = is_all_flat[:, None] & ~np.isnan(speed_ms)
    is_flat[rows] |= in_runs
    return FlatHours(is_flat, changes, pairs)


def without_flat_hours(speed_ms: Floats, varies_elsewhere: Flags | bool = False) -> Floats:
    is_flat = find_flat_hours(speed_ms, varies_elsewhere).is_flat
    return speed_ms if is_flat is None else np.where(is_flat, np.nan, speed_ms)


def flat_note(count: int, first_hour: int) -> Note:
    return warning(
        say(
            "left out {count:,} hours of zeros or of one repeated value, first on {months}, as "
            "gaps that were filled",
            count=count,
            months=np.datetime64(first_hour, "h").astype("datetime64[D]"),
        )
    )


def _improbable_runs(speed_ms: Floats, is_repeat: Flags, is_varying: Flags) -> Flags:
    is_start = np.ones(speed_ms.shape, bool)
    is_start[:, 1:] = ~is_repeat
    starts = np.flatnonzero(is_start)
    lengths, row_of = np.diff(starts, append=speed_ms.size), starts // speed_ms.shape[1]
    of_run_ms = speed_ms.ravel()[starts]
    share = np.bincount(row_of, lengths > 1) / np.bincount(row_of, ~np.isnan(of_run_ms))
    is_unlikely = share[row_of] ** ((lengths - 1) / 2) < _CHANCE_OF_A_RUN
    is_long = is_varying[row_of] & (lengths >= _LEAST_FLAT_HOURS) & is_unlikely
    is_coarse = is_varying & (share >= _COARSE_REPEAT_SHARE)
    is_zeros = (of_run_ms == 0) & (lengths > 1) & ~is_coarse[row_of]
    return np.repeat(is_long | is_zeros, lengths).reshape(speed_ms.shape)


def unit_notes(
    speeds: Floats,
    unit: str,
    origin: Origin,
    days: float,
    height_m: float = 10,
    *,
    should_be_whole: bool = False,
    has_option: bool = True,
) -> list[Note]:
    """A warning if the steps or the level of speeds in `unit`, in time order, point to another."""
    speeds = speeds[(speeds >= 0) & (speeds * SPEED_UNITS_MS[unit] <= 4 * MAX_SPEED_MS)]
    if not varies(np.count_nonzero(np.abs(np.diff(speeds)) > SAME_SPEED_MS), len(speeds) - 1):
        return []
    is_whole = (speeds % 1 == 0).mean() > 0.5
    doubt = None
    if origin is Origin.USER:
        # The user has settled the unit, so only a long record can speak against it.
        has_option, days = False, days * (days >= _DAYS_IN_A_MONTH)
    elif conversions := _conversions(speeds):
        doubt = _conversion_doubt(conversions, unit)
    elif not is_whole and (should_be_whole or unit == "0.1m/s"):
        others = _others(speeds, unit)
        doubt = say("such files have whole numbers, and these have decimals{note}", note=others)
    if is_whole and unit == "m/s" and origin is Origin.FILE:
        origin = Origin.NOBODY  # Whole numbers are seldom m/s, so they must not be as high.
    doubt = doubt or _level_doubt(speeds, unit, origin, days, height_m)
    if not doubt:
        return []
    text = say(
        "the speeds are read as {unit}, but {note}. [Give <unit> to settle it|Check their unit]",
        unit=unit,
        note=doubt,
    )
    return [warning(text if has_option else for_caller(text, renamed={"unit": None}))]


def step_doubt(speeds: Floats, unit: str) -> str | None:
    """Whether they lie on the steps that a conversion leaves, into another unit than this."""
    return _conversion_doubt(_conversions(speeds), unit)


def _conversions(speeds: Floats) -> dict[str, str]:
    """Each unit that they could have been converted into, and from which steps."""
    distinct = np.unique(speeds[(speeds > 0) & (speeds < 99)].round(4))
    if len(distinct) < _MIN_DISTINCT_SPEEDS:
        return {}
    return {
        written: scale
        for written, written_ms in SPEED_UNITS_MS.items()
        if written != "0.1m/s"
        for scale, scale_ms in reversed(_SCALES_MS.items())
        if round(step := scale_ms / written_ms, 6) not in (0.1, 1)
        and _are_multiples(distinct, step)
    }


def _conversion_doubt(found: dict[str, str], unit: str) -> str | None:
    if not found or unit in found:
        return None
    # Twice a step fits wherever the step does, so the coarsest tells most.
    written = max(found, key=lambda one: _SCALES_MS[found[one]] / SPEED_UNITS_MS[one])
    return say("they step as {note} do when written in {unit}", note=found[written], unit=written)


def _are_multiples(distinct: Floats, step: float) -> bool:
    """Within their rounding, and more of them than chance would give."""
    decimals = next((n for n in (0, 1) if np.allclose(distinct, distinct.round(n))), 2)
    rounding = 0.5 * 10.0**-decimals
    is_multiple = np.abs(distinct - step * (distinct / step).round()) <= 1.01 * rounding
    chance = min(1, 2 * rounding / step)
    return bool(is_multiple.mean() > 0.97 and chance < 0.6 and chance ** len(distinct) < 1e-6)


def _level_doubt(
    speeds: Floats, unit: str, origin: Origin, days: float, height_m: float
) -> str | None:
    if days < 2:
        return None
    lowest_ms, highest_ms = origin.value
    if unit == "m/s":
        # No other unit would make them higher, so only a mean that no place has is a doubt.
        lowest_ms = min(lowest_ms, Origin.USER.value[0])
    at_height = (height_m / 10) ** 0.1
    spread = 1.5 if days < _DAYS_IN_A_MONTH else 1.1 if days < 300 else 1
    mean_ms = float(speeds.mean()) * SPEED_UNITS_MS[unit]
    if lowest_ms / spread <= mean_ms / at_height <= highest_ms * spread:
        return None
    return say(
        "their mean of {mean_ms:.1f} m/s is unlikely{note}",
        mean_ms=mean_ms,
        note=_others(speeds, unit),
    )


def _others(speeds: Floats, unit: str) -> str:
    """The other units in which the mean would be usual."""
    means_ms = {one: speeds.mean() * size for one, size in SPEED_UNITS_MS.items() if one != unit}
    usual = [one for one, mean_ms in means_ms.items() if 2.5 <= mean_ms <= 12]
    listed = ", ".join(f"{one} ({means_ms[one]:.1f} m/s)" for one in usual)
    return say("; they may be in {listed}", listed=listed) if usual else ""


def has_directions_in_another_unit(direction_deg: Floats, days: float) -> bool:
    """In two days or more, the wind does not keep within 36° of north."""
    known = np.unique(direction_deg[(direction_deg >= 0) & (direction_deg != 99)])
    return bool(days >= 2 and len(known) > 15 and known[-1] <= 36)


def directions_note() -> Note:
    return warning(
        "the directions end at 36, so they look like tens of degrees, or radians. Write their unit "
        "in the header, as in direction (10s deg) or direction (rad)"
    )


def is_unit_doubt(note: Note) -> bool:
    """One doubt about the unit is enough."""
    return note.level is Level.WARNING and "unit" in note.options
