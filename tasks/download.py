"""The steps that plan and make downloads of ERA5 wind."""

from tasks.engine import task
from windindex.jobs.index import download as jobs
from windindex.jobs.index import points

sum_at_nodes = task(points.sum_at_nodes)
plan_downloads = task(jobs.plan_downloads)
plan_run = task(jobs.plan_run)
servable = task(jobs.servable)
download = task(jobs.download)
estimate_download = task(jobs.estimate_download)
months_to_backfill = task(jobs.months_to_backfill)
plan_backfill = task(jobs.plan_backfill)
reference_lacking = task(jobs.reference_lacking)
require_reference_despite = task(jobs.require_reference_despite)
