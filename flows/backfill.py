"""Download what the archive lacks."""

import contextlib
from pathlib import Path

import pandas as pd

from config import load_settings
from tasks.download import download, plan_downloads, sum_at_nodes
from tasks.engine import flow, scheduled_time
from windindex.cds.request import Request
from windindex.errors import InputError
from windindex.jobs.index.download import damaged_months, require_ended
from windindex.store.lock import writer_lock
from windindex.wind.months import month_range, newest_era5_month, parse_month


@flow
def backfill(
    data_dir: Path,
    config: Path | None = None,
    first_month: str | None = None,
    last_month: str | None = None,
    dry_run: bool = False,
) -> list[Request]:
    """Months are YYYY-MM: by default from the reference period's start to the newest in ERA5T."""
    settings, now = load_settings(config, data_dir), scheduled_time()
    start = pd.Period(f"{settings.reference.first_year}-01", "M")
    first = parse_month(first_month) if first_month else start
    last = parse_month(last_month) if last_month else newest_era5_month(now)
    require_ended(max(first, last), now)
    if first > last:
        raise InputError(
            f"The first month, {first}, is after the last, {last}. Give --from and --to."
        )
    months = month_range(first, last)
    with contextlib.nullcontext() if dry_run else writer_lock(data_dir):
        held = sum_at_nodes(data_dir, settings.index_method())
        planned = plan_downloads(held, months, now, settings.cds.final_after_days)
        wanted = {*months, *damaged_months(held)}
        requests = [request for request in planned if wanted.intersection(request.months)]
        if (
            requests
            and not dry_run
            and (failure := download(held, requests, settings.cds.patience()))
        ):
            raise failure
    return requests
