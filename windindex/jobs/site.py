"""From a site's wind and production to its index, its correction and its page."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windindex.errors import InputError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.monthly import MonthlyProduction
from windindex.index.method import TurbineClass
from windindex.jobs.production import ProductionSource, correct_production
from windindex.notes import Note, warning
from windindex.production.correction import Corrected
from windindex.production.outlook import Losses, Uncertainty
from windindex.production.schemas import CORRECTED_MONTHS, NORMAL_YEAR
from windindex.production.site_index import (
    LONG_TERM_YEARS,
    MIN_YEARS,
    SiteIndex,
    SiteWind,
    default_scale,
)
from windindex.production.site_scale import (
    SCALES,
    ScaleFit,
    compare_capacity_factors,
    fit_site_scale,
)
from windindex.production.site_schemas import SITE, SITE_INDEX
from windindex.store.subjects import Published, publish_subject
from windindex.wind.grid import Point, describe_cell, describe_point
from windindex.wind.months import describe_months, month_range

PAGE_NAME = "report.html"
_HOURS_A_YEAR = 8766
_MAX_FITS = 4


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
    years, turbine = wind.long_term_years, site.turbine_class
    notes = _check_wind(site, wind)
    scale = site.scale or default_scale(turbine.name, turbine.height_m, wind.height_m)
    is_to_fit = metered is not None and site.scale is None
    index = SiteIndex(wind, turbine.curve, SCALES if is_to_fit else np.array([scale]))
    origin, fit, corrected = "user" if site.scale else "default", None, None
    if metered and is_to_fit:
        fit = _fit_scale(metered, index, years, scale)
        scale, origin = fit.scale, "fitted" if fit.is_fitted else "default"
        notes += fit.notes
    elif not site.scale:
        notes.append(Note(f"the scale {scale:.2f} is a default; production would let it be fitted"))
    if metered:
        corrected = _correct(metered, index.table(scale), years, fit.uncertainty if fit else 0)
        notes += corrected.notes
        if metered.source.rated_kw and metered.read.unit:
            rated_kwh = metered.source.rated_kw * len(corrected.turbines) * _HOURS_A_YEAR
            normal_kwh = corrected.normal_year_production * UNITS_KILO[metered.read.unit]
            modelled = float(index.capacity_factors[index.position_of(scale)])
            notes.append(compare_capacity_factors(normal_kwh / rated_kwh, modelled))
    facts = {
        "latitude": site.at[0],
        "longitude": site.at[1],
        "era5_cell": describe_cell(wind.cell),
        "turbine_class": turbine.name,
        "height_m": wind.height_m,
        "rated_speed_ms": turbine.curve.rated_speed_ms,
        "scale": scale,
        "scale_origin": origin,
        "scale_low": fit.low if fit and fit.is_fitted else np.nan,
        "scale_high": fit.high if fit and fit.is_fitted else np.nan,
        "first_year": years[0],
        "last_year": years[-1],
        "year_count": len(years),
    }
    unit = metered.read.unit if metered else None
    return SiteResult(facts, index.table(scale), corrected, unit, notes)


def publish_site(
    data_dir: Path,
    name: str,
    result: SiteResult,
    options: dict[str, Any],
    files: Sequence[Path],
    language: str = "en",
) -> Published:
    """The page is for others to read, so files go by their names alone."""
    notes = [_without_folders(note, files) for note in result.notes]
    frames = {SITE: pd.DataFrame([result.facts]), SITE_INDEX: result.index.reset_index()}
    if corrected := result.corrected:
        frames |= {NORMAL_YEAR: corrected.turbines, CORRECTED_MONTHS: corrected.months}
    settings = options | {
        "files": [path.name for path in files],
        "unit": result.unit,
        "reference_years": [result.facts["first_year"], result.facts["last_year"]],
    }
    if language != "en":
        # The page is part of the release, so another language must make a new one.
        settings["language"] = language

    def page() -> dict[str, bytes]:
        from windindex.report.site import render_site

        text = render_site(name, result.facts, result.index, corrected, settings, notes, language)
        return {PAGE_NAME: text.encode()}

    return publish_subject(
        data_dir,
        "sites",
        name,
        frames,
        settings=json.dumps(settings),
        inputs=files,
        notes=notes,
        other_files=page,
    )


def _fit_scale(metered: Metered, index: SiteIndex, years: list[int], default: float) -> ScaleFit:
    """Downtime is judged against the index, which needs a scale, so the two are found in turns."""
    tried = [default]
    while True:
        months = _correct(metered, index.table(tried[-1]), years, 0).months
        fit = fit_site_scale(index, months, default)
        if fit.scale in tried or len(tried) == _MAX_FITS:
            return fit
        tried.append(fit.scale)


def _correct(
    metered: Metered, index: pd.DataFrame, years: list[int], scale_uncertainty: float
) -> Corrected:
    assumed = metered.method_uncertainty_pct, metered.year_to_year_pct
    uncertainty = replace(
        Uncertainty.of(index["index_pct"], (years[0], years[-1]), *assumed),
        reference_year_count=len(years),
        scale=scale_uncertainty,
    )
    return correct_production(metered.read, metered.source, index, uncertainty, metered.losses)


def _check_wind(site: Site, wind: SiteWind) -> list[Note]:
    years, months, notes = wind.long_term_years, wind.months.index, []
    if len(years) < MIN_YEARS:
        raise InputError(
            f"ERA5 at {describe_point(site.at)} has {len(years)} whole calendar years (complete "
            f"months: {describe_months(months) or 'none'}), but a long term needs {MIN_YEARS}, "
            f"and should have {LONG_TERM_YEARS}. Give more with --era5, or use --download."
        )
    if len(years) < LONG_TERM_YEARS:
        notes.append(
            warning(
                f"the long term has only {len(years)} whole years, from {years[0]} to "
                f"{years[-1]}; {LONG_TERM_YEARS} are advised"
            )
        )
    if lacking := describe_months(set(month_range(months[0], months[-1])) - set(months)):
        notes.append(warning(f"too many hours of ERA5 are missing in {lacking}"))
    if (hub_m := site.turbine_class.height_m) != wind.height_m:
        notes.append(
            Note(f"the wind is taken at {wind.height_m:g} m, and scaled to the hub at {hub_m:g} m")
        )
    if (wind.months["era5_status"] == "synthetic").any():
        notes.append(warning("the wind is SYNTHETIC, and describes no real place"))
    return notes


def _without_folders(note: Note, files: Sequence[Path]) -> Note:
    text = note.text
    for path in files:
        text = text.replace(str(path), path.name)
    return replace(note, text=text)
