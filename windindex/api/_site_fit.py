"""Chooses a site's index, fits it to the production, and checks it against a second wind."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.api._assumptions import Assumptions
from windindex.api._correction import (
    IndexSeries,
    normal_year_of,
    under_new_names,
)
from windindex.api._jobs import SiteJob
from windindex.errors import InputError
from windindex.formats.production.monthly import MonthlyProduction
from windindex.index.method import TurbineClass
from windindex.notes import Note, warning
from windindex.production._directions import DirectionFit, fit_directions
from windindex.production._performance import fit_quality, unhindered_months
from windindex.production.correction import Corrected
from windindex.production.site_index import (
    MIN_YEARS,
    SiteIndex,
    SiteWind,
    default_scale,
)
from windindex.production.site_scale import (
    MIN_CORRELATION,
    SCALES,
    ScaleFit,
    fit_site_scale,
    indices_without,
)

_MAX_FITS = 4
# The directions add five parameters, and among few months they may win a little by chance.
_MAX_ERROR_RATIO_OF_DIRECTIONS = 0.9
_ERRORS_IN_90_PCT = 1.645


@dataclass(frozen=True)
class FittedIndex:
    series: IndexSeries
    fit: ScaleFit
    capacity_factor: float
    """Of the long term, as the model has it."""
    directions: DirectionFit | None = None


def fit_index(
    job: SiteJob,
    assumed: Assumptions,
    turbine: TurbineClass,
    wind: SiteWind,
    metered: MonthlyProduction | None,
) -> FittedIndex:
    """The plain index, or the one by direction where that wins on whole months left out."""
    scale = job.scale or default_scale(turbine.name, turbine.height_m, wind.height_m)
    index = SiteIndex(
        wind, turbine.curve, SCALES if metered and not job.scale else np.array([scale])
    )
    years = wind.long_term_years

    def series_of(rows: pd.DataFrame, **of_fit: Any) -> IndexSeries:
        place = turbine.name, [job.at], len(years)
        return IndexSeries(rows, None, (years[0], years[-1]), [], *place, **of_fit)

    def screened(rows: pd.DataFrame) -> pd.DataFrame:
        assert metered is not None
        named = under_new_names(metered, rows["index_pct"])
        return normal_year_of(named, series_of(rows), job, assumed, job.production).all_months

    fit, without = ScaleFit(scale, False, np.nan, np.nan, 0, []), None
    if metered and not job.scale:
        # Downtime is judged against the index, which needs a scale, so the two are found in turns.
        tried = [scale]
        while True:
            months = screened(index.table(tried[-1]))
            fit = fit_site_scale(index, months, scale)
            if fit.scale in tried or len(tried) == _MAX_FITS:
                break
            tried.append(fit.scale)
        without = indices_without(index, months) if fit.is_fitted else None
    rows = index.table(fit.scale)
    plain = FittedIndex(
        series_of(rows, scale_uncertainty=fit.uncertainty, index_without=without),
        fit,
        float(index.capacity_factors[index.position_of(fit.scale)]),
    )
    if job.scale or not metered or metered.days is None:
        return plain
    if not wind.direction_deg:
        note = Note("the wind has no directions, so the scale is the same in all of them")
        return replace(plain, fit=replace(fit, notes=[*fit.notes, note]))

    days = under_new_names(metered, rows["index_pct"]).days
    assert days is not None
    by_plain = kept = unhindered_months(months)
    found = fit_directions(wind, turbine.curve, fit.scale, days, kept)
    if found:
        # A month that only the plain index took for downtime may be the most telling of all.
        with contextlib.suppress(InputError):
            kept = unhindered_months(screened(wind.index_table(found.full_load_hours)))
        if not kept.isna().equals(by_plain.isna()):
            found = fit_directions(wind, turbine.curve, fit.scale, days, kept)
    # Far from any real turbine's scale, the curve is flat or steep enough to mimic anything.
    if not found or not SCALES[0] < found.scale < SCALES[-1]:
        return plain
    own = series_of(
        wind.index_table(found.full_load_hours),
        scale_uncertainty=found.uncertainty,
        index_without=found.index_without,
    )
    by_both = by_plain.where(kept.notna())
    (correlation, own_pct), (_, plain_pct) = (
        quality_of(by_both, one) for one in (own, plain.series)
    )
    errors = {"own_pct": own_pct, "plain_pct": plain_pct}
    if not (own_pct < _MAX_ERROR_RATIO_OF_DIRECTIONS * plain_pct and correlation > MIN_CORRELATION):
        text = say(
            "one scale serves all directions: months left out err by {plain_pct:.1f} % with it, "
            "and by {own_pct:.1f} % with a scale for each",
            **errors,
        )
        return replace(plain, fit=replace(fit, notes=[*fit.notes, Note(text)]))
    text = say(
        "the scale follows the direction: months left out err by {own_pct:.1f} % with that, and "
        "by {plain_pct:.1f} % with one scale",
        **errors,
    )
    reach = np.exp(_ERRORS_IN_90_PCT * found.scale_error)
    low, high = found.scale / reach, found.scale * reach
    hour_count = (
        24 * pd.PeriodIndex(wind.months.index).days_in_month[wind.is_long_term].to_numpy().sum()
    )
    return FittedIndex(
        own,
        ScaleFit(found.scale, True, low, high, found.uncertainty, [Note(text)]),
        found.full_load_hours[wind.is_long_term].sum() / hour_count,
        found,
    )


def quality_of(unhindered: pd.DataFrame, series: IndexSeries) -> tuple[float, float]:
    """The correlation, and the error in % on months left out."""
    return fit_quality(unhindered, series.rows["index_pct"], series.index_without)


def check_against(
    other: SiteWind,
    job: SiteJob,
    assumed: Assumptions,
    turbine: TurbineClass,
    wind: SiteWind,
    metered: MonthlyProduction,
    result: Corrected,
    index_pct: "pd.Series[float]",
) -> tuple[float, float, list[Note]]:
    """The normal year by the `other` wind, how far in % that lies over ours, and the notes.

    Both are for the years of our long term that the other has too. Its speeds are brought to our
    mean, so that its height does not matter.
    """
    years = sorted({*wind.long_term_years} & {*other.whole_years})
    if len(years) < MIN_YEARS:
        raise InputError(
            say(
                "<check_wind> shares {count} whole years with the long term, but needs {least}. "
                "Give a longer record of hourly wind.",
                count=len(years),
                least=MIN_YEARS,
            )
        )
    means_ms = [one.months["mean_wind_speed_ms"].mean() for one in (wind, other)]
    other = replace(
        other,
        speed_ms=[hours * means_ms[0] / means_ms[1] for hours in other.speed_ms],
        height_m=wind.height_m,
        chosen_years=(years[0], years[-1]),
    )
    try:
        series = fit_index(job, assumed, turbine, other, metered).series
        named = under_new_names(metered, series.rows["index_pct"])
        found = normal_year_of(named, series, job, assumed, job.production)
    except InputError as error:
        raise InputError(say("With the wind of <check_wind>: {error}", error=error)) from None

    def in_shared_years(own: Corrected, pct: "pd.Series[float]") -> "pd.Series[float]":
        share = pct[pd.PeriodIndex(pct.index).year.isin(years)].mean() / 100
        return own.turbines.set_index("turbine")["normal_year_production"] * share

    ours, theirs = in_shared_years(result, index_pct).align(
        in_shared_years(found, series.rows["index_pct"]), join="inner"
    )
    difference_pct = float(100 * (theirs.sum() / ours.sum() - 1))
    correlation, error_pct = quality_of(unhindered_months(found.months), series)
    text = say(
        "the second source of wind gives a normal year that differs by {difference_pct:+.1f} % for "
        "{first} to {last}; it has r = {correlation:.2f}, and errs by {error_pct:.1f} % on months "
        "left out",
        difference_pct=difference_pct,
        first=years[0],
        last=years[-1],
        correlation=correlation,
        error_pct=error_pct,
    )
    is_doubt = (
        abs(difference_pct) > result.turbines["uncertainty_pct"].mean() or not correlation > 0.8
    )
    return float(theirs.sum()), difference_pct, [warning(text) if is_doubt else Note(text)]
