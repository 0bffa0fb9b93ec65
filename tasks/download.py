"""The steps that plan and make downloads of ERA5 wind."""

from tasks.engine import task
from windindex.jobs.index import download as jobs
from windindex.jobs.index import points

sum_at_nodes = task(points.sum_at_nodes)
plan_downloads = task(jobs.plan_downloads)
plan_run = task(jobs.plan_run)
download = task(jobs.download)
estimate_download = task(jobs.estimate_download)
