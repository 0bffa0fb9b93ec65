"""The monthly index for every cell of an area."""

from pathlib import Path

from config import load_settings
from config.maps import GridJob
from tasks.engine import flow
from tasks.grid_index import compute_grid, grid_settings_json, plan_grid, publish_grid
from windindex.store.subjects import Published
from windindex.store.work import work_folder


@flow
def grid_index(
    data_dir: Path, job: GridJob, config: Path | None = None, scheduler: str | None = None
) -> Published:
    """Compute each 10° tile of the archive, and publish them together. After a kill it goes on."""
    settings = load_settings(config)
    settings_json = grid_settings_json(job, settings)
    tiles = plan_grid(data_dir, job, settings)
    with work_folder(data_dir, "grid_index", job.name, settings_json) as work:
        paths = compute_grid(tiles, settings_json, work, scheduler)
        return publish_grid(data_dir, job, tiles, paths, settings_json)
