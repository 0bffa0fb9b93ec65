"""`tasks.turbine_staging` and `tasks.turbines` in 7481785, and `FleetFiles` in 13a2271."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from config import TurbineJob
from tasks.engine import task
from tasks.engine.cluster import cluster_at
from windindex._options.declared import TimeOptions
from windindex._released.notes import as_lines
from windindex._released.options import WindSource, as_wind_file, time_keys, wind_source
from windindex.arrays import Floats
from windindex.jobs.turbines import fits, staging
from windindex.jobs.turbines.staging import Turbine
from windindex.notes import Note
from windindex.store.subjects import Published


def production_files(job: TurbineJob) -> list[Path]:
    return staging.production_files(job.production)


@dataclass(frozen=True)
class FleetFiles:
    """A fleet's input files, and what the user said about reading them."""

    production: list[Path]
    turbines: Path | None
    curve: Path | None
    wind: WindSource
    time: TimeOptions
    unit: str | None
    only: tuple[str, ...]


@task
def list_files(job: TurbineJob) -> FleetFiles:
    paths, wind = production_files(job), wind_source(job.wind, 100)
    return FleetFiles(paths, job.turbines, job.curve, wind, job.time, job.unit, job.only)


def stage_fleet(
    data_dir: Path, job: FleetFiles | TurbineJob, scratch: Path
) -> tuple[list[Turbine], list[Note]]:
    if isinstance(job, FleetFiles):
        given: dict[str, Any] = vars(job) | time_keys(job.time) | {"wind": as_wind_file(job.wind)}
        job = TurbineJob.model_construct(**given)
    return staging.stage_turbines(data_dir, job, scratch)


stage_fleet_task = task(stage_fleet)


@task
def fit_fleet(fleet: list[Turbine], day_cycle: Floats, scheduler: str | None) -> list[pd.DataFrame]:
    return fits.fit_fleet(fleet, day_cycle, cluster_at(scheduler))


@task
def publish_fleet(
    data_dir: Path, job: TurbineJob, frames: list[pd.DataFrame], day_cycle: Floats, notes: list[str]
) -> Published:
    inputs = [*filter(Path.exists, production_files(job)), job.turbines, job.curve, job.wind.file]
    used = job.model_dump_json(exclude_defaults=True)
    return fits.publish_fleet(data_dir, job.name, frames, day_cycle, as_lines(notes), used, inputs)
