"""Download what the archive lacks."""

import contextlib
from pathlib import Path

from config import load_settings
from tasks.download import download, months_to_backfill, plan_backfill, servable, sum_at_nodes
from tasks.engine import flow, options_as_parameters, scheduled_time
from windindex._options.declared import BackfillOptions
from windindex.cds.request import Request
from windindex.store.lock import writer_lock


@flow
@options_as_parameters
def backfill(data_dir: Path, options: BackfillOptions) -> list[Request]:
    """Months are YYYY-MM: by default from the reference period's start to the newest in ERA5T."""
    settings, now = load_settings(options.config, data_dir), scheduled_time()
    first_year, source = settings.reference.first_year, options.source or settings.download.source
    months = months_to_backfill(options.first_month, options.last_month, first_year, now)
    with contextlib.nullcontext() if options.dry_run else writer_lock(data_dir):
        held = sum_at_nodes(data_dir, settings.index_method(), takes_restored=False)
        requests = plan_backfill(held, months, now, settings.cds.final_after_days)
        requests = servable(held, requests, source)
        if options.dry_run or not requests:
            return requests
        if failure := download(held, requests, settings.cds.patience(), source):
            raise failure
    return requests
