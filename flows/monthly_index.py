"""The monthly wind energy index."""

from pathlib import Path

from config import load_settings
from tasks.download import catch_up, require_backfilled, require_ended
from tasks.engine import flow, scheduled_time
from tasks.index import (
    IndexRun,
    check_inputs,
    compute_index,
    leave_artifact,
    publish,
    summarise_points,
)
from tasks.presenting import refresh_report
from windindex.index.completeness import find_gaps
from windindex.months import month_before, parse_month
from windindex.store.lock import writer_lock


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

    The schedules set `may_backfill`, so that a backfill which failed needs no operator.
    """
    settings, now = load_settings(config), scheduled_time()
    method = settings.index_method(regions or ())
    wanted = parse_month(month) if month else None
    failure = None
    with writer_lock(data_dir):
        if not offline:
            wanted = wanted or month_before(now)
            require_ended(wanted, now)
            if not may_backfill:
                require_backfilled(data_dir, settings, now, regions or ())
            if failure := catch_up(data_dir, settings, wanted, now, regions or ()):
                wanted = None
        point_months = summarise_points(data_dir, method)
        check_inputs(point_months, method, wanted)
        index = compute_index(point_months, method)
        published = publish(data_dir, index, point_months, settings, regions or ())
        refresh_report(data_dir, published.release)
    run = IndexRun(published, wanted or index["month"].max(), find_gaps(point_months))
    leave_artifact(run)
    if failure:
        raise type(failure)(f"{failure} Release {published.release.id} has the complete months.")
    return run
