"""The steps from ERA5 files to a published index, regional or gridded."""

import json

from config import Settings
from config.fields import nearest_hint
from config.maps import GridJob
from tasks.engine import is_in_flow_run, task
from windindex.errors import InputError
from windindex.jobs import ingest
from windindex.jobs.index import grid, points, release
from windindex.report.display import SYNTHETIC_WARNING, month_table

write_generated_weather = task(ingest.write_generated_weather)
archive_files = task(ingest.archive_files)
sum_at_archived_cells = task(points.sum_at_archived_cells)
publish = task(release.publish)
stream_files = task(grid.stream_files)
compute_tiles = task(grid.compute_tiles)
publish_grid = task(grid.publish_grid)


@task
def leave_artifact(run: release.IndexRun) -> None:
    """The month's table, for the Prefect UI. Without a server there is nowhere to leave it."""
    if not is_in_flow_run():
        return
    from prefect.artifacts import create_table_artifact

    header, rows = month_table(run.rows)
    text = f"Wind energy index for {run.month}, release {run.published.release.id}."
    create_table_artifact(
        [dict(zip(header, row, strict=True)) for row in rows],
        key="monthly-index",
        description=f"{text} {SYNTHETIC_WARNING}" if run.is_synthetic else text,
    )


@task
def plan_grid(job: GridJob, settings: Settings) -> grid.GridPlan:
    if job.turbine_class not in settings.classes:
        hint = nearest_hint(job.turbine_class, settings.classes)
        raise InputError(f"There is no class {job.turbine_class!r}. {hint}")
    used = settings.model_dump(mode="json", include={"reference", "gaps", "classes"})
    return grid.GridPlan(
        job.name,
        settings.index_method(),
        settings.turbine_class(job.turbine_class),
        job.bbox,
        (job.scale or job.sea_scale or 0, job.scale or job.land_scale or 0),
        job.land_fraction,
        json.dumps(job.model_dump(mode="json", exclude_none=True) | used),
        settings.seasons_area(job.turbine_class),
    )
