"""A wind resource map."""

from pathlib import Path

from config.maps import MapJob
from tasks.engine import flow
from windindex.jobs.resource.exports import check_outputs, check_sizes, export_map, summarise_fields
from windindex.jobs.resource.tiles import compute_map, plan_map, recipe
from windindex.jobs.resource.verification import publish_map, read_observations, verify_map
from windindex.store.subjects import Published
from windindex.store.work import work_folder


@flow
def resource_map(data_dir: Path, job: MapJob, scheduler: str | None = None) -> Published:
    """Compute the map in tiles, verify it, and write its files. After a kill it goes on."""
    check_outputs(job)
    observations = read_observations(job)
    with work_folder(data_dir, "maps", job.out[0].stem, recipe(data_dir, job)) as work:
        plan = plan_map(data_dir, job, work)
        check_sizes(job, plan)
        compute_map(plan, scheduler)
        fields = summarise_fields(plan)
        verified = verify_map(plan, observations)
        export_map(job, plan)
        return publish_map(data_dir, job, plan, fields, verified)
