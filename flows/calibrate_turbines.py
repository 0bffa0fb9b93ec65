"""Models of turbines, fitted to their hourly production."""

from pathlib import Path

from config import TurbineJob
from tasks.engine import flow
from tasks.engine.cluster import cluster_at
from tasks.turbines import fit_day_cycle, fit_fleet, production_files, publish_fleet, stage_turbines
from windindex.store.subjects import Published
from windindex.store.work import work_folder


@flow
def calibrate_turbines(data_dir: Path, job: TurbineJob, scheduler: str | None = None) -> Published:
    """Fit the fleet's day cycle, then each turbine. One that fails is reported and left out."""
    with work_folder(data_dir, "turbines", job.name, None) as scratch:
        fleet, notes = stage_turbines(data_dir, job, scratch)
        day_cycle = fit_day_cycle(fleet)
        frames = fit_fleet(fleet, day_cycle, cluster_at(scheduler))
    files = filter(Path.exists, production_files(job.production))
    inputs = [*files, job.turbines, job.curve, job.wind.file, *job.ground_files]
    used = job.model_dump_json(exclude_defaults=True)
    return publish_fleet(data_dir, job.name, frames, day_cycle, notes, used, inputs)
