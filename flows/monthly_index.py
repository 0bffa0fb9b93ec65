"""The monthly wind energy index."""

from pathlib import Path

from config import load_settings
from tasks.download import download, plan_run, sum_at_nodes
from tasks.engine import flow, scheduled_time
from tasks.index import leave_artifact, publish, sum_at_archived_cells
from windindex.jobs.index.download import require_reference_despite
from windindex.jobs.index.release import IndexRun
from windindex.store.lock import writer_lock
from windindex.wind.months import month_before, parse_month


@flow
def monthly_index(
    data_dir: Path,
    config: Path | None = None,
    month: str | None = None,
    offline: bool = False,
    regions: list[int] | None = None,
    may_backfill: bool = False,
) -> IndexRun:
    """Download, compute, check and publish. `month` (YYYY-MM) is by default the last that ended.

    Then confirm from the queue a year that an earlier run published from the ARCO store.
    `may_backfill` has no effect: every run fetches what it needs.
    """
    settings, now, regions = load_settings(config), scheduled_time(), regions or []
    method, patience = settings.index_method(regions), settings.cds.patience()
    whole = settings.index_method(), settings.index_json()
    wanted = parse_month(month) if month else None
    failure, confirmations = None, None
    with writer_lock(data_dir):
        if offline:
            sums = sum_at_archived_cells(data_dir, method)
        else:
            wanted = wanted or month_before(now)
            sums = sum_at_nodes(data_dir, method)
            requests, confirmations = plan_run(sums, wanted, now, settings.cds.final_after_days)
            if requests:
                failure = download(sums, requests, patience)
                sums = sums.after_update()
                require_reference_despite(failure, sums)
        run = publish(sums, None if failure else wanted, *whole, regions)
        if confirmations and not failure:
            failure = download(sums, confirmations, patience)
            run = run.followed_by(publish(sums.after_update(), wanted, *whole, regions))
    leave_artifact(run)
    if failure:
        raise type(failure)(
            f"{failure} Release {run.published.release.id} has the complete months."
        )
    return run
