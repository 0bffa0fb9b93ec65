"""The monthly wind energy index."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from config import Settings, load_settings
from tasks.engine import flow, scheduled_time
from windindex.index.completeness import find_gaps
from windindex.jobs.index.download import (
    catch_up,
    confirm,
    plan_confirming,
    published_months,
    require_ended,
)
from windindex.jobs.index.run import (
    IndexRun,
    check_inputs,
    compute_index,
    leave_artifact,
    publish,
    summarise_points,
)
from windindex.jobs.report import refresh_report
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
    settings.index_method(regions)  # An unknown region is refused before anything is written.
    wanted = parse_month(month) if month else None
    failure, earlier_months = None, set()
    with writer_lock(data_dir):
        if not offline:
            wanted = wanted or month_before(now)
            require_ended(wanted, now)
            earlier_months = published_months(data_dir)
            if failure := catch_up(data_dir, settings, wanted, now, regions):
                wanted, earlier_months = None, set()
        run = _publish_archive(data_dir, settings, wanted, regions)
        if earlier_months and (
            requests := plan_confirming(data_dir, settings, earlier_months, regions)
        ):
            failure = confirm(data_dir, requests, settings)
            run = run.followed_by(_publish_archive(data_dir, settings, wanted, regions))
    leave_artifact(run)
    if failure:
        release_id = run.published.release.id
        raise type(failure)(f"{failure} Release {release_id} has the complete months.")
    return run


def _publish_archive(
    data_dir: Path, settings: Settings, month: pd.Period | None, regions: Collection[int]
) -> IndexRun:
    method = settings.index_method(regions)
    point_months = summarise_points(data_dir, method)
    check_inputs(point_months, method, month)
    index = compute_index(point_months, method)
    published = publish(data_dir, index, point_months, settings, regions)
    refresh_report(data_dir, published.release)
    return IndexRun(published, month or index["month"].max(), find_gaps(point_months))
