"""Models of turbines, fitted to their hourly production."""

from pathlib import Path

from config.calibration import TurbineJob
from tasks.engine import flow
from windindex.jobs.turbines.fits import fit_day_cycle, fit_fleet, publish_fleet
from windindex.jobs.turbines.staging import stage_fleet
from windindex.store.subjects import Published
from windindex.store.work import work_folder


@flow
def calibrate_turbines(data_dir: Path, job: TurbineJob, scheduler: str | None = None) -> Published:
    """Fit the fleet's day cycle, then each turbine. One that fails is reported and left out."""
    with work_folder(data_dir, "turbines", job.name, None) as scratch:
        fleet, notes = stage_fleet(data_dir, job, scratch)
        day_cycle = fit_day_cycle(fleet)
        frames = fit_fleet(fleet, day_cycle, scheduler)
    return publish_fleet(data_dir, job, frames, day_cycle, notes)
