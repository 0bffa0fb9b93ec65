"""From the archive to a published index."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from config import Settings
from tasks.engine import is_in_flow_run, task
from windindex.errors import NotAvailableError
from windindex.index.completeness import Gap, find_gaps, require_heights, require_reference
from windindex.index.method import IndexMethod
from windindex.index.regional import monthly_index
from windindex.jobs.index.points import PointMonths, require_cells
from windindex.jobs.index.release import PublishedIndex, publish_index
from windindex.report.display import SYNTHETIC_WARNING, month_table
from windindex.store.archive import Archive
from windindex.store.files import digest_values


@dataclass(frozen=True)
class IndexRun:
    published: PublishedIndex
    month: pd.Period
    """The month asked for, or else the newest."""
    gaps: list[Gap]

    @property
    def rows(self) -> pd.DataFrame:
        monthly = self.published.monthly
        return monthly[monthly["month"] == self.month]

    @property
    def is_synthetic(self) -> bool:
        return bool((self.rows["era5_status"] == "synthetic").any())

    def followed_by(self, later: "IndexRun") -> "IndexRun":
        """The later result, with what both have changed."""
        published = replace(
            later.published,
            is_new=self.published.is_new or later.published.is_new,
            changes=pd.concat([self.published.changes, later.published.changes]),
        )
        return replace(later, published=published)


@task
def summarise_points(data_dir: Path, method: IndexMethod) -> pd.DataFrame:
    """Monthly energy at every point. Only months with new inputs are computed."""
    archive = Archive(data_dir)
    point_months = PointMonths(archive, method, require_cells(archive, method))
    point_months.save()
    return point_months.frame


@task
def check_inputs(point_months: pd.DataFrame, method: IndexMethod, month: pd.Period | None) -> None:
    require_heights(point_months, method)
    require_reference(point_months, method)
    if month is not None and (gaps := find_gaps(point_months, [month])):
        raise NotAvailableError(
            f"The month is not complete in the archive: {gaps[0]}. Nothing was published. "
            "ERA5T has a whole month about 6 days after its end; add an older one with `backfill` "
            "or `ingest`. Speeds over the setting gaps.max_speed_ms count as missing."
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
    inputs_digest = digest_values(point_months["inputs"].unique().tolist())
    return publish_index(
        data_dir, index, inputs_digest, settings.index_method(), settings.index_json(), only_regions
    )


@task
def leave_artifact(run: IndexRun) -> None:
    """The month's table, for the Prefect UI. Without a server there is nowhere to leave it."""
    if not is_in_flow_run():
        return
    from prefect.artifacts import create_table_artifact

    header, rows = month_table(run.rows)
    create_table_artifact(
        [dict(zip(header, row, strict=True)) for row in rows],
        key="monthly-index",
        description=f"Wind energy index for {run.month}, release {run.published.release.id}. "
        + SYNTHETIC_WARNING * run.is_synthetic,
    )
