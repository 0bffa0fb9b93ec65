"""Which months to ask for: those that the archive lacks, and those that should be final by now."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta

import pandas as pd

from windindex.arrays import Integers
from windindex.cds.request import Area, Request, cover, days_of
from windindex.store.archive import Archive
from windindex.wind.grid import group_cells
from windindex.wind.months import month_before

# A month whose file gave no status may be ERA5T if it is this recent.
_SUSPECT_MONTHS = 12
MONTHS_CONFIRMED_PER_RUN = 12
CDS, ARCO, OPEN_METEO = "cds", "arco", "open-meteo"


def plan_requests(
    point_months: pd.DataFrame,
    nodes: Integers,
    wanted: Collection[pd.Period],
    now: datetime,
    final_after_days: int,
    unconfirmed: Collection[pd.Period] = (),
) -> list[Request]:
    """Lacking months first, newest first, and then every preliminary month that is due.

    `point_months` is the frame of `PointMonths`. Each group of `nodes` gets a box of its own.
    The `unconfirmed` months are left to `plan_confirmation`.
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
        is_suspect = rows["has_unknown"] & (rows["month"] > last_ended - _SUSPECT_MONTHS)
        is_due = (rows["is_preliminary"] | is_suspect) & (rows["month"] <= last_final)
        is_due &= ~rows["month"].isin(list(unconfirmed))
        due = cover(days_of(set(rows["month"][is_due]) - lacking), area)
        revisions += [replace(request, is_repeat=True) for request in due]
    return sorted(lacking_requests, key=lambda request: request.first_day, reverse=True) + revisions


def lacking_cells(
    point_months: pd.DataFrame, nodes: Integers, months: Collection[pd.Period]
) -> dict[pd.Period, set[int]]:
    """For each of `months` that the archive does not have whole, the nodes that lack hours."""
    is_whole = point_months.groupby(["month", "cell"])["has_every_hour"].transform("all")
    whole = point_months[is_whole].groupby("month")["cell"].unique().to_dict()
    lacking = {month: set(nodes.tolist()).difference(whole.get(month, [])) for month in months}
    return {month: cells for month, cells in lacking.items() if cells}


def origins(point_months: pd.DataFrame, archive: Archive) -> "pd.Series[str]":
    """For each row, `ARCO` or `OPEN_METEO` if its hours first came from there, and else ""."""
    found = pd.Series("", point_months.index)
    # The ARCO store's hours replace Open-Meteo's, and never the other way round.
    for name, records in {OPEN_METEO: archive.from_open_meteo, ARCO: archive.from_arco}.items():
        for months, cells in records:
            found[point_months["month"].isin(months) & point_months["cell"].isin(cells)] = name
    return found


def unmarked_rows(point_months: pd.DataFrame) -> pd.DataFrame:
    """The rows whose hours first came with no marks of ERA5T, with the column `is_confirmed`."""
    rows = point_months[point_months["origin"] != ""]
    return rows.assign(is_confirmed=~rows["has_unknown"])


def uses_open_meteo(point_months: pd.DataFrame) -> bool:
    return bool(((point_months["origin"] == OPEN_METEO) & point_months["has_unknown"]).any())


def plan_confirmation(unconfirmed_rows: pd.DataFrame, nodes: Integers) -> list[Request]:
    """The newest year of the months that have hours with no marks, newest first."""
    months = sorted(set(unconfirmed_rows["month"]))[-MONTHS_CONFIRMED_PER_RUN:]
    requests = []
    for group in group_cells(nodes):
        own_months = unconfirmed_rows["month"][unconfirmed_rows["cell"].isin(group)]
        requests += cover(days_of(set(own_months) & set(months)), Area.around(group))
    return sorted(requests, key=lambda request: request.first_day, reverse=True)
