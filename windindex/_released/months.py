"""`index.energy` and `index.point_months` in 13a2271."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from windindex.arrays import Flags, Floats, Integers
from windindex.index._months import Hours, speeds_by_height, wind_month
from windindex.index.method import GapRule, IndexMethod, TurbineClass
from windindex.wind.grid import Point
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, Era5Status
from windindex.wind.profiles import heights_needed_m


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
    count, hour_count = next(iter(speed_ms_by_height_m.values())).shape
    start, stop, _ = own_hours.indices(hour_count)
    margin = gaps.max_gap_hours + 1
    parts = {
        -1: slice(start + margin),
        0: slice(start + margin, stop + margin),
        1: slice(stop + margin, None),
    }
    padded_ms = {
        height_m: np.pad(speed_ms, [(0, 0), (margin, margin)], constant_values=np.nan)
        for height_m, speed_ms in speed_ms_by_height_m.items()
    }

    def read(step: int) -> Hours:
        return Hours({h: one[:, parts[step]] for h, one in padded_ms.items()}, np.zeros(count, int))

    wind = wind_month(read, turbine_class.height_m, gaps)
    energy = wind.full_load_hours(turbine_class.curve, scale)
    return CellMonth(energy, wind.mean_wind_speed_ms, wind.hours_missing, wind.is_complete)


@dataclass(frozen=True)
class ClassPoints:
    """All points of one turbine class, which are summed together."""

    turbine_class: TurbineClass
    region_ids: Integers
    cells: Integers
    scales: Floats
    series_numbers: Integers
    """Equal for the points of one series."""


class MonthSpeeds:
    """One month's speeds and statuses at each height, as cells by hours.

    `status` is the lower of the two components' statuses.
    """

    def __init__(
        self, cells: Integers, values_ms: Mapping[str, Floats], statuses: Mapping[str, Integers]
    ) -> None:
        self.cells, self.speed_ms = cells, speeds_by_height(values_ms)
        self.status = {
            height_m: np.minimum(statuses[east], statuses[north])
            for height_m, (east, north) in COMPONENTS_BY_HEIGHT_M.items()
        }
        self.has_preliminary = {
            height_m: np.any(
                [(statuses[name] == Era5Status.PRELIMINARY.value).any(axis=1) for name in pair],
                axis=0,
            )
            for height_m, pair in COMPONENTS_BY_HEIGHT_M.items()
        }


def group_by_class(method: IndexMethod, cells: dict[Point, int]) -> list[ClassPoints]:
    members: dict[TurbineClass, list[tuple[int, int, float, int]]] = {}
    for number, series in enumerate(method.series):
        members.setdefault(series.turbine_class, []).extend(
            (series.region_id, cells[point], series.scale, number) for point in series.points
        )
    return [
        ClassPoints(turbine_class, *map(np.array, zip(*rows, strict=True)))
        for turbine_class, rows in members.items()
    ]


def summarise_class(
    group: ClassPoints, three_months: Sequence[MonthSpeeds], gaps: GapRule
) -> dict[str, Any]:
    """Columns with a value for each point, for the middle one of three months in a row."""
    before, own, after = three_months
    rows, margin = np.searchsorted(own.cells, group.cells), gaps.max_gap_hours + 1
    heights_m = heights_needed_m(group.turbine_class.height_m)
    padded_ms = {
        h: np.hstack(
            [
                before.speed_ms[h][rows, -margin:],
                own.speed_ms[h][rows],
                after.speed_ms[h][rows, :margin],
            ]
        )
        for h in heights_m
    }
    own_hours = slice(margin, -margin)
    summary = summarise_month(padded_ms, own_hours, group.turbine_class, group.scales, gaps)
    status = np.hstack([own.status[height_m][rows] for height_m in heights_m])
    is_preliminary = np.any([own.has_preliminary[h][rows] for h in heights_m], axis=0)
    return {
        **summary._asdict(),
        **{f"has_{h}m": own.status[h][rows].any(axis=1) for h in COMPONENTS_BY_HEIGHT_M},
        "region_id": group.region_ids,
        "turbine_class": np.full(len(rows), group.turbine_class.name),
        "cell": group.cells,
        "status": _month_status(status, is_preliminary, group.series_numbers),
        "has_every_hour": status.all(axis=1),
        "has_unknown": (status == Era5Status.UNKNOWN.value).any(axis=1),
        "is_preliminary": is_preliminary,
    }


def _month_status(status: Integers, is_preliminary: Flags, series_numbers: Integers) -> Integers:
    """Preliminary at all points of a series while any hour of it is, and else the weakest."""
    weakest = weakest_present(status)
    may_change = np.isin(series_numbers, series_numbers[is_preliminary]) & (weakest > 0)
    return np.where(may_change, Era5Status.PRELIMINARY.value, weakest)


def weakest_present(status: Integers) -> Integers:
    """Each row's lowest status apart from MISSING, which wraps around to the top in uint8."""
    one = np.uint8(1)
    return np.asarray((status - one).min(axis=1) + one)
