"""The steps from a fleet's files to its published fits."""

from tasks.engine import task
from windindex.jobs.turbines import fits, staging

production_files = task(staging.production_files)
stage_turbines = task(staging.stage_turbines)
fit_day_cycle = task(fits.fit_day_cycle)
fit_fleet = task(fits.fit_fleet)
publish_fleet = task(fits.publish_fleet)
