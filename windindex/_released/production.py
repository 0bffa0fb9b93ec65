"""`tasks.correction` in 7481785, and corrections and sites as 13a2271 assembled them."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from config import CorrectionJob, Settings, SiteJob
from config.settings import CorrectionSettings
from tasks.engine import task
from windindex._options.declared import TimeOptions
from windindex._options.fields import each_file
from windindex._released.options import time_keys
from windindex.api import _correction, _site, _site_wind
from windindex.api._assumptions import Assumptions
from windindex.api._correction import IndexSeries
from windindex.api._jobs import ProductionOptions
from windindex.arrays import Floats
from windindex.defaults import read_defaults
from windindex.formats.production._files import source_of
from windindex.formats.production.monthly import MonthlyProduction
from windindex.index.method import TurbineClass
from windindex.jobs import production, site
from windindex.notes import Note
from windindex.production._months import screen
from windindex.production.correction import Corrected, MonthOverrides, correct_turbines
from windindex.production.outlook import Losses, Uncertainty, exceeded_share, usual_losses
from windindex.production.screening import locate_step
from windindex.production.site_index import SiteWind
from windindex.report.denmark import is_in_denmark
from windindex.store.subjects import Published
from windindex.wind.grid import Point
from windindex.wind.months import parse_month


class _IndexRows(pd.DataFrame):
    """The table that 7481785 gave, with the fields of the `IndexSeries` that 13a2271 gave."""

    _metadata = ["rows", "release_id", "reference_years", "notes"]  # noqa: RUF012


@task
def read_index_series(
    data_dir: Path, file: Path | None, region: int, turbine_class: str
) -> pd.DataFrame:
    series = production.read_index_series(data_dir, file, region, turbine_class)
    rows = _IndexRows(series.rows)
    for name in _IndexRows._metadata:
        setattr(rows, name, getattr(series, name))
    return rows


@task
def correct_job(job: CorrectionJob, index: pd.DataFrame, settings: Settings) -> Corrected:
    source, assumed = production_source(job, source_of(job.file)), settings.correction
    read = read_production(source)
    uncertainty = Uncertainty.of(
        index["index_pct"],
        settings.index_method().reference_years,
        assumed.method_uncertainty_pct,
        assumed.year_to_year_pct,
    )
    losses = losses_of(assumed, job.turbine_class)
    result = correct_production(read, source, index, uncertainty, losses)
    vars(result).update(unit=read.unit)
    return result


@task
def publish_correction(data_dir: Path, job: CorrectionJob, result: Corrected) -> Published:
    name, unit = (
        job.name or "-".join([source_of(job.file).stem, *job.only]),
        vars(result).get("unit"),
    )
    used = job.model_copy(update={"unit": unit}).model_dump_json()
    return production.publish_correction(
        data_dir, name, result, unit, used, [*each_file(job.file), job.index]
    )


@dataclass(frozen=True)
class ProductionSource:
    """A file of production, with the owner's options for it."""

    file: Path
    only: Sequence[str] = ()
    unit: str | None = None
    time: TimeOptions = field(default_factory=TimeOptions)
    shift_months: int = 0
    rated_kw: float | None = None
    overrides: MonthOverrides = field(default_factory=MonthOverrides)


def production_source(self: ProductionOptions, file: Path) -> ProductionSource:
    overrides = MonthOverrides(
        *(list(map(parse_month, one)) for one in (self.exclude, self.include))
    )
    return ProductionSource(
        file, self.only, self.unit, self.time, self.shift_months, self.rated_kw, overrides
    )


def source_of_site(self: SiteJob) -> ProductionSource | None:
    if self.production is None:
        return None
    meter_kw = self.rated_kw and self.rated_kw * self.turbines_per_meter
    return replace(production_source(self, source_of(self.production)), rated_kw=meter_kw)


def losses_of(self: CorrectionSettings, class_name: str) -> Losses:
    return usual_losses(class_name, True, self.model_dump()["losses"], {})


def read_production(source: ProductionSource) -> MonthlyProduction:
    return _correction.read_metered(source.file, ProductionOptions.model_construct(**_keys(source)))


def correct_production(
    read: MonthlyProduction,
    source: ProductionSource,
    index: pd.DataFrame,
    uncertainty: Uncertainty,
    losses: Losses,
) -> Corrected:
    """`index` is labelled by month, and has `index_pct`. The notes include the reader's."""
    result = correct_turbines(
        read.values,
        index,
        source.overrides,
        uncertainty,
        str(source.file),
        losses,
        read.availability,
    )
    return replace(result, notes=read.notes + result.notes)


@task
def correct_and_publish(
    data_dir: Path, job: CorrectionJob, index: IndexSeries, settings: CorrectionSettings
) -> Published:
    metered, assumed = (
        _correction.read_metered(job.file, job),
        Assumptions({"correction": settings.model_dump()}),
    )
    index = replace(index, turbine_class=job.turbine_class)
    result = _correction.correct_metered(metered, index, job, assumed, job.file)
    return production.release_correction(data_dir, job, index, result, metered.unit)


@dataclass(frozen=True)
class Site:
    name: str
    at: Point
    turbine_class: TurbineClass
    """Its height is that of the hub."""
    scale: float | None


@dataclass(frozen=True)
class Metered:
    """A site's production, with what its correction assumes."""

    source: ProductionSource
    read: MonthlyProduction
    losses: Losses
    method_uncertainty_pct: float
    year_to_year_pct: float


@dataclass(frozen=True)
class SiteResult:
    facts: dict[str, Any]
    """The row of the table `site`."""
    index: pd.DataFrame
    corrected: Corrected | None
    unit: str | None
    notes: list[Note]


def assess_site(site: Site, wind: SiteWind, metered: Metered | None) -> SiteResult:
    name, given = site.turbine_class.name, dict[str, Any]()
    tables = dict(Assumptions.default(own_class=site.turbine_class).tables)
    if metered:
        given = _keys(metered.source) | {"production": metered.source.file}
        losses = asdict(metered.losses)
        tables["correction"] = {
            "method_uncertainty_pct": metered.method_uncertainty_pct,
            "year_to_year_pct": metered.year_to_year_pct,
            "losses": {"onshore": losses, name: losses},
        }
    job = SiteJob.model_construct(
        at=site.at, name=site.name, scale=site.scale, turbine_class=name, **given
    )
    found = _site.assess(job, Assumptions(tables), wind, metered.read if metered else None)
    return SiteResult(found.facts, found.index, found.corrected, found.unit, found.notes)


def publish_site(
    data_dir: Path,
    name: str,
    result: SiteResult,
    options: dict[str, Any],
    files: Sequence[Path],
    language: str = "en",
) -> Published:
    settings = options | {
        "files": [path.name for path in files],
        "unit": result.unit,
        "reference_years": [result.facts["first_year"], result.facts["last_year"]],
        **({} if language == "en" else {"language": language}),
    }
    return site.release_site(
        data_dir, _site.SiteAssessment(name, settings=settings, **vars(result)), files
    )


@task
def read_metered(job: SiteJob, settings: Settings) -> Metered | None:
    source, read, assumed = source_of_site(job), _site.read_meter(job), settings.correction
    if source is None or read is None:
        return None
    tables = assumed.model_dump()["losses"], read_defaults()["correction"]["losses"]
    losses = usual_losses(job.turbine_class, is_in_denmark(job.at), *tables)
    return Metered(source, read, losses, assumed.method_uncertainty_pct, assumed.year_to_year_pct)


def screen_months(
    rows: pd.DataFrame, overrides: MonthOverrides, availability: "pd.Series[float] | None" = None
) -> tuple["pd.Series[str]", "pd.Series[float]", str | None, float]:
    reasons, unhindered, steps = screen(rows, overrides, availability)
    month, factor = (str(steps[-1].month), steps[-1].factor) if steps else (None, 1.0)
    return reasons, unhindered, month, factor


def find_step(production: Floats, index_pct: Floats) -> tuple[int, float] | None:
    found = locate_step(production, index_pct, np.arange(len(production)) / 12)
    return found[:2] if found else None


def p90_share(error: float, losses: Losses) -> float:
    return exceeded_share(90, error, losses)


def distance_to_nearest_km(point: Point, others: Collection[Point]) -> float:
    north, east = np.radians(point)
    norths, easts = np.radians(list(others)).T
    cosine = np.sin(north) * np.sin(norths) + np.cos(north) * np.cos(norths) * np.cos(easts - east)
    return float(6371 * np.arccos(np.clip(cosine.max(), -1, 1)))


def _keys(source: ProductionSource) -> dict[str, Any]:
    months = {name: tuple(map(str, given)) for name, given in vars(source.overrides).items()}
    given = {name: getattr(source, name) for name in ("unit", "shift_months", "rated_kw")}
    return given | months | time_keys(source.time) | {"only": tuple(source.only)}


assess_site_task = task(assess_site)
publish_site_task = task(publish_site)
fetch_node = task(site.fetch_node)
wind_from_archive = task(site.wind_from_archive)
wind_from_files = task(_site_wind.wind_from_files)
