"""A station's record, analysed period by period at 1 h resolution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from windindex._wording import say
from windindex.durations import to_hourly
from windindex.durations.curve import LengthFit, fit_lengths
from windindex.durations.episodes import Episodes, Threshold, find_episodes
from windindex.durations.periods import Period, fill_from_neighbour, split_by_step
from windindex.errors import InputError
from windindex.notes import Note, warning
from windindex.wind.series import WindSeries
from windindex.wind.units import HOURS_PER_YEAR

# A finer period leads if it has this many years, or a quarter of the record.
_ENOUGH_YEARS = 5
_MAX_FILLED_SHARE = 0.05

ReferencesForStep = Callable[[int], Sequence[to_hourly.Reference]]


@dataclass(frozen=True)
class PeriodResult:
    period: Period
    episodes: Episodes
    episode_ratio: float
    """Hourly episodes for each one counted."""
    fit: LengthFit | None
    """At 1 h resolution."""
    fit_at_step: LengthFit | None
    ratio_interval: tuple[float, float] | None = None
    """The 90 % interval of `episode_ratio`, where it is estimated from all the synoptic hours."""

    @property
    def observed_years(self) -> float:
        return len(self.episodes.hours) * self.period.step_hours / HOURS_PER_YEAR

    @property
    def episodes_per_year(self) -> float:
        return self.episode_ratio * self.episodes.episodes_per_year


@dataclass(frozen=True)
class Durations:
    threshold: Threshold
    periods: list[PeriodResult]
    main: PeriodResult
    notes: list[Note]


def analyse_station(
    series: WindSeries,
    threshold: Threshold,
    stored: Sequence[Mapping[str, Any]],
    hourly: Sequence[WindSeries],
    neighbour: WindSeries | None,
    fixed_ratio: float | None,
) -> Durations:
    """Analyse a record, and pass on the notes of every record that was used.

    The `hourly` reference stations, if there are any, replace the `stored` ones of the settings.
    """
    references = partial(stored_references, stored)
    if hourly:
        references = partial(hourly_references, hourly, threshold)
    result = analyse(series, threshold, references, neighbour, fixed_ratio)
    read = [note for one in [series, neighbour, *hourly] if one for note in one.notes]
    return replace(result, notes=read + result.notes)


def analyse(
    series: WindSeries,
    threshold: Threshold,
    references: ReferencesForStep,
    neighbour: WindSeries | None = None,
    fixed_ratio: float | None = None,
) -> Durations:
    periods = split_by_step(series)
    unused = len(series.time_s) - sum(len(period.hours) for period in periods)
    if neighbour:
        periods = [fill_from_neighbour(period, neighbour) for period in periods]
    results = [_analyse_period(period, threshold, references, fixed_ratio) for period in periods]
    enough_years = min(_ENOUGH_YEARS, sum(result.observed_years for result in results) / 4)
    main = min(
        results,
        key=lambda one: (
            one.observed_years < enough_years,
            one.period.step_hours,
            one.period.lacks_term,
        ),
    )
    notes = []
    if unused:
        where = "between the synoptic hours, or in odd months"
        notes.append(
            Note(
                say("left out {unused:,} observations that lie {where}", unused=unused, where=where)
            )
        )
    if neighbour:
        filled = sum(period.is_filled.sum() for period in periods)
        notes.append(
            Note(
                say(
                    "filled {filled:,} missing observations from {source}",
                    filled=filled,
                    source=neighbour.source,
                )
            )
        )
    return Durations(threshold, results, main, notes + _caveats(results, main))


def stored_references(
    stored: Sequence[Mapping[str, Any]], step_hours: int
) -> list[to_hourly.Reference]:
    """The hourly reference stations for one step, from the settings' `durations.references`."""
    found = []
    for one in stored:
        if one["step_hours"] == step_hours:
            fits = LengthFit(*one["coarse_fit"]), LengthFit(*one["hourly_fit"])
            steepening, count = one["steepening"], one["coarse_episodes"]
            found.append(to_hourly.Reference(step_hours, steepening, count, *fits))
    if not found:
        raise InputError(
            say(
                "The settings have no reference for {step_hours} h steps. Give <references>.",
                step_hours=step_hours,
            )
        )
    return found


def hourly_references(
    stations: Sequence[WindSeries], threshold: Threshold, step_hours: int
) -> list[to_hourly.Reference]:
    found = []
    for series in stations:
        hourly = next((one for one in split_by_step(series) if one.step_hours == 1), None)
        if hourly is None:
            raise InputError(
                f"{series.source}: is not hourly, as a reference must be. Give another."
            )
        speed_ms = hourly.series.speed_ms
        episodes = find_episodes(hourly.hours, threshold.is_reached(speed_ms), 1)
        reference = to_hourly.describe_reference(episodes, speed_ms, step_hours)
        if reference is None:
            raise InputError(
                f"{series.source}: has too few episodes of {threshold} to be a reference. Give a "
                "windier or longer record."
            )
        found.append(reference)
    return found


def _analyse_period(
    period: Period,
    threshold: Threshold,
    references_for: ReferencesForStep,
    fixed_ratio: float | None,
) -> PeriodResult:
    speed_ms = period.series.speed_ms
    episodes = find_episodes(period.hours, threshold.is_reached(speed_ms), period.step_hours)
    # With a synoptic hour missing, no episode outlasts a day.
    fit = None if period.lacks_term else fit_lengths(episodes)
    counted = episodes.episodes_per_year
    if not counted or (period.step_hours == 1 and not period.lacks_term):
        return PeriodResult(period, episodes, 1.0, fit, fit)
    # Filled values are noisy and a missing hour cuts episodes, so only observed pairs are trusted.
    is_partial = period.lacks_term or (
        period.is_filled.mean() > _MAX_FILLED_SHARE and not fixed_ratio
    )
    is_observed = ~period.is_filled
    observed = find_episodes(
        period.hours[is_observed], episodes.is_strong[is_observed], period.step_hours
    )
    coarse_count = counted
    if is_partial and observed.episodes_per_year:
        more_hours = episodes.hours_per_year / observed.hours_per_year
        coarse_count = more_hours * to_hourly.unbroken_episodes_per_year(observed) or counted
    if period.step_hours == 1:
        return PeriodResult(period, episodes, coarse_count / counted, None, None)
    references = references_for(period.step_hours)
    own_speed_ms = None if is_partial and period.step_hours == 6 else speed_ms[is_observed]
    ratio = fixed_ratio or to_hourly.episode_ratio(observed, own_speed_ms, references)
    hourly_count, hours = ratio * coarse_count, episodes.hours_per_year
    hourly_fit = to_hourly.hourly_lengths(fit, coarse_count, hourly_count, hours, references)
    interval = None
    if not (fixed_ratio or is_partial):
        calibration = to_hourly.CALIBRATIONS[period.step_hours]
        interval = to_hourly.ratio_interval(ratio, len(episodes.first), calibration)
    return PeriodResult(period, episodes, hourly_count / counted, hourly_fit, fit, interval)


def _caveats(results: list[PeriodResult], main: PeriodResult) -> list[Note]:
    notes = []
    if len(results) > 1:
        notes.append(
            Note(
                say(
                    "the step changes over the years, so each period is analysed alone; the main "
                    "figures are those of {period}, the finest step with enough data",
                    period=main.period.label,
                )
            )
        )
    for one in results:
        if one.period.lacks_term:
            notes.append(
                warning(
                    say(
                        "{period} lacks some time of day. The other hours stand for it, and "
                        "episodes are estimated from pairs of observations",
                        period=one.period.label,
                    )
                )
            )
        if one.fit and not one.fit_at_step:
            notes.append(
                Note(
                    say(
                        "{period} gives no fit of its own, so the shape is the references'",
                        period=one.period.label,
                    )
                )
            )
    notes += [
        warning(
            say(
                "{period} has only {count} of 12 calendar months. Its yearly rates are scaled up "
                "from them, and do not describe a whole year",
                period=one.period.label,
                count=count,
            )
        )
        for one in results
        if (count := np.count_nonzero(one.episodes.month_weight)) < 12
    ]
    if cut := main.episodes.count_cut_by_gaps():
        notes.append(
            Note(
                say(
                    "{cut:,} of {count:,} episodes start or end at a gap",
                    cut=cut,
                    count=len(main.episodes.first),
                )
            )
        )
    if main.fit is None:
        notes.append(Note("there are too few whole episodes to fit their lengths"))
    return notes
