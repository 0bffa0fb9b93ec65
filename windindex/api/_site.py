"""One place's own index, and its owner's normal year."""

import html
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from windindex._options.declared import SiteOptions
from windindex._wording import joined, say, with_texts
from windindex.api._assumptions import Assumptions
from windindex.api._correction import (
    IndexSeries,
    correct_metered,
    metered_of,
    read_metered,
    with_availability,
)
from windindex.api._era5 import (
    flat_month_notes,
    hours_of_chunk,
    hours_of_speeds,
    merge_files,
    notes_on_speeds,
    wind_months,
)
from windindex.api._jobs import SiteJob
from windindex.api._keywords import AnyPath, is_pandas, job_from, public, tell
from windindex.api.index import Turbine, turbine_class
from windindex.errors import InputError, without_controls
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.monthly import MonthlyProduction
from windindex.index._months import Hours
from windindex.index.method import GapRule, TurbineClass
from windindex.notes import Level, Note, warning
from windindex.production.correction import Corrected
from windindex.production.site_index import (
    LONG_TERM_YEARS,
    MIN_YEARS,
    SiteIndex,
    SiteWind,
    curve_for_rotor,
    default_scale,
)
from windindex.production.site_scale import (
    SCALES,
    ScaleFit,
    compare_capacity_factors,
    fit_site_scale,
)
from windindex.store.chunk import Chunk
from windindex.wind.grid import (
    Point,
    cell_ids,
    describe_cell,
    describe_point,
    find_cell,
    nearest_node,
)
from windindex.wind.hourly import WIND_VARIABLES, Era5Status
from windindex.wind.months import describe_months, month_range
from windindex.wind.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_FITS = 4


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

    def to_html(self, path: AnyPath | None = None) -> str:
        """The page that ``windindex site`` writes. With `path`, it is also saved there."""
        from windindex.report.site import render_site

        language = self.settings.get("language", "en")
        page = render_site(
            self.name, self.facts, self.index, self.corrected, self.settings, self.notes, language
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

        return draw_production(self.name, self.months, self.unit or "Production")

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
    **options: Any,
) -> SiteAssessment:
    """Make the index of one place, and its owner's normal year and P90, as ``windindex site`` does.

    The index is that of `monthly_index`, against the last 20 whole years and with no seasonal
    factors. With production, its scale is fitted, and the production is corrected as in
    `correct_production`. docs/production.md gives the whole method and its tests.

    Parameters
    ----------
    at : (latitude, longitude)
        In degrees.
    era5 : path, list of paths, pandas.Series or pandas.DataFrame
        ERA5 files of the place, with three whole years or more. Or hourly speed in m/s at 100 m,
        as `read_era5` gives it.
    production : path, list of paths, pandas.Series or pandas.DataFrame, optional
        Files as for `read_production`, whose recorded losses are then added back. Or monthly
        energy, with a column for each turbine.
    turbine : str, dict or TurbineClass
        As for `monthly_index`. Use "offshore" at sea.
    availability : pandas.Series or pandas.DataFrame, optional
        As for `correct_production`.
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
        wind = _wind_from_speeds(era5, job.at, assumed.gaps)
    else:
        wind = wind_from_files(job.era5, job.at, height_m, assumed.gaps)
    result = assess(job, assumed, wind, metered)
    if is_pandas(production):
        del result.settings["files"][0]
    return replace(result, notes=tell(result.notes, assess_site))


def assess(
    job: SiteJob, assumed: Assumptions, wind: SiteWind, metered: MonthlyProduction | None
) -> SiteAssessment:
    years, turbine = wind.long_term_years, site_turbine(job, assumed)
    notes = [*wind.notes, *_check_wind(job.at, turbine.height_m, wind)]
    scale = job.scale or default_scale(turbine.name, turbine.height_m, wind.height_m)
    is_to_fit = metered is not None and job.scale is None
    index = SiteIndex(wind, turbine.curve, SCALES if is_to_fit else np.array([scale]))

    def correct(scale: float, uncertainty: float = 0) -> Corrected:
        assert metered is not None
        long_term = years[0], years[-1]
        series = IndexSeries(
            index.table(scale), None, long_term, [], turbine.name, [job.at], len(years), uncertainty
        )
        return correct_metered(metered, series, job, assumed, job.production)

    origin, fit, corrected = "user" if job.scale else "default", None, None
    if is_to_fit:
        fit = _fit_scale(correct, index, scale)
        scale, origin = fit.scale, "fitted" if fit.is_fitted else "default"
        notes += fit.notes
    elif not job.scale:
        notes.append(
            Note(
                say(
                    "the scale {scale:.2f} is a default; production would let it be fitted",
                    scale=scale,
                )
            )
        )
    if metered:
        corrected = correct(scale, fit.uncertainty if fit else 0)
        notes += corrected.notes
        if job.rated_kw and metered.unit:
            rated_kw = job.rated_kw * job.turbines_per_meter * len(corrected.turbines)
            normal_kwh = corrected.normal_year_production * UNITS_KILO[metered.unit]
            modelled = float(index.capacity_factors[index.position_of(scale)])
            notes.append(compare_capacity_factors(normal_kwh / rated_kw / HOURS_PER_YEAR, modelled))
    facts = {
        "latitude": job.at[0],
        "longitude": job.at[1],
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
    unit = metered.unit if metered else None
    settings = job.model_dump(mode="json", exclude={"production", "era5", "language"}) | {
        "files": [path.name for path in job.files],
        "unit": unit,
        "reference_years": [years[0], years[-1]],
    }
    language = job.language or assumed.tables.get("report", {}).get("language", "en")
    if language != "en":
        # The page is part of a release, so another language must make a new one.
        settings["language"] = language
    notes = [_without_folders(note, job.files) for note in notes]
    return SiteAssessment(
        job.published_name, facts, index.table(scale), corrected, unit, notes, settings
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


def wind_from_files(files: Sequence[Path], at: Point, height_m: float, gaps: GapRule) -> SiteWind:
    """Nothing is stored, so a file that was placed by hand cannot reach the regional index."""
    notes: list[Note] = []
    chunks = merge_files(list(files), list(WIND_VARIABLES), [at], at, notes)
    for note in notes:
        if note.level is Level.INFO:
            logging.getLogger(__name__).info(without_controls(note.text))
    if not any({"u100", "v100"} <= chunk.values_ms.keys() for chunk in chunks.values()):
        raise InputError(f"{files[0]}: has no u100 and v100. Download the 100 m wind.")
    cells = np.unique(np.concatenate([chunk.cells for chunk in chunks.values()]))
    wind = wind_from_chunks(chunks, find_cell(at, cells) or nearest_node(at), height_m, gaps)
    warnings = [note for note in notes if note.level is Level.WARNING]
    return replace(wind, notes=[*warnings, *wind.notes])


def wind_from_chunks(
    chunks: Mapping[pd.Period, Chunk], cell: int, height_m: float, gaps: GapRule
) -> SiteWind:
    """At `height_m` if 10 m wind lets that keep every month, and else at 100 m."""
    own = {month: chunk.select(np.array([cell])) for month, chunk in chunks.items()}

    def at_height(height_m: float) -> SiteWind:
        hours = {month: hours_of_chunk(chunk, height_m) for month, chunk in own.items()}
        return _complete_months(hours, cell, height_m, gaps)

    at_100_m = at_height(100)
    if height_m >= 100:
        return at_100_m
    lower = at_height(height_m)
    return lower if len(lower.months) >= len(at_100_m.months) else at_100_m


def _wind_from_speeds(
    given: "pd.Series[float] | pd.DataFrame", at: Point, gaps: GapRule
) -> SiteWind:
    """Of a table from `read_era5`, the column whose cell holds the site."""
    speed, cell = pd.DataFrame(given), nearest_node(at)
    if speed.columns.names == ["latitude", "longitude"]:
        centres = (
            speed.columns.to_frame().apply(pd.to_numeric, errors="coerce").astype(float).to_numpy()
        )
        if not np.isnan(centres).any():
            cells = cell_ids(*centres.T)
            if (found := find_cell(at, cells)) is None:
                raise InputError(f"era5 has no cell at {describe_point(at)}. Latitude comes first.")
            speed, cell = speed.loc[:, cells == found], found
    if speed.shape[1] != 1:
        raise InputError(f"era5 has {speed.shape[1]} columns. Give the one of speeds at 100 m.")
    wind = _complete_months(hours_of_speeds(speed, "era5"), cell, 100, gaps)
    return replace(wind, notes=[*notes_on_speeds(speed, "era5"), *wind.notes])


def _complete_months(
    hours: Mapping[pd.Period, Hours], cell: int, height_m: float, gaps: GapRule
) -> SiteWind:
    every = wind_months(hours, height_m, gaps)
    complete = {month: one for month, one in every.items() if one.is_complete[0]}
    rows = [
        (one.mean_wind_speed_ms[0], one.hours_missing[0], Era5Status(one.status[0]).label)
        for one in complete.values()
    ]
    months = pd.PeriodIndex(list(complete), freq="M", name="month")
    table = pd.DataFrame(rows, months, ["mean_wind_speed_ms", "hours_filled", "era5_status"])
    speeds_ms = [one.speed_ms[0] for one in complete.values()]
    return SiteWind(cell, height_m, speeds_ms, table, flat_month_notes(every))


def _fit_scale(correct: Callable[[float], Corrected], index: SiteIndex, default: float) -> ScaleFit:
    """Downtime is judged against the index, which needs a scale, so the two are found in turns."""
    tried = [default]
    while True:
        fit = fit_site_scale(index, correct(tried[-1]).months, default)
        if fit.scale in tried or len(tried) == _MAX_FITS:
            return fit
        tried.append(fit.scale)


def _check_wind(at: Point, hub_m: float, wind: SiteWind) -> list[Note]:
    years, months, notes = wind.long_term_years, wind.months.index, []
    if len(years) < MIN_YEARS:
        raise InputError(
            say(
                "ERA5 at {place} has {count} whole calendar years (complete months: {months}), "
                "but a long term needs {least}, and should have {advised}. Give more with "
                "<era5>[, or use <download>].{doubts}",
                doubts=joined([say(" Note: {note}.", note=one.text) for one in wind.notes], ""),
                place=describe_point(at),
                count=len(years),
                months=describe_months(months) or "none",
                least=MIN_YEARS,
                advised=LONG_TERM_YEARS,
            )
        )
    if len(years) < LONG_TERM_YEARS:
        notes.append(
            warning(
                say(
                    "the long term has only {count} whole years, from {first} to {last}; "
                    "{advised} are advised",
                    count=len(years),
                    first=years[0],
                    last=years[-1],
                    advised=LONG_TERM_YEARS,
                )
            )
        )
    if lacking := describe_months(set(month_range(months[0], months[-1])) - set(months)):
        notes.append(warning(say("too many hours of ERA5 are missing in {months}", months=lacking)))
    if hub_m != wind.height_m:
        notes.append(
            Note(
                say(
                    "the wind is taken at {height_m:g} m, and scaled to the hub at {hub_m:g} m",
                    height_m=wind.height_m,
                    hub_m=hub_m,
                )
            )
        )
    if (wind.months["era5_status"] == "synthetic").any():
        notes.append(warning("the wind is SYNTHETIC, and describes no real place"))
    return notes


def _without_folders(note: Note, files: Sequence[Path]) -> Note:
    """The page is for others to read, so files go by their names alone."""

    def shortened(text: str) -> str:
        for path in files:
            if path.name:
                text = text.replace(str(path), path.name)
        return text

    return replace(note, text=with_texts(note.text, shortened))
