"""`tasks.turbine_staging` and `tasks.turbines` in 7481785."""

from pathlib import Path

import pandas as pd

from config.calibration import TurbineJob
from tasks.engine import task
from tasks.engine.cluster import cluster_at
from tasks.turbines import list_files
from windindex._released.notes import as_lines, with_lines
from windindex.arrays import Floats
from windindex.jobs.turbines import fits, staging
from windindex.jobs.turbines.staging import Turbine
from windindex.notes import Note
from windindex.store.subjects import Published


def production_files(job: TurbineJob) -> list[Path]:
    return staging.production_files(job.production)


@task
def stage_fleet(data_dir: Path, job: TurbineJob, scratch: Path) -> tuple[list[Turbine], list[Note]]:
    fleet, notes = staging.stage_fleet(data_dir, list_files(job), scratch)
    return fleet, as_lines(notes)


@task
def fit_fleet(fleet: list[Turbine], day_cycle: Floats, scheduler: str | None) -> list[pd.DataFrame]:
    return fits.fit_fleet(fleet, day_cycle, cluster_at(scheduler))


@task
def publish_fleet(
    data_dir: Path, job: TurbineJob, frames: list[pd.DataFrame], day_cycle: Floats, notes: list[str]
) -> Published:
    inputs = [*filter(Path.exists, production_files(job)), job.turbines, job.curve, job.wind.file]
    used = job.model_dump_json(exclude_defaults=True)
    return with_lines(
        fits.publish_fleet(data_dir, job.name, frames, day_cycle, as_lines(notes), used, inputs)
    )
