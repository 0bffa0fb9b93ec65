"""One place's own index, and its owner's normal year."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from windindex._options.declared import SiteOptions
from windindex._wording import say, with_texts
from windindex.api._assumptions import Assumptions
from windindex.api._correction import (
    correct_metered,
    metered_of,
    read_metered,
    with_availability,
)
from windindex.api._jobs import SiteJob
from windindex.api._keywords import AnyPath, is_pandas, job_from, public, tell
from windindex.api._site_fit import check_against, fit_index, quality_of
from windindex.api._site_wind import judge_wind, wind_from_files, wind_from_speeds
from windindex.api._wind import read_second_file
from windindex.api.index import Turbine, turbine_class
from windindex.errors import InputError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.monthly import MonthlyProduction
from windindex.index.method import TurbineClass
from windindex.notes import Note
from windindex.production._performance import unhindered_months
from windindex.production.correction import Corrected
from windindex.production.schemas import SITE
from windindex.production.site_index import (
    SiteWind,
    curve_for_rotor,
)
from windindex.production.site_scale import (
    compare_capacity_factors,
)
from windindex.wind.grid import (
    Point,
    describe_cell,
)
from windindex.wind.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEARS_OF_THE_RECENT_WIND = 10


@dataclass(frozen=True)
class SiteAssessment:
    """The result of `assess_site`, which describes the attributes."""

    name: str
    facts: dict[str, Any]
    index: pd.DataFrame = field(repr=False)
    corrected: Corrected | None = field(repr=False)
    unit: str | None
    notes: list[Note] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    """What the page and a release say that it was made with."""
    directions: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def scale(self) -> float:
        return float(self.facts["scale"])

    @property
    def normal_year_production(self) -> float:
        return self._corrected.normal_year_production

    @property
    def expected_production(self) -> float:
        return self._corrected.expected_production

    @property
    def p50(self) -> float:
        return self._corrected.p50

    @property
    def p90(self) -> float:
        return self._corrected.p90

    @property
    def p90_one_year(self) -> float:
        return self._corrected.p90_one_year

    @property
    def excluded_months(self) -> list[str]:
        return self._corrected.excluded_months

    @property
    def turbines(self) -> pd.DataFrame:
        return self._corrected.turbines

    @property
    def months(self) -> pd.DataFrame:
        return self._corrected.months

    @property
    def performance(self) -> pd.DataFrame:
        return self._corrected.performance

    @property
    def statement(self) -> pd.DataFrame:
        return self._corrected.statement

    @property
    def exceedance(self) -> pd.DataFrame:
        return self._corrected.exceedance

    @property
    def way_to_p50(self) -> pd.DataFrame:
        return self._corrected.way_to_p50

    def to_html(self, path: AnyPath | None = None) -> str:
        """The page that ``windindex site`` writes. With `path`, it is also saved there."""
        from windindex.report.site import render_site

        language = self.settings.get("language", "en")
        page = render_site(
            self.name,
            self.facts,
            self.index,
            self.corrected,
            self.settings,
            self.notes,
            language,
            self.directions,
        )
        if path:
            Path(path).write_text(page, "utf-8")
        return page

    def plot_index(self) -> "Figure":
        """The monthly index, and its mean over the last twelve months."""
        from windindex.report.plots.production import draw_index

        return draw_index(self.name, self.index["index_pct"])

    def plot_production(self) -> "Figure":
        """Each month's metered production, beside what the index implies."""
        from windindex.report.plots.production import draw_production

        months = self._corrected.months_as_metered
        return draw_production(self.name, months, self.unit or "Production")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles off the notebook.
        size = 'style="width:100%;height:44rem;border:0"'
        return f'<iframe {size} sandbox srcdoc="{html.escape(self.to_html())}"></iframe>'

    @property
    def _corrected(self) -> Corrected:
        if self.corrected is None:
            raise NoProductionError("This site has only an index. Give `assess_site` production.")
        return self.corrected


class NoProductionError(InputError, AttributeError):
    """It is an AttributeError too, so that `hasattr` and a notebook's completion work."""


@public(SiteOptions)
def assess_site(
    at: Point,
    *,
    era5: "AnyPath | Iterable[AnyPath] | pd.Series[float] | pd.DataFrame",
    production: "AnyPath | Iterable[AnyPath] | pd.Series[float] | pd.DataFrame | None" = None,
    turbine: Turbine = "large",
    availability: "pd.Series[float] | pd.DataFrame | None" = None,
    check_wind: "AnyPath | pd.Series[float] | pd.DataFrame | None" = None,
    **options: Any,
) -> SiteAssessment:
    """Make the index of one place, and its owner's normal year and P90, as ``windindex site`` does.

    The index is that of `monthly_index`, against the last 20 whole years and with no seasonal
    factors. With production, its scale is fitted, by direction too where days of production show
    that to be better, and the production is corrected as in `correct_production`.
    docs/production.md gives the whole method and its tests.

    Parameters
    ----------
    at : (latitude, longitude)
        In degrees.
    era5 : path, list of paths, pandas.Series or pandas.DataFrame
        ERA5 files of the place, with three whole years or more. Or hourly speed in m/s at 100 m,
        as `read_era5` gives it, or with its directions, as `read_station` does.
    production : path, list of paths, pandas.Series or pandas.DataFrame, optional
        Files as for `read_production`, whose recorded losses are then added back. Or monthly
        or daily energy, with a column for each turbine.
    turbine : str, dict or TurbineClass
        As for `monthly_index`. Use "offshore" at sea.
    availability : pandas.Series or pandas.DataFrame, optional
        As for `correct_production`.
    check_wind : path, pandas.Series or pandas.DataFrame, optional
        A second source of hourly wind at any height, like MERRA-2. The normal year is found with it
        too, as a check.
    name : str, optional
        For the titles of the page and the pictures. The default is the position.
    language : {"en", "da"}, optional
        Of the page. The default is English.

    Returns
    -------
    SiteAssessment
        ``index`` has ``index_pct`` and ``anomaly_pct`` for each complete month, and no NaN.
        ``scale`` is the scale, ``facts`` is the row ``site`` of docs/data-dictionary.md, and
        ``notes`` says what was assumed. With production it also has the figures and tables of
        `correct_production`, in ``unit``. ``to_html()`` gives the page, which a notebook shows by
        itself, and ``plot_index()`` and ``plot_production()`` give Matplotlib figures.

    References
    ----------
    EMD International, "DK-Vindindeks 2020, metode, kalibrering og validering".

    Examples
    --------
    >>> hours = pd.date_range("2001-01-01", "2020-12-31 23:00", freq="h", tz="UTC")
    >>> speed = pd.Series(8 * np.random.default_rng(0).weibull(2, len(hours)), hours)
    >>> site = assess_site((48.45, 5.59), era5=speed)
    >>> site.scale, round(float(site.index["index_pct"].mean()))
    (0.85, 100)
    """
    own_class = None if isinstance(turbine, str) else turbine_class(turbine)
    assumed = Assumptions.default(own_class=own_class)
    options |= {
        "at": at,
        "era5": () if is_pandas(era5) else era5,
        "production": "production" if is_pandas(production) else production,
        "turbine_class": own_class.name if own_class else turbine,
        "check_wind": "check_wind" if is_pandas(check_wind) else check_wind,
    }
    job = job_from(SiteJob, options)
    height_m = site_turbine(job, assumed).height_m
    if isinstance(production, pd.Series | pd.DataFrame):
        metered: MonthlyProduction | None = metered_of(production, job, job.turbines_per_meter)
    else:
        metered = read_meter(job)
    if metered:
        metered = with_availability(metered, availability, job)
    if isinstance(era5, pd.Series | pd.DataFrame):
        wind = wind_from_speeds(era5, job.at, assumed.gaps)
    else:
        wind = wind_from_files(job.era5, job.at, height_m, assumed.gaps)
    if isinstance(check_wind, pd.Series | pd.DataFrame):
        second: SiteWind | None = wind_from_speeds(check_wind, job.at, assumed.gaps, "check_wind")
    else:
        second = read_check_wind(job, assumed)
    result = assess(job, assumed, wind, metered, second)
    if is_pandas(check_wind):
        del result.settings["files"][-1]
    if is_pandas(production):
        del result.settings["files"][0]
    return replace(result, notes=tell(result.notes, assess_site))


def assess(
    job: SiteJob,
    assumed: Assumptions,
    wind: SiteWind,
    metered: MonthlyProduction | None,
    second_wind: SiteWind | None = None,
) -> SiteAssessment:
    wind = replace(wind, chosen_years=job.long_term)
    years, turbine = wind.long_term_years, site_turbine(job, assumed)
    notes = [*wind.notes, *judge_wind(job.at, turbine.height_m, wind)]
    found = fit_index(job, assumed, turbine, wind, metered)
    fit, index, corrected = found.fit, found.series.rows, None
    notes += fit.notes
    if not (metered or job.scale):
        text = "the scale {scale:.2f} is a default; production would let it be fitted"
        notes.append(Note(say(text, scale=fit.scale)))
    recent = pd.PeriodIndex(index.index).year.isin(years[-_YEARS_OF_THE_RECENT_WIND:])
    is_long = len(years) > _YEARS_OF_THE_RECENT_WIND
    facts = dict.fromkeys((column.name for column in SITE.columns), np.nan) | {
        "latitude": job.at[0],
        "longitude": job.at[1],
        "era5_cell": describe_cell(wind.cell),
        "turbine_class": turbine.name,
        "height_m": wind.height_m,
        "rated_speed_ms": turbine.curve.rated_speed_ms,
        "scale": fit.scale,
        "scale_origin": "user" if job.scale else "fitted" if fit.is_fitted else "default",
        "scale_low": fit.low if fit.is_fitted else np.nan,
        "scale_high": fit.high if fit.is_fitted else np.nan,
        "first_year": years[0],
        "last_year": years[-1],
        "year_count": len(years),
        "index_model": "directions" if found.directions else "plain",
        "speed_offset_ms": found.directions.offset_ms if found.directions else 0.0,
        "last_ten_years_pct": index["index_pct"][recent].mean() if is_long else np.nan,
    }
    if metered:
        corrected = correct_metered(metered, found.series, job, assumed, job.production)
        notes += corrected.notes
        quality = quality_of(unhindered_months(corrected.months), found.series)
        facts["correlation"], facts["held_out_error_pct"] = quality
        if job.rated_kw and metered.unit:
            rated_kw = job.rated_kw * job.turbines_per_meter * len(corrected.turbines)
            normal_kwh = corrected.normal_year_production * UNITS_KILO[metered.unit]
            capacity_factor = normal_kwh / rated_kw / HOURS_PER_YEAR
            facts["capacity_factor_pct"] = 100 * capacity_factor
            notes.append(compare_capacity_factors(capacity_factor, found.capacity_factor))
        if second_wind:
            ours = wind, metered, corrected, index["index_pct"]
            *figures, of_check = check_against(second_wind, job, assumed, turbine, *ours)
            facts["check_normal_year"], facts["check_difference_pct"] = figures
            notes += [*second_wind.notes, *of_check]
    unit = metered.unit if metered else None
    settings = job.model_dump(
        mode="json",
        exclude={"production": True, "era5": True, "language": True, "check_wind": {"file"}},
    ) | {
        "files": [path.name for path in job.files],
        "unit": unit,
        "source": "open-meteo" if wind.is_from_open_meteo else None,
        "currency": (corrected.currency or None) if corrected else None,
        "reference_years": [years[0], years[-1]],
    }
    language = job.language or assumed.tables.get("report", {}).get("language", "en")
    if language != "en":
        # The page is part of a release, so another language must make a new one.
        settings["language"] = language
    notes = [_without_folders(note, job.files) for note in notes]
    directions = found.directions.table() if found.directions else None
    return SiteAssessment(
        job.published_name, facts, index, corrected, unit, notes, settings, directions
    )


def site_turbine(job: SiteJob, assumed: Assumptions) -> TurbineClass:
    """The class, with the height of the hub and a curve that suits the rotor."""
    turbine = assumed.turbine_class(job.turbine_class)
    turbine = replace(turbine, height_m=job.hub_height_m or turbine.height_m)
    if job.rated_kw and job.rotor_m:
        turbine = replace(turbine, curve=curve_for_rotor(turbine.curve, job.rated_kw, job.rotor_m))
    return turbine


def read_meter(job: SiteJob) -> MonthlyProduction | None:
    return read_metered(job.production, job, job.turbines_per_meter) if job.production else None


def read_check_wind(job: SiteJob, assumed: Assumptions) -> SiteWind | None:
    if not (job.check_wind and job.check_wind.file):
        return None
    placed = job.check_wind.model_copy(update={"at": job.check_wind.at or job.at})
    series, name = read_second_file(None, placed, "check"), job.check_wind.file.name
    hours = series.on_the_hour().to_frame().set_index("time")
    wind = wind_from_speeds(hours, job.at, assumed.gaps, name)
    return replace(wind, notes=[note.about(name) for note in series.notes])


def _without_folders(note: Note, files: Sequence[Path]) -> Note:
    """The page is for others to read, so files go by their names alone."""

    def shortened(text: str) -> str:
        for path in files:
            if path.name:
                text = text.replace(str(path), path.name)
        return text

    return replace(note, text=with_texts(note.text, shortened))
