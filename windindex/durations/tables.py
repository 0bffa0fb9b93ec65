"""The report's tables, from an analysis."""

import numpy as np
import pandas as pd

from windindex.durations.analysis import Durations, PeriodResult
from windindex.durations.curve import (
    hours_in_long_episodes,
    length_offset_hours,
    observed_hours_in_long_episodes,
)
from windindex.wind.series import SECTOR_COUNT
from windindex.wind.units import KNOT_MS

LONGEST_ROW_HOURS = 72
_CLASS_KNOTS = 3


def summary(durations: Durations) -> pd.DataFrame:
    return pd.DataFrame([_summary_row(one, durations) for one in durations.periods])


def _summary_row(result: PeriodResult, durations: Durations) -> dict[str, object]:
    episodes, fit, at_step = result.episodes, result.fit, result.fit_at_step
    low_ratio, high_ratio = result.ratio_interval or (np.nan, np.nan)
    return {
        "first_month": pd.Period(ordinal=int(episodes.month[0]), freq="M"),
        "last_month": pd.Period(ordinal=int(episodes.month[-1]), freq="M"),
        "is_main": result is durations.main,
        "step_hours": episodes.step_hours,
        "lacks_term": result.period.lacks_term,
        "threshold_ms": durations.threshold.speed_ms,
        "observed_years": result.observed_years,
        "calendar_month_count": np.count_nonzero(episodes.month_weight),
        "hours_per_year": episodes.hours_per_year,
        "episodes_per_year": result.episodes_per_year,
        "counted_episodes_per_year": episodes.episodes_per_year,
        "weibull_shape": fit.shape if fit else np.nan,
        "weibull_scale_hours": fit.scale_hours if fit else np.nan,
        "length_offset_hours": (
            length_offset_hours(fit, result.episodes_per_year, episodes.hours_per_year)
            if fit
            else np.nan
        ),
        "step_weibull_shape": at_step.shape if at_step else np.nan,
        "step_weibull_scale_hours": at_step.scale_hours if at_step else np.nan,
        "episodes_per_year_low": low_ratio * episodes.episodes_per_year,
        "episodes_per_year_high": high_ratio * episodes.episodes_per_year,
    }


def by_calendar_month(result: PeriodResult) -> pd.DataFrame:
    episodes = result.episodes
    stretch = episodes.stretch
    rates = {
        "episodes": result.episode_ratio * episodes.per_month(episodes.first) / stretch,
        "hours": episodes.step_hours * episodes.per_month(episodes.is_strong) / stretch,
    }
    return pd.DataFrame({"calendar_month": np.arange(1, 13), **rates})[episodes.month_weight > 0]


def by_year_and_month(durations: Durations) -> pd.DataFrame:
    parts = []
    for result in durations.periods:
        episodes, step_hours = result.episodes, result.period.step_hours
        rows = pd.DataFrame(
            {
                "observed_hours": step_hours,
                "hours": step_hours * episodes.is_strong,
                "episodes": result.episode_ratio
                * np.bincount(episodes.first, minlength=len(episodes.hours)),
            }
        )
        parts.append(rows.groupby(episodes.month).sum().assign(step_hours=step_hours))
    table = pd.concat(parts).sort_index()
    return table.assign(month=pd.PeriodIndex.from_ordinals(table.index, freq="M"))


def by_sector_and_class(durations: Durations) -> pd.DataFrame:
    """The main period's strong observations. Classes start at the threshold."""
    series, is_strong = durations.main.period.series, durations.main.episodes.is_strong
    lowest_kt = round(durations.threshold.speed_ms / KNOT_MS)
    speed_kt = np.floor(series.speed_ms[is_strong] / KNOT_MS + 0.5).astype(int)
    counts = np.zeros((SECTOR_COUNT + 1, speed_kt.max(initial=0) // _CLASS_KNOTS + 1), int)
    speed_class = np.maximum(speed_kt - lowest_kt, 0) // _CLASS_KNOTS
    np.add.at(counts, (series.sectors()[is_strong], speed_class), 1)
    counts = counts[:, : speed_class.max(initial=0) + 1]
    sector, speed_class = np.indices(counts.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "sector": sector,
            "from_kt": lowest_kt + _CLASS_KNOTS * speed_class,
            "to_kt": lowest_kt + _CLASS_KNOTS * (speed_class + 1) - 1,
            "count": counts.ravel(),
            "share_pct": 100 * counts.ravel() / len(is_strong),
        }
    )


def duration_curve(result: PeriodResult) -> pd.DataFrame:
    """Calendar month 0 is the year. Each month takes its share of the episodes."""
    episodes, rows = result.episodes, np.arange(LONGEST_ROW_HOURS + 1)
    modelled, observed = np.full((2, len(rows)), np.nan)
    if result.fit:
        modelled[:] = hours_in_long_episodes(
            result.fit, result.episodes_per_year, episodes.hours_per_year
        )[rows]
    if episodes.step_hours == 1:
        observed[:] = observed_hours_in_long_episodes(episodes)[rows]
    months = by_calendar_month(result).set_index("calendar_month")["episodes"]
    shares = {0: 1.0, **(months / (result.episodes_per_year or 1)).to_dict()}
    parts = [
        pd.DataFrame(
            {
                "calendar_month": month,
                "at_least_hours": rows,
                "hours": share * modelled,
                "observed_hours": np.nan if month else observed,
            }
        )
        for month, share in shares.items()
    ]
    return pd.concat(parts)


def observations(durations: Durations) -> pd.DataFrame:
    parts = [
        one.period.series.to_frame()
        .drop(columns="wind_direction_deg")
        .assign(is_strong=one.episodes.is_strong, is_filled=one.period.is_filled)
        for one in durations.periods
    ]
    return pd.concat(parts).sort_values("time")
