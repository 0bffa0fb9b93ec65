"""ERA5 files into the hourly archive."""

from pathlib import Path

from tasks.engine import flow, options_as_parameters
from tasks.index import archive_files
from windindex._options.declared import IngestOptions
from windindex.api._era5 import Ingested
from windindex.store.lock import writer_lock


@flow
@options_as_parameters
def ingest(data_dir: Path, options: IngestOptions) -> Ingested:
    """Add the files to the archive. `at` places a time series that has no position."""
    with writer_lock(data_dir):
        return archive_files(data_dir, options.files, options.at)
