"""The index of one place, and its owner's normal year."""

from pathlib import Path

from config import load_settings
from config.loading import log_adoption
from config.sites import SiteJob
from tasks.engine import flow
from tasks.site import describe_failures, make_site, renew_sites
from windindex.errors import InputError, WindIndexError
from windindex.store.subjects import Published


@flow
def site(
    data_dir: Path,
    job: SiteJob | None = None,
    config: Path | None = None,
    download: bool | None = None,
) -> list[Published]:
    """Publish one site, or with no `job` all that the settings list.

    `download` says whether to fetch the ERA5 that the archive lacks. By default listed sites do,
    and a single one does if the archive has too little for a long term.
    """
    settings = load_settings(config, data_dir)
    log_adoption(config, data_dir)
    if job:
        return [make_site(data_dir, job, settings, download)]
    if not settings.sites:
        raise InputError("No site is named. Give --at LAT,LON, or list [[sites]] in the settings.")
    renewed, failures = renew_sites(data_dir, settings, download is not False)
    if failures:
        first = next(iter(failures.values()))
        kind = type(first) if type(first) is InputError else WindIndexError
        raise kind(f"{describe_failures(failures)} Sites renewed: {len(renewed)}.")
    return renewed
