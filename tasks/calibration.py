"""The steps that make a reference index, and that fit the regions to one."""

from config import adoption
from tasks.engine import task
from windindex.calibration import region_report
from windindex.jobs.calibration import reference_index, regions

index_from_meters = task(reference_index.index_from_meters)
index_from_farms = task(reference_index.index_from_farms)
index_from_fits = task(reference_index.index_from_fits)
publish_reference = task(reference_index.publish_reference)
read_reference = task(regions.read_reference)
read_shipped_reference = task(regions.read_shipped_reference)
compute_trials = task(regions.compute_trials)
fit_regions = task(region_report.calibrate)
untested_notes = task(regions.untested_notes)
publish_calibration = task(regions.publish_calibration)
adopt_calibration = task(adoption.adopt)
