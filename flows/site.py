"""The index of one place, and its owner's normal year."""

import logging
from pathlib import Path

import pandas as pd

from config import Settings, SiteJob, load_settings
from config.loading import log_adoption
from tasks import production
from tasks.engine import flow, scheduled_time
from windindex._options.declared import settings_terms
from windindex._options.fields import SourceName
from windindex._wording import errors_for_caller, say
from windindex.errors import InputError, WindIndexError
from windindex.store.subjects import Published

logger = logging.getLogger(__name__)


@flow
def site(
    data_dir: Path,
    job: SiteJob | None = None,
    config: Path | None = None,
    download: bool | None = None,
    source: SourceName | None = None,
) -> list[Published]:
    """Publish one site, or with no `job` all that the settings list.

    `download` says whether to fetch the ERA5 that the archive lacks. By default listed sites do,
    and a single one does if a `source` is given or the archive has too little for a long term.
    """
    settings = load_settings(config, data_dir)
    log_adoption(config, data_dir)
    if job:
        if source and job.era5:
            raise InputError(say("Give <era5> or <source>, and not both."))
        is_wanted = True if source and download is None else download
        return [make_site(data_dir, job, settings, is_wanted, None, source)]
    if not settings.sites:
        raise InputError(
            say("No site is named. Give <at=LAT,LON>, or list [[sites]] in the settings.")
        )
    renewed, failures = renew_sites(data_dir, settings, download is not False, None, source)
    if failures:
        first = next(iter(failures.values()))
        kind = type(first) if type(first) is InputError else WindIndexError
        raise kind(f"{describe_failures(failures)} Sites renewed: {len(renewed)}.")
    return renewed


def make_site(
    data_dir: Path,
    job: SiteJob,
    settings: Settings,
    download: bool | None,
    last_month: pd.Period | None = None,
    source: SourceName | None = None,
) -> Published:
    assumed = settings.assumptions()
    metered = production.read_meter(job)
    wind = production.read_site_wind(data_dir, job, assumed)
    if production.needs_download(job, wind, download):
        now = scheduled_time()
        wind = production.download_site_wind(
            data_dir, job, assumed, metered, now, last_month, source or settings.download.source
        )
    second_wind = production.read_check_wind(job, assumed)
    result = production.assess(job, assumed, wind, metered, second_wind)
    return production.release_site(data_dir, result, job.files)


def renew_sites(
    data_dir: Path,
    settings: Settings,
    download: bool,
    last_month: pd.Period | None = None,
    source: SourceName | None = None,
) -> tuple[list[Published], dict[str, Exception]]:
    """The listed sites that were published, and the failure of each other one by its name.

    It also renews the portfolio, and tells the operator of each new low month.
    """
    renewed, failures = [], {}
    for job in settings.sites:
        name = job.published_name
        try:
            with errors_for_caller("settings", *settings_terms(SiteJob)):
                renewed.append(make_site(data_dir, job, settings, download, last_month, source))
        except Exception as error:  # Whatever one owner's file does, the others are served.
            is_explained = isinstance(error, WindIndexError | OSError)
            logger.warning("Site %r failed", name, exc_info=not is_explained)
            failures[name] = error
        else:
            logger.info("Site %r is at release %s", name, renewed[-1].release.id)
    if names := [job.published_name for job in settings.sites]:
        done, language = [one.name for one in renewed], settings.report.language
        try:
            production.tell_of_lows(data_dir, names)
            if portfolio := production.release_portfolio(data_dir, names, done, language):
                logger.info("The portfolio is in %s", portfolio.paths[-1])
        except WindIndexError as error:
            logger.warning("Warning: the portfolio is not renewed: %s", error)
    return renewed, failures


def describe_failures(failures: dict[str, Exception]) -> str:
    return " ".join(f"Site {name!r} was not renewed: {error}" for name, error in failures.items())
