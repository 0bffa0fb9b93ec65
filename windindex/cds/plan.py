"""Which months to ask for: those that the archive lacks, and those that should be final by now."""

from collections.abc import Collection
from datetime import datetime, timedelta

import pandas as pd

from windindex.arrays import Integers
from windindex.cds.request import Area, Request, cover, days_of
from windindex.grid import group_cells
from windindex.hourly_wind import Era5Status
from windindex.months import month_before

# A month whose file gave no status may be ERA5T if it is this recent.
_SUSPECT_MONTHS = 12


def plan_requests(
    point_months: pd.DataFrame,
    nodes: Integers,
    wanted: Collection[pd.Period],
    now: datetime,
    final_after_days: int,
) -> list[Request]:
    """Lacking months first, newest first, and then every preliminary month that is due.

    `point_months` is the frame of `PointMonths`. Each group of `nodes` gets a box of its own.
    """
    last_ended = month_before(now)
    last_final = month_before(now - timedelta(days=final_after_days))
    lacking_requests, revisions = [], []
    for group in group_cells(nodes):
        area = Area.around(group)
        rows = point_months[point_months["cell"].isin(group)]
        is_held = rows.groupby("month")["has_every_hour"].all()
        lacking = set(wanted) - set(is_held.index[is_held])
        # The newest month may come short, and must not take others with it.
        for months in (lacking & {last_ended}, {m for m in lacking if m < last_ended}):
            lacking_requests += cover(days_of(months), area)
        is_suspect = (rows["status"] == Era5Status.UNKNOWN) & (
            rows["month"] > last_ended - _SUSPECT_MONTHS
        )
        is_due = (rows["is_preliminary"] | is_suspect) & (rows["month"] <= last_final)
        revisions += cover(days_of(set(rows["month"][is_due]) - lacking), area)
    return sorted(lacking_requests, key=lambda request: request.first_day, reverse=True) + revisions
