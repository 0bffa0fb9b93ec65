"""The steps from a fleet's files to its published fits."""

from config.calibration import TurbineJob
from config.fields import time_options
from tasks.engine import task
from windindex.jobs.turbines import fits, staging

stage_fleet = task(staging.stage_fleet)
fit_day_cycle = task(fits.fit_day_cycle)
fit_fleet = task(fits.fit_fleet)
publish_fleet = task(fits.publish_fleet)


@task
def list_files(job: TurbineJob) -> staging.FleetFiles:
    paths, wind = staging.production_files(job.production), job.wind.source(100)
    time = time_options(job.time_columns, job.zone, job.date_order)
    return staging.FleetFiles(paths, job.turbines, job.curve, wind, time, job.unit, job.only)
