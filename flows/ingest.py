"""ERA5 files into the hourly archive."""

from pathlib import Path

from tasks.engine import flow
from tasks.index import archive_files
from windindex.jobs.ingest import Ingested
from windindex.store.lock import writer_lock


@flow
def ingest(data_dir: Path, files: list[Path], at: tuple[float, float] | None = None) -> Ingested:
    """Add the files to the archive. `at` places a time series that has no position."""
    with writer_lock(data_dir):
        return archive_files(data_dir, files, at)
