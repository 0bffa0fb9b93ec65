"""The steps from a position to its published index and correction."""

import logging
from dataclasses import replace
from pathlib import Path

import pandas as pd

from config import Settings
from config.fields import nearest_hint
from config.sites import SiteJob
from tasks.engine import scheduled_time, task
from windindex.errors import InputError, WindIndexError, fit_advice
from windindex.index.method import GapRule
from windindex.jobs import site as jobs
from windindex.jobs import site_wind
from windindex.jobs.production import read_production
from windindex.notes import Note, warning
from windindex.production import site_index
from windindex.store.subjects import Published, latest_release
from windindex.wind.grid import describe_point
from windindex.wind.months import newest_era5_month

logger = logging.getLogger(__name__)

assess_site = task(jobs.assess_site)
publish_site = task(jobs.publish_site)
fetch_node = task(site_wind.fetch_node)
wind_from_archive = task(site_wind.wind_from_archive)
wind_from_files = task(site_wind.wind_from_files)


def make_site(
    data_dir: Path,
    job: SiteJob,
    settings: Settings,
    download: bool | None,
    last_month: pd.Period | None = None,
) -> Published:
    """With `download` None, ERA5 is fetched only if the archive has too little of it."""
    site, metered = _site_of(job, settings), read_metered(job, settings)
    place = job.at, site.turbine_class.height_m, GapRule(**settings.gaps.model_dump())
    notes: list[Note] = []
    if job.era5:
        wind = wind_from_files(job.era5, *place)
    else:
        wind = wind_from_archive(data_dir, *place)
        if download or (download is None and len(wind.long_term_years) < site_index.MIN_YEARS):
            wind, notes = _fetch_wind(data_dir, site, metered, settings, last_month)
        elif len(wind.long_term_years) < site_index.LONG_TERM_YEARS:
            logger.info("`site --download` fetches the years that the archive lacks.")
    result = assess_site(site, wind, metered)
    result.notes.extend(notes)
    options = job.model_dump(mode="json", exclude={"production", "era5", "language"})
    files = [path for path in (job.production, *job.era5) if path]
    language = job.language or settings.report.language
    return publish_site(data_dir, site.name, result, options, files, language)


def renew_sites(
    data_dir: Path, settings: Settings, download: bool, last_month: pd.Period | None = None
) -> tuple[list[Published], dict[str, Exception]]:
    """The listed sites that were published, and the failure of each other one by its name.

    A site whose stored result is damaged is passed over with a warning.
    """
    renewed, failures = [], {}
    for job in settings.sites:
        name = job.published_name
        try:
            latest_release(data_dir, "sites", name)
        except WindIndexError as error:
            logger.warning("Warning: site %r is not renewed: %s", name, error)
            continue
        try:
            renewed.append(make_site(data_dir, job, settings, download, last_month))
        except Exception as error:  # Whatever one owner's file does, the others are served.
            is_explained = isinstance(error, WindIndexError | OSError)
            logger.warning("Site %r failed", name, exc_info=not is_explained)
            failures[name] = error
        else:
            logger.info("Site %r is at release %s", name, renewed[-1].release.id)
    return renewed, failures


def describe_failures(failures: dict[str, Exception]) -> str:
    return " ".join(
        f"Site {name!r} was not renewed: {_in_terms_of_settings(str(error))}"
        for name, error in failures.items()
    )


def _in_terms_of_settings(message: str) -> str:
    """A listed site has keys in [[sites]] where the `site` command has options."""
    keys = {f"--{key.replace('_', '-')}": f"the site's `{key}`" for key in SiteJob.model_fields}
    return fit_advice(message, keys | {"--download": "`site --download`"})


@task
def read_metered(job: SiteJob, settings: Settings) -> jobs.Metered | None:
    if (source := job.production_source()) is None:
        return None
    points = [point for region in settings.regions for point in region.points]
    is_in_a_region = (
        site_index.distance_to_nearest_km(job.at, points) <= settings.fleet.onshore_reach_km
    )
    # An onshore class's own losses hold the curtailment of the regions where they were metered.
    has_own_losses = is_in_a_region or job.turbine_class == "offshore"
    assumed = settings.correction
    losses = assumed.losses_of(job.turbine_class if has_own_losses else "onshore")
    read = read_production(source)
    return jobs.Metered(
        source, read, losses, assumed.method_uncertainty_pct, assumed.year_to_year_pct
    )


def _site_of(job: SiteJob, settings: Settings) -> jobs.Site:
    if job.turbine_class not in settings.classes:
        hint = nearest_hint(job.turbine_class, settings.classes)
        raise InputError(f"There is no class {job.turbine_class!r}. {hint}")
    turbine = settings.turbine_class(job.turbine_class)
    turbine = replace(turbine, height_m=job.hub_height_m or turbine.height_m)
    if job.rated_kw and job.rotor_m:
        curve = site_index.curve_for_rotor(turbine.curve, job.rated_kw, job.rotor_m)
        turbine = replace(turbine, curve=curve)
    return jobs.Site(job.published_name, job.at, turbine, job.scale)


def _fetch_wind(
    data_dir: Path,
    site: jobs.Site,
    metered: jobs.Metered | None,
    settings: Settings,
    last_month: pd.Period | None,
) -> tuple[site_index.SiteWind, list[Note]]:
    """A failed download is only a warning if the long term is whole."""
    now, gaps = scheduled_time(), GapRule(**settings.gaps.model_dump())
    last_month = last_month or newest_era5_month(now)
    failure = fetch_node(
        data_dir,
        site.at,
        replace(site.turbine_class, height_m=100),
        gaps,
        last_month=last_month,
        metered_months=list(pd.PeriodIndex(metered.read.values.columns)) if metered else [],
        now=now,
        final_after_days=settings.cds.final_after_days,
        patience=settings.cds.patience(),
    )
    wind = wind_from_archive(data_dir, site.at, site.turbine_class.height_m, gaps)
    if not failure:
        return wind, []
    if len(wind.long_term_years) < site_index.LONG_TERM_YEARS:
        raise type(failure)(
            f"ERA5 at {describe_point(site.at)} could not be fetched. {failure} Then give "
            "--download to go on, or give files of ERA5 with --era5."
        )
    logger.warning("Warning: %s", failure)
    return wind, [warning("a download of ERA5 failed, so the newest months may be lacking")]
