"""From the CDS into the archive."""

import functools
from collections.abc import Callable, Collection
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from config import Settings
from tasks.engine import task
from windindex.cds.credentials import find_credentials
from windindex.cds.plan import plan_requests
from windindex.cds.request import Request, describe_effort
from windindex.errors import InputError, NotAvailableError, WindIndexError
from windindex.grid import nearest_node
from windindex.index.completeness import complete_months
from windindex.index.method import IndexMethod
from windindex.months import describe_months, month_before, month_range
from windindex.store.archive import Archive
from windindex.store.point_months import PointMonths

if TYPE_CHECKING:
    from windindex.cds.queue import DownloadQueue


@task
def plan_downloads(
    data_dir: Path,
    settings: Settings,
    months: list[pd.Period],
    now: datetime,
    regions: Collection[int] = (),
) -> list[Request]:
    method = settings.index_method(regions)
    nodes = np.unique([nearest_node(point) for point in method.points])
    held = _held(data_dir, method)
    return plan_requests(held, nodes, months, now, settings.cds.final_after_days)


@task
def download(data_dir: Path, requests: list[Request], settings: Settings) -> None:
    """The token is found here and stays here: Prefect stores what passes between tasks."""
    from windindex.cds.delivery import archive_delivery

    if requests:
        open_queue(data_dir, settings, functools.partial(archive_delivery, data_dir)).fetch(
            requests
        )


def open_queue(
    data_dir: Path, settings: Settings, accept: Callable[[Request, Path], None]
) -> "DownloadQueue":
    from windindex.cds.client import CdsClient
    from windindex.cds.patience import Patience
    from windindex.cds.queue import DownloadQueue

    patience = Patience(**settings.cds.model_dump(exclude={"final_after_days"}))
    return DownloadQueue(CdsClient(find_credentials()), data_dir / "downloads", patience, accept)


def require_backfilled(
    data_dir: Path, settings: Settings, now: datetime, regions: Collection[int]
) -> None:
    """The reference period takes hours to download, which a user should start knowingly."""
    lacking = reference_lacking(data_dir, settings.index_method(regions))
    if not lacking:
        return
    effort = describe_effort(plan_downloads(data_dir, settings, lacking, now, regions))
    message = (
        f"The archive lacks {describe_months(lacking)} of the reference period. Run `windindex "
        f"backfill` first: those months take {effort}, and it can be resumed."
    )
    try:
        find_credentials()
    except InputError as error:
        message += f" {error}"
    raise InputError(message)


def catch_up(
    data_dir: Path, settings: Settings, month: pd.Period, now: datetime, regions: Collection[int]
) -> WindIndexError | None:
    """Fetch what is lacking up to `month`, and what is due for revision.

    A failure is returned, not raised, if the months that the archive has can be published.
    """
    method = settings.index_method(regions)
    months = {month, *month_range(method.reference_months[0], month)}
    months.update(reference_lacking(data_dir, method))
    try:
        download(
            data_dir, plan_downloads(data_dir, settings, sorted(months), now, regions), settings
        )
    except WindIndexError as error:
        if reference_lacking(data_dir, method):
            raise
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
