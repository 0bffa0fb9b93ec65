"""A wind resource map."""

from pathlib import Path

from config import load_settings
from config.maps import MapJob
from tasks import resource
from tasks.engine import flow
from tasks.engine.cluster import cluster_at
from windindex.jobs.resource.exports import check_outputs, check_sizes
from windindex.jobs.resource.tiles import input_marks
from windindex.store.subjects import Published
from windindex.store.work import work_folder


@flow
def resource_map(
    data_dir: Path, job: MapJob, scheduler: str | None = None, config: Path | None = None
) -> Published:
    """Compute the map in tiles, verify it, and write its files. After a kill it goes on."""
    check_outputs(job.out, job.crs, job.classes, [*job.map_files, job.turbines, job.masts])
    years = load_settings(config).index_method().reference_years
    observations = resource.read_observations(job.masts, job.turbines, job.curve, years)
    uses_archive = not (job.era5 or job.climate or job.runs)
    options = job.model_dump_json(exclude={"out", "crs", "classes", "turbines", "masts"})
    recipe = [
        options,
        job.has_wrg,
        *input_marks(data_dir if uses_archive else None, job.map_files, job.runs),
    ]
    with work_folder(data_dir, "maps", job.out[0].stem, recipe) as work:
        plan = resource.plan_map(data_dir, job, work)
        if not job.classes:
            check_sizes(job.out, plan)
        resource.compute_map(plan, cluster_at(scheduler))
        fields = resource.summarise_fields(plan)
        verified = resource.verify_map(plan, observations)
        return resource.publish_map(data_dir, job, plan, fields, verified)
