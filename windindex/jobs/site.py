"""A site with a data folder: its wind from the archive or fetched into it, and its release."""

import json
import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.api._assumptions import Assumptions
from windindex.api._jobs import SiteJob
from windindex.api._site import SiteAssessment, site_turbine
from windindex.api._site_wind import wind_from_chunks, wind_from_files
from windindex.cds.patience import Patience
from windindex.cds.plan import (
    CDS,
    OPEN_METEO,
    origins,
    plan_confirmation,
    plan_requests,
    unmarked_rows,
)
from windindex.errors import WindIndexError
from windindex.formats.production._files import files_in
from windindex.formats.production.monthly import MonthlyProduction
from windindex.index.method import GapRule, IndexMethod, Series, TurbineClass
from windindex.jobs.index.download import download, servable
from windindex.jobs.index.points import sum_at_nodes
from windindex.jobs.production import correction_frames
from windindex.notes import warning
from windindex.production.schemas import DIRECTIONS, SITE, SITE_INDEX
from windindex.production.site_index import LONG_TERM_YEARS, MIN_YEARS, SiteWind
from windindex.store.archive import Archive
from windindex.store.lock import writer_lock
from windindex.store.releases import copernicus_notice
from windindex.store.subjects import Published, publish_subject
from windindex.wind.grid import Point, describe_point, nearest_node, tiles_near
from windindex.wind.months import (
    FIRST_ERA5_YEAR,
    month_range,
    newest_era5_month,
)

logger = logging.getLogger(__name__)

PAGE_NAME = "report.html"


def read_site_wind(data_dir: Path, job: SiteJob, assumed: Assumptions) -> SiteWind:
    """From the job's files, or with none from the archive."""
    place = job.at, site_turbine(job, assumed).height_m, assumed.gaps
    wind = wind_from_files(job.era5, *place) if job.era5 else wind_from_archive(data_dir, *place)
    return replace(wind, chosen_years=job.long_term)


def wind_from_archive(data_dir: Path, at: Point, height_m: float, gaps: GapRule) -> SiteWind:
    """It has no months if the archive lacks the place."""
    archive = Archive(data_dir).only(tiles_near([at]))
    cell = archive.locate([at])[at] or nearest_node(at)
    chunks = {month: archive.read(month, np.array([cell])) for month in archive.digests}
    wind = wind_from_chunks(chunks, cell, height_m, gaps)
    unknown = wind.months[wind.months["era5_status"] == "unknown"].reset_index().assign(cell=cell)
    return replace(wind, is_from_open_meteo=bool((origins(unknown, archive) == OPEN_METEO).any()))


def needs_download(job: SiteJob, wind: SiteWind, is_wanted: bool | None) -> bool:
    """With `is_wanted` None, ERA5 is fetched only if the archive has too little of it."""
    if job.era5:
        return False
    if is_wanted or (is_wanted is None and len(wind.long_term_years) < MIN_YEARS):
        return True
    if not _has_long_term(wind):
        logger.info("`site --download` fetches the years that the archive lacks.")
    return False


def download_site_wind(
    data_dir: Path,
    job: SiteJob,
    assumed: Assumptions,
    metered: MonthlyProduction | None,
    now: datetime,
    last_month: pd.Period | None = None,
    source: str = CDS,
) -> SiteWind:
    """A failed download is only a warning if the long term is whole."""
    cds = dict(assumed.tables["cds"])
    wanted = list(pd.PeriodIndex(metered.values.columns)) if metered else []
    if job.long_term:
        wanted += month_range(f"{job.long_term[0]}-01", f"{job.long_term[1]}-12")
    failure = fetch_node(
        data_dir,
        job.at,
        replace(site_turbine(job, assumed), height_m=100),
        assumed.gaps,
        last_month=last_month or newest_era5_month(now),
        metered_months=wanted,
        now=now,
        final_after_days=cds.pop("final_after_days"),
        patience=Patience(**cds),
        source=source,
    )
    wind = read_site_wind(data_dir, job, assumed)
    if not failure:
        return wind
    if not _has_long_term(wind):
        raise type(failure)(
            say(
                "ERA5 at {place} could not be fetched. {failure} Then [give <download>|run it "
                "again] to go on, or give files of ERA5 with <era5>.",
                place=describe_point(job.at),
                failure=failure,
            )
        )
    logger.warning("Warning: %s", failure)
    note = warning("a download of ERA5 failed, so the newest months may be lacking")
    return replace(wind, notes=[*wind.notes, note])


def _has_long_term(wind: SiteWind) -> bool:
    first, last = wind.chosen_years or (1, LONG_TERM_YEARS)
    return len(wind.long_term_years) > last - first


def long_term_until(last_month: pd.Period) -> tuple[int, int]:
    last_year = (last_month + 1).year - 1
    return max(last_year - LONG_TERM_YEARS + 1, FIRST_ERA5_YEAR), last_year


def fetch_node(
    data_dir: Path,
    at: Point,
    turbine_class: TurbineClass,
    gaps: GapRule,
    *,
    last_month: pd.Period,
    metered_months: Collection[pd.Period],
    now: datetime,
    final_after_days: int,
    patience: Patience,
    source: str = CDS,
) -> WindIndexError | None:
    """Download what the archive lacks of the long term, the months since, and the metered ones.

    Recent months that are not known to be final are fetched again once they are due, and a year
    of Open-Meteo's is confirmed. As in `download`, a failure is returned.
    """
    years = long_term_until(last_month)
    months = set(month_range(f"{years[0]}-01", last_month))
    months |= {one for one in metered_months if one.year >= FIRST_ERA5_YEAR and one <= last_month}
    method = IndexMethod((Series(0, "the site", turbine_class, (at,), 1.0, "user"),), years, gaps)
    with writer_lock(data_dir):
        # These sums are not saved, since they would push the regions' own out of the cache.
        held = sum_at_nodes(data_dir, method, takes_restored=False)
        rows = unmarked_rows(held.frame)
        of_open_meteo = rows[(rows["origin"] == OPEN_METEO) & ~rows["is_confirmed"]]
        requests = plan_requests(
            held.frame, held.cells, months, now, final_after_days, set(of_open_meteo["month"])
        )
        requests = servable(held, requests + plan_confirmation(of_open_meteo, held.cells), source)
        return download(held, requests, patience, source) if requests else None


def release_site(data_dir: Path, result: SiteAssessment, files: Sequence[Path]) -> Published:
    frames = {SITE: pd.DataFrame([result.facts]), SITE_INDEX: result.index.reset_index()}
    if result.corrected:
        frames |= correction_frames(result.corrected)
    if result.directions is not None:
        frames[DIRECTIONS] = result.directions
    return publish_subject(
        data_dir,
        "sites",
        result.name,
        frames,
        settings=json.dumps(result.settings),
        inputs=files_in(files),
        notes=result.notes,
        other_files=lambda: {PAGE_NAME: result.to_html().encode()},
        notice=copernicus_notice(result.settings.get("source") == OPEN_METEO),
    )
