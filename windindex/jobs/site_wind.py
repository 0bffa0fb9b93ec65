"""A site's hourly wind: from files, from the archive, or fetched into the archive."""

import logging
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.api.index import merge_files
from windindex.cds.patience import Patience
from windindex.cds.plan import plan_requests
from windindex.errors import InputError, WindIndexError, without_controls
from windindex.index.energy import fill_short_gaps, speed_at_height, speeds_by_height
from windindex.index.method import GapRule, IndexMethod, Series, TurbineClass
from windindex.jobs.index.download import download
from windindex.jobs.index.points import sum_at_nodes
from windindex.notes import Note
from windindex.production.site_index import LONG_TERM_YEARS, SiteWind
from windindex.store.archive import Archive
from windindex.store.chunk import Chunk
from windindex.store.lock import writer_lock
from windindex.wind.grid import Point, find_cell, nearest_node, tiles_near
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, WIND_VARIABLES, Era5Status
from windindex.wind.months import FIRST_ERA5_YEAR, first_hour, hours_in, month_range
from windindex.wind.profiles import heights_needed_m


def wind_from_files(files: Sequence[Path], at: Point, height_m: float, gaps: GapRule) -> SiteWind:
    """Nothing is stored, so a file that was placed by hand cannot reach the regional index."""
    notes: list[Note] = []
    chunks = merge_files(list(files), list(WIND_VARIABLES), [at], at, notes)
    for note in notes:
        logging.getLogger(__name__).info(without_controls(str(note)))
    if not any({"u100", "v100"} <= chunk.values_ms.keys() for chunk in chunks.values()):
        raise InputError(f"{files[0]}: has no u100 and v100. Download the 100 m wind.")
    cells = np.unique(np.concatenate([chunk.cells for chunk in chunks.values()]))
    return _complete_months(chunks, find_cell(at, cells) or nearest_node(at), height_m, gaps)


def wind_from_archive(data_dir: Path, at: Point, height_m: float, gaps: GapRule) -> SiteWind:
    """It has no months if the archive lacks the place."""
    archive = Archive(data_dir).only(tiles_near([at]))
    cell = archive.locate([at])[at] or nearest_node(at)
    chunks = {month: archive.read(month, np.array([cell])) for month in archive.digests}
    return _complete_months(chunks, cell, height_m, gaps)


def long_term_until(last_month: pd.Period) -> tuple[int, int]:
    last_year = (last_month + 1).year - 1
    return max(last_year - LONG_TERM_YEARS + 1, FIRST_ERA5_YEAR), last_year


def fetch_node(
    data_dir: Path,
    at: Point,
    turbine_class: TurbineClass,
    gaps: GapRule,
    *,
    last_month: pd.Period,
    metered_months: Collection[pd.Period],
    now: datetime,
    final_after_days: int,
    patience: Patience,
) -> WindIndexError | None:
    """Download what the archive lacks of the long term, the months since, and the metered ones.

    Recent months that are not known to be final are fetched again once they are due. As in
    `download`, a failure is returned.
    """
    years = long_term_until(last_month)
    months = set(month_range(f"{years[0]}-01", last_month))
    months |= {one for one in metered_months if one.year >= FIRST_ERA5_YEAR and one <= last_month}
    method = IndexMethod((Series(0, "the site", turbine_class, (at,), 1.0, "user"),), years, gaps)
    with writer_lock(data_dir):
        # These sums are not saved, since they would push the regions' own out of the cache.
        held = sum_at_nodes(data_dir, method)
        requests = plan_requests(held.frame, held.cells, months, now, final_after_days)
        return download(held, requests, patience) if requests else None


def _complete_months(
    chunks: Mapping[pd.Period, Chunk], cell: int, height_m: float, gaps: GapRule
) -> SiteWind:
    """At `height_m` if 10 m wind lets that keep every month, and else at 100 m."""
    own = {month: chunk.select(np.array([cell])) for month, chunk in sorted(chunks.items())}
    at_100_m = _at_height(own, cell, 100, gaps)
    if height_m >= 100:
        return at_100_m
    lower = _at_height(own, cell, height_m, gaps)
    return lower if len(lower.months) >= len(at_100_m.months) else at_100_m


def _at_height(
    chunks: Mapping[pd.Period, Chunk], cell: int, height_m: float, gaps: GapRule
) -> SiteWind:
    names = [name for one in heights_needed_m(height_m) for name in COMPONENTS_BY_HEIGHT_M[one]]
    chunks = {month: one for month, one in chunks.items() if one.values_ms.keys() >= set(names)}
    start, end = (first_hour(min(chunks)), first_hour(max(chunks) + 1)) if chunks else (0, 0)
    hours = {m: slice(first_hour(m) - start, first_hour(m) - start + hours_in(m)) for m in chunks}
    given_ms = np.full((1, end - start), np.nan, np.float32)
    for month, chunk in chunks.items():
        by_height_ms = speeds_by_height({name: chunk.values_ms[name] for name in names})
        given_ms[:, hours[month]] = speed_at_height(by_height_ms, height_m, gaps)
    filled_ms = fill_short_gaps(given_ms, gaps.max_gap_hours)
    speeds_ms, rows = {}, []
    for month, chunk in chunks.items():
        speed_ms, missing = filled_ms[0, hours[month]], np.isnan(given_ms[0, hours[month]]).sum()
        if np.isnan(speed_ms).any() or 100 * missing > gaps.max_filled_pct * len(speed_ms):
            continue
        statuses = np.concatenate([chunk.statuses[name][0] for name in names])
        status = Era5Status(statuses[statuses > 0].min())
        if (statuses == Era5Status.PRELIMINARY).any():
            status = Era5Status.PRELIMINARY
        speeds_ms[month] = speed_ms
        rows.append((speed_ms.mean(dtype=float), missing, status.label))
    months = pd.PeriodIndex(list(speeds_ms), freq="M", name="month")
    table = pd.DataFrame(rows, months, ["mean_wind_speed_ms", "hours_filled", "era5_status"])
    return SiteWind(cell, height_m, list(speeds_ms.values()), table)
