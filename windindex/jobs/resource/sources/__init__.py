"""The sources of a map's climate. Each gives its grid, and Weibull A and k for a tile."""

from pathlib import Path

from config.maps import MapJob
from windindex.formats.gis.areas import Area
from windindex.jobs.ingest import archive_files
from windindex.jobs.resource.sources.era5 import Era5Source, era5_source
from windindex.jobs.resource.sources.generalised import LibSource, lib_source
from windindex.jobs.resource.sources.runs import RunSource, run_source
from windindex.store.archive import Archive

Source = Era5Source | LibSource | RunSource


def open_source(data_dir: Path, job: MapJob, area: Area | None, work: Path) -> Source:
    if job.climate:
        return lib_source(job, job.climate, area, work)
    if job.runs:
        return run_source(job, job.runs, area, work)
    if job.era5 and not Archive(work).digests:
        archive_files(work, job.era5)
    return era5_source(Archive(work if job.era5 else data_dir), job, area)
