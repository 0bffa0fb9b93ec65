"""`tasks.index`, `tasks.grid_index`, `tasks.status` and `tasks.parallel` in 7481785."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

import tasks.index
from config import GridJob, Settings
from tasks.engine import task
from tasks.engine.cluster import cluster_at
from windindex._released.notes import emit_warnings
from windindex.api import _batches, _grid
from windindex.api._grid import GridPlan
from windindex.errors import NotAvailableError
from windindex.index.completeness import Gap, find_gaps, require_heights, require_reference
from windindex.index.method import IndexMethod
from windindex.index.regional import monthly_index
from windindex.jobs.index import grid, status
from windindex.jobs.index.points import sum_at_archived_cells
from windindex.jobs.index.release import PublishedIndex, publish_index
from windindex.jobs.index.status import Coverage, Status
from windindex.store.files import digest_values
from windindex.store.releases import Release
from windindex.store.subjects import Published


@task
def summarise_points(data_dir: Path, method: IndexMethod) -> pd.DataFrame:
    sums = sum_at_archived_cells(data_dir, method)
    sums.save()
    return sums.frame


@task
def check_inputs(point_months: pd.DataFrame, method: IndexMethod, month: pd.Period | None) -> None:
    require_heights(point_months, method)
    require_reference(point_months, method)
    if month is not None and (gaps := find_gaps(point_months, [month])):
        raise NotAvailableError(
            f"The month is not complete in the archive: {gaps[0]}. Nothing was published. "
            "Add it with `backfill` or `ingest`."
        )


@task
def compute_index(point_months: pd.DataFrame, method: IndexMethod) -> pd.DataFrame:
    return monthly_index(point_months, method)


@task
def publish(
    data_dir: Path,
    index: pd.DataFrame,
    point_months: pd.DataFrame,
    settings: Settings,
    only_regions: Collection[int],
) -> PublishedIndex:
    digest = digest_values(point_months["inputs"].unique().tolist())
    method, settings_json = settings.index_method(), settings.index_json()
    return publish_index(data_dir, index, digest, method, settings_json, only_regions)


def init_grid_plan(
    self: GridPlan,
    job: GridJob,
    method: IndexMethod,
    settings_json: str,
    land_fraction: "pd.Series[float] | None",
) -> None:
    scales = job.scale or job.sea_scale or 0, job.scale or job.land_scale or 0
    turbine_class = method.series[0].turbine_class
    GridPlan.__init__(
        self, job.name, method, turbine_class, job.bbox, scales, job.land_fraction, settings_json
    )
    vars(self).update(job=job, method=method, land_fraction=land_fraction)


def _job_of(plan: GridPlan) -> GridJob:
    used = json.loads(plan.settings_json)
    fields = {name: used[name] for name in GridJob.model_fields if name in used}
    return vars(plan).get("job") or GridJob.model_validate(fields)


job_of_plan = property(_job_of)


@task
def stream_files(plan: GridPlan, work: Path) -> dict[int, Path] | None:
    parts, notes = _grid.stream_files(plan, _job_of(plan).era5, work)
    # The old result has no room for the readers' doubts, and they must not go unseen.
    emit_warnings(notes)
    return parts


@task
def compute_tiles(
    archive_dir: Path, plan: GridPlan, work: Path, scheduler: str | None
) -> dict[int, Path]:
    return _grid.compute_tiles(archive_dir, plan, work, cluster_at(scheduler))


@task
def publish_grid(data_dir: Path, plan: GridPlan, paths: dict[int, Path]) -> Published:
    return grid.publish_grid(data_dir, plan, paths, [])


def run_each(
    work: Callable[[Any], Any],
    items: Sequence[Any],
    description: str,
    scheduler: str | None = None,
    items_per_task: int = 1,
) -> Iterator[Any]:
    return _batches.run_each(work, items, description, cluster_at(scheduler), items_per_task)


def read_status(data_dir: Path, settings: Settings, now: datetime) -> Status:
    days = settings.release.overdue_after_days, settings.cds.final_after_days
    return status.read_status(data_dir, settings.index_method(), now, *days)


def init_coverage(
    self: Coverage,
    is_synthetic: bool,
    areas: list[str],
    archive_months: list[pd.Period],
    regions_not_covered: list[int],
    complete_months: set[pd.Period],
    reference_lacking: set[pd.Period],
    preliminary_months: set[pd.Period],
    gaps: list[Gap],
) -> None:
    held = is_synthetic, areas, archive_months, regions_not_covered
    months = complete_months, reference_lacking, preliminary_months
    Coverage.__init__(self, *held, *months, gaps, set(), set())


def init_status(
    self: Status,
    coverage: Coverage,
    release: Release | None,
    newest_published_month: pd.Period | None,
    due_month: pd.Period,
    warnings: list[str],
) -> None:
    Status.__init__(self, coverage, release, newest_published_month, due_month, warnings, [])


def update_mirror(data_dir: Path, settings: Settings) -> str | None:
    """`tasks.mirror` in 13a2271."""
    if settings.publish.to is not None:
        tasks.index.update_mirror(data_dir, settings.publish.to, settings.report.language)
    return settings.publish.to
