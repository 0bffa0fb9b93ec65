"""From the ARCO store and the CDS's queue into the archive."""

import functools
import logging
from collections.abc import Callable, Collection
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from config import Settings
from tasks.engine import task
from windindex.arrays import Integers
from windindex.cds.credentials import find_credentials
from windindex.cds.patience import Patience
from windindex.cds.plan import arco_rows, lacking_cells, plan_confirmation, plan_requests
from windindex.cds.request import Request, describe_effort
from windindex.cds.source import Effort
from windindex.errors import InputError, NotAvailableError, WindIndexError
from windindex.index.completeness import complete_months
from windindex.index.method import IndexMethod
from windindex.index.schemas import MONTHLY_INDEX
from windindex.jobs.index.points import PointMonths
from windindex.store.archive import Archive
from windindex.store.releases import index_releases
from windindex.wind.grid import nearest_node
from windindex.wind.months import describe_months, month_before, month_range, parse_month

if TYPE_CHECKING:
    from windindex.cds.arco_history import ArcoHistory
    from windindex.cds.queue import DownloadQueue


logger = logging.getLogger(__name__)


@task
def plan_downloads(
    data_dir: Path,
    settings: Settings,
    months: list[pd.Period],
    now: datetime,
    regions: Collection[int] = (),
) -> list[Request]:
    method = settings.index_method(regions)
    held = _held(data_dir, method)
    unconfirmed = set(_unconfirmed_rows(data_dir, held)["month"])
    days = settings.cds.final_after_days
    return plan_requests(held, _nodes(method), months, now, days, unconfirmed)


@task
def download(
    data_dir: Path, requests: list[Request], settings: Settings, regions: Collection[int] = ()
) -> None:
    """The token is found here and stays here: Prefect stores what passes between tasks."""
    if not requests:
        return
    queue = _archive_queue(data_dir, settings)
    if history := _arco_history(data_dir, requests, settings, regions):
        requests = history.fetch(requests)
    if requests:
        logger.info("Asking the queue: %s", describe_effort(requests))
        queue.fetch(requests)


def estimate_download(
    data_dir: Path, requests: list[Request], settings: Settings, regions: Collection[int] = ()
) -> Effort:
    """It changes nothing. Without a key the ARCO store cannot be asked, and is left out."""
    try:
        find_credentials()
    except InputError as error:
        if requests:
            logger.warning("Warning: this leaves out the far quicker ARCO store. %s", error)
        return Effort(0, 0, requests)
    history = _arco_history(data_dir, requests, settings, regions)
    return history.estimate(requests) if history else Effort(0, 0, requests)


def estimate_run(
    data_dir: Path,
    settings: Settings,
    month: str | None,
    now: datetime,
    regions: Collection[int],
    offline: bool,
) -> tuple[list[Request], Effort]:
    """What a run would fetch, the year that it would confirm included, and what that takes."""
    wanted = parse_month(month) if month else month_before(now)
    if offline:
        return [], Effort(0, 0, [])
    require_ended(wanted, now)
    requests = plan_run(data_dir, settings, wanted, now, regions)
    requests += plan_confirming(data_dir, settings, published_months(data_dir), regions)
    return requests, estimate_download(data_dir, requests, settings, regions)


def open_queue(
    data_dir: Path, settings: Settings, accept: Callable[[Request, Path], None]
) -> "DownloadQueue":
    from windindex.cds.client import CdsClient
    from windindex.cds.queue import DownloadQueue

    client = CdsClient(find_credentials())
    return DownloadQueue(client, data_dir / "downloads", _patience(settings), accept)


def plan_run(
    data_dir: Path, settings: Settings, month: pd.Period, now: datetime, regions: Collection[int]
) -> list[Request]:
    """What is lacking of the reference period and up to `month`, and what is due for revision."""
    method = settings.index_method(regions)
    months = {month, *month_range(method.reference_months[0], month)}
    months.update(reference_lacking(data_dir, method))
    if max(months) > month_before(now):
        raise InputError(
            f"The reference period ends in {max(months)}, which has not ended yet. Set last_year "
            "under [reference] in the settings."
        )
    return plan_downloads(data_dir, settings, sorted(months), now, regions)


def catch_up(
    data_dir: Path, settings: Settings, month: pd.Period, now: datetime, regions: Collection[int]
) -> WindIndexError | None:
    """Fetch what is lacking up to `month`, and what is due for revision.

    A failure is returned, not raised, if the months that the archive has can be published.
    """
    method = settings.index_method(regions)
    requests = plan_run(data_dir, settings, month, now, regions)
    try:
        download(data_dir, requests, settings, regions)
    except WindIndexError as error:
        if lacking := reference_lacking(data_dir, method):
            error.args = (
                f"{error} Nothing is published until `run` or `backfill` has fetched "
                f"{describe_months(lacking)} of the reference period.",
            )
            raise
        return error
    return None


def published_months(data_dir: Path) -> set[pd.Period]:
    release = index_releases(data_dir).latest()
    return set(release.read(MONTHLY_INDEX)["month"]) if release else set()


@task
def plan_confirming(
    data_dir: Path, settings: Settings, months: set[pd.Period], regions: Collection[int]
) -> list[Request]:
    """The next year of `months` whose hours are still the ARCO store's."""
    method = settings.index_method(regions)
    rows = _unconfirmed_rows(data_dir, _held(data_dir, method))
    return plan_confirmation(rows[rows["month"].isin(months)], _nodes(method))


@task
def confirm(data_dir: Path, requests: list[Request], settings: Settings) -> WindIndexError | None:
    """A failure is returned, not raised, so that the months which did arrive are published."""
    logger.info("The index is published. Now confirming a year: %s", describe_effort(requests))
    try:
        _archive_queue(data_dir, settings).fetch(requests)
    except WindIndexError as error:
        return error
    return None


def reference_lacking(data_dir: Path, method: IndexMethod) -> list[pd.Period]:
    """The reference months that a download could complete."""
    held = _held(data_dir, method)
    held["is_complete"] |= held["has_every_hour"]
    return sorted(set(method.reference_months) - complete_months(held))


def require_ended(month: pd.Period, now: datetime) -> None:
    if month > month_before(now):
        raise NotAvailableError(
            f"{month} has not ended yet. ERA5T has a whole month about 6 days after its end."
        )


def _archive_queue(data_dir: Path, settings: Settings) -> "DownloadQueue":
    from windindex.cds.delivery import archive_delivery

    return open_queue(data_dir, settings, functools.partial(archive_delivery, data_dir))


def _arco_history(
    data_dir: Path, requests: list[Request], settings: Settings, regions: Collection[int]
) -> "ArcoHistory | None":
    from windindex.cds.arco_history import ArcoHistory
    from windindex.cds.arco_store import store_url

    credentials = find_credentials()
    if (url := store_url(credentials)) is None:
        return None
    method = settings.index_method(regions)
    months = {month for request in requests for month in request.months}
    lacking = lacking_cells(_held(data_dir, method), _nodes(method), months)
    queue = _archive_queue(data_dir, settings)
    return ArcoHistory(data_dir, lacking, url, credentials, _patience(settings), queue)


def _patience(settings: Settings) -> Patience:
    return Patience(**settings.cds.model_dump(exclude={"final_after_days"}))


def _nodes(method: IndexMethod) -> Integers:
    return np.unique([nearest_node(point) for point in method.points])


def _unconfirmed_rows(data_dir: Path, point_months: pd.DataFrame) -> pd.DataFrame:
    rows = arco_rows(point_months, Archive(data_dir))
    return rows[~rows["is_confirmed"]]


def _held(data_dir: Path, method: IndexMethod) -> pd.DataFrame:
    """At the points' ERA5 nodes, since those are the cells that a download brings."""
    archive = Archive(data_dir)
    if archive.is_synthetic:
        raise InputError(
            f"{data_dir} holds generated weather, which never shares a folder with real weather. "
            "Give another --data-dir, or use `run --offline`."
        )
    nodes = {point: nearest_node(point) for point in method.points}
    return PointMonths(archive, method, nodes).frame
