"""One month of hourly speeds, reduced to energy and a few other figures for each cell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from windindex.arrays import Flags, Floats, Integers
from windindex.index.method import GapRule, TurbineClass
from windindex.index.power_curve import full_load_hours
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M
from windindex.wind.profiles import heights_needed_m, power_law_speed


class CellMonth(NamedTuple):
    """One value a cell. Energy and speed are NaN unless the month is complete."""

    full_load_hours: Floats
    mean_wind_speed_ms: Floats
    hours_missing: Integers
    is_complete: Flags


def summarise_month(
    speed_ms_by_height_m: Mapping[int, Floats],
    own_hours: slice,
    turbine_class: TurbineClass,
    scale: Floats | float,
    gaps: GapRule,
) -> CellMonth:
    """Sum one month's energy at each cell: scale the speeds, and put them through the power curve.

    The speeds are in m/s, as cells by hours. `own_hours` picks the month, and the hours around it
    only serve to bridge a gap at its edge. Energy and mean speed are NaN for a cell whose gaps are
    longer or more than `gaps` allows. The method is that of EMD, "DK-Vindindeks 2020".
    """
    speed_ms = speed_at_height(speed_ms_by_height_m, turbine_class.height_m, gaps)
    hours_missing = np.zeros(len(speed_ms), np.int64)
    if (is_missing := np.isnan(speed_ms[:, own_hours])).any():
        hours_missing = is_missing.sum(axis=1)
        speed_ms = fill_short_gaps(speed_ms, gaps.max_gap_hours)
    speed_ms = speed_ms[:, own_hours]
    mean_ms = speed_ms.mean(axis=1, dtype=np.float64)
    is_mostly_there = 100 * hours_missing <= gaps.max_filled_pct * speed_ms.shape[1]
    is_complete = ~np.isnan(mean_ms) & is_mostly_there
    return CellMonth(
        np.where(is_complete, full_load_hours(speed_ms, scale, turbine_class.curve), np.nan),
        np.where(is_complete, mean_ms, np.nan),
        hours_missing,
        is_complete,
    )


def speeds_by_height(components_ms: Mapping[str, Floats]) -> dict[int, Floats]:
    """The speed at each of ERA5's heights whose two components are given."""
    with np.errstate(over="ignore"):
        return {
            height_m: np.sqrt(components_ms[east] ** 2 + components_ms[north] ** 2)
            for height_m, (east, north) in COMPONENTS_BY_HEIGHT_M.items()
            if east in components_ms
        }


def speed_at_height(by_height_ms: Mapping[int, Floats], height_m: float, gaps: GapRule) -> Floats:
    """NaN where a speed that it rests on is missing or absurd."""
    credible_ms = {one: by_height_ms[one] for one in heights_needed_m(height_m)}
    for one, speed_ms in credible_ms.items():
        if (is_absurd := speed_ms > gaps.max_speed_ms).any():
            credible_ms[one] = np.where(is_absurd, np.nan, speed_ms)
    return power_law_speed(credible_ms, height_m)


def fill_short_gaps(speed_ms: Floats, max_gap_hours: int) -> Floats:
    """Interpolate runs of NaN of up to `max_gap_hours` along each row.

    Longer runs, and runs that touch either end, stay NaN as a whole.
    """
    is_missing = np.isnan(speed_ms)
    if not is_missing.any():
        return speed_ms
    hour_count = speed_ms.shape[1]
    hour = np.arange(hour_count, dtype=np.int32)
    before = np.maximum.accumulate(np.where(is_missing, -1, hour), axis=1)
    after = np.minimum.accumulate(np.where(is_missing, hour_count, hour)[:, ::-1], axis=1)[:, ::-1]
    is_short = (before >= 0) & (after < hour_count) & (after - before <= max_gap_hours + 1)
    row, column = np.nonzero(is_missing & is_short)
    left, right = before[row, column], after[row, column]
    weight = (column - left) / (right - left)
    filled_ms = speed_ms.copy()
    filled_ms[row, column] = (1 - weight) * speed_ms[row, left] + weight * speed_ms[row, right]
    return filled_ms
