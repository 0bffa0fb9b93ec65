"""A wind resource map."""

from pathlib import Path

from config import MapJob, load_settings
from tasks import resource
from tasks.engine import flow
from tasks.engine.cluster import cluster_at
from windindex.store.subjects import Published
from windindex.store.work import work_folder


@flow
def resource_map(
    data_dir: Path, job: MapJob, scheduler: str | None = None, config: Path | None = None
) -> Published:
    """Compute the map in tiles, verify it, and write its files. After a kill it goes on."""
    resource.check_map(job)
    years = load_settings(config).assumptions().reference_years
    observations = resource.read_observations(job.masts, job.turbines, job.curve, years)
    with work_folder(data_dir, "maps", *resource.map_recipe(data_dir, job)) as work:
        plan = resource.plan_map(data_dir, job, work)
        resource.compute_map(plan, cluster_at(scheduler))
        fields = resource.summarise_fields(plan)
        verified = resource.verify_map(plan, observations)
        return resource.publish_map(data_dir, job, plan, fields, verified)
