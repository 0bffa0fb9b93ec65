"""`tasks.download` and `tasks.mesoscale` in 7481785."""

import functools
from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from pathlib import Path

import pandas as pd

from config import Settings
from tasks.engine import task
from windindex._released.notes import as_lines
from windindex.cds.delivery import archive_delivery
from windindex.cds.plan import ARCO, origins
from windindex.cds.request import Request, Source, describe_effort
from windindex.errors import InputError, WindIndexError
from windindex.index.method import IndexMethod
from windindex.jobs.index import download as jobs
from windindex.jobs.index.points import sum_at_nodes
from windindex.jobs.resource import mesoscale
from windindex.notes import Note
from windindex.store.archive import Archive
from windindex.wind.grid import Point
from windindex.wind.months import describe_months


@task
def plan_downloads(
    data_dir: Path,
    settings: Settings,
    months: list[pd.Period],
    now: datetime,
    regions: Collection[int] = (),
) -> list[Request]:
    held = sum_at_nodes(data_dir, settings.index_method(regions))
    return jobs.plan_downloads(held, months, now, settings.cds.final_after_days)


@task
def download(data_dir: Path, requests: list[Request], settings: Settings) -> None:
    """From the queue alone: the ARCO store serves the settings' points, and not any request."""
    if requests:
        accept = functools.partial(archive_delivery, data_dir)
        open_queue(data_dir, settings, accept).fetch(requests)


def open_queue(
    data_dir: Path, settings: Settings, accept: Callable[[Request, Path], None]
) -> Source:
    return jobs.open_queue(data_dir, settings.cds.patience(), accept)


def reference_lacking(data_dir: Path, method: IndexMethod) -> list[pd.Period]:
    return jobs.reference_lacking(sum_at_nodes(data_dir, method))


def require_backfilled(
    data_dir: Path, settings: Settings, now: datetime, regions: Collection[int]
) -> None:
    if lacking := reference_lacking(data_dir, settings.index_method(regions)):
        effort = describe_effort(plan_downloads(data_dir, settings, lacking, now, regions))
        raise InputError(
            f"The archive lacks {describe_months(lacking)} of the reference period. Run `windindex "
            f"backfill` first: those months take {effort}, and it can be resumed."
        )


def catch_up(
    data_dir: Path, settings: Settings, month: pd.Period, now: datetime, regions: Collection[int]
) -> WindIndexError | None:
    held = sum_at_nodes(data_dir, settings.index_method(regions))
    requests, _ = jobs.plan_run(held, month, now, settings.cds.final_after_days)
    if not requests:
        return None
    failure = task(jobs.download)(held, requests, settings.cds.patience())
    jobs.require_reference_despite(failure, held.after_update())
    return failure


@task
def download_geopotential(
    data_dir: Path, at: Point, months: list[pd.Period], settings: Settings
) -> list[Path]:
    return mesoscale.download_geopotential(data_dir, at, months, settings.cds.patience())


@task
def weigh_cases(
    files: Sequence[Path], at: Point, months: list[pd.Period], speeds_ms: Sequence[float]
) -> tuple[pd.DataFrame, list[Note]]:
    cases, notes = mesoscale.weigh_cases(files, at, months, speeds_ms)
    return cases, as_lines(notes)


def arco_rows(point_months: pd.DataFrame, archive: Archive) -> pd.DataFrame:
    rows = point_months[origins(point_months, archive) == ARCO]
    return rows.assign(is_confirmed=~rows["has_unknown"])
