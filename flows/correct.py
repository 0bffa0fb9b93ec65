"""Normal-year production from an owner's monthly production."""

from pathlib import Path

from config import CorrectionJob, load_settings
from tasks.engine import flow
from tasks.production import correct_metered, read_index_series, read_metered, release_correction
from windindex.store.subjects import Published


@flow
def correct(data_dir: Path, job: CorrectionJob, config: Path | None = None) -> Published:
    """Correct the production with the published index, or with one from a file."""
    assumed = load_settings(config).assumptions()
    points = assumed.points_of(job.region)
    index = read_index_series(data_dir, job.index, job.region, job.turbine_class, points)
    metered = read_metered(job.file, job)
    result = correct_metered(metered, index, job, assumed, job.file)
    return release_correction(data_dir, job, index, result, metered.unit)
