"""Normal-year production from an owner's monthly production."""

from pathlib import Path

from config import load_settings
from config.production import CorrectionJob
from tasks.engine import flow
from tasks.production import correct_and_publish, read_index_series
from windindex.store.subjects import Published


@flow
def correct(data_dir: Path, job: CorrectionJob, config: Path | None = None) -> Published:
    """Correct the production with the published index, or with one from a file."""
    settings = load_settings(config)
    index = read_index_series(data_dir, job.index, job.region, job.turbine_class)
    return correct_and_publish(data_dir, job, index, settings.correction)
