"""From 3- or 6-hourly observations to the episodes that hourly ones would have shown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, owens_t

from windindex.arrays import Floats, Integers
from windindex.durations.curve import LengthFit, fit_lengths, length_offset_hours, with_mean_length
from windindex.durations.episodes import Episodes, find_episodes
from windindex.wind.units import HOURS_PER_YEAR

_MATCHED_HOURS = np.array([6.0, 24.0])
# Guards for short or odd records.
_GROWTH_RANGE = (0.45, 1.2)
_SHAPE_MARGIN = 1.1
_OFFSET_RANGE_HOURS = (0.25, 0.75)


@dataclass(frozen=True)
class Calibration:
    """What the shipped reference stations show of the conversion from one step."""

    usual_growth: float
    """Their median `speed_growth`."""
    half_weight_years: float
    """The length at which a record's own growth counts as much as the references'.

    It is the variance of growth from year to year over its variance from station to station.
    """
    station_margin: float
    """The part of the 90 % interval that no length of record removes, as a logarithm."""
    count_margin: float
    """The part that falls with the root of the number of episodes counted, as a logarithm."""


# By step in hours. `python -m benchmarks.hourly_episodes` fits these.
CALIBRATIONS = {
    3: Calibration(0.858, 0.197, 0.136, 0.953),
    6: Calibration(0.765, 0.933, 0.204, 1.049),
}


@dataclass(frozen=True)
class Reference:
    """An hourly station, beside the same record thinned to `step_hours`."""

    step_hours: int
    steepening: float
    """Decorrelation's exponent from 1 h to one step, over its exponent from one step to two."""
    coarse_episodes: float
    coarse_fit: LengthFit
    hourly_fit: LengthFit
    growth: float | None = None
    """Its `speed_growth`. The settings hold none, and the usual one stands in for it."""


def describe_reference(hourly: Episodes, speed_ms: Floats, step_hours: int) -> Reference | None:
    """An hourly record's fits and steepening, when thinned. None if it has too few episodes.

    steepening = ln(D(step) / D(1 h)) / ln(step) / `speed_growth`, with D as in `episode_ratio`.
    """
    is_kept = hourly.hours % step_hours == 0
    coarse = find_episodes(hourly.hours[is_kept], hourly.is_strong[is_kept], step_hours)
    coarse_fit, hourly_fit = fit_lengths(coarse), fit_lengths(hourly)
    if coarse_fit is None or hourly_fit is None:
        return None
    short, long = (_decorrelation(hourly, lag_hours) for lag_hours in (1, step_hours))
    exponent = np.log(long / short) / np.log(step_hours)
    growth = speed_growth(hourly.hours, speed_ms, step_hours)
    steepening, count = float(exponent / growth), coarse.episodes_per_year
    return Reference(step_hours, steepening, count, coarse_fit, hourly_fit, growth)


def unbroken_episodes_per_year(coarse: Episodes) -> float:
    """`_onset_share` · 8,766 h / step. It counts pairs a step apart, so gaps add no episodes."""
    return _onset_share(coarse, coarse.step_hours) * HOURS_PER_YEAR / coarse.step_hours


def episode_ratio(
    coarse: Episodes,
    speed_ms: Floats | None,
    references: Sequence[Reference],
    calibration: Calibration | None = None,
) -> float:
    """Hourly episodes for each coarse one, from the record's own persistence.

    Strong wind is taken as a Gaussian process over a level. The share of onsets over one step of s
    hours gives its decorrelation D(s), which is 1 less its correlation. A power law carries that
    down to 1 h:

        D(1)  = D(s) / s^(c · g)
        g     = g_ref + y / (y + h) · (g_own − g_ref)
        ratio = s · `_gaussian_onsets`(D(1)) / `_onset_share`(s)

    Our own model, in place of the fixed 3.15 of Harstveit, "Vindobservasjoner fra Vigra".
    docs/stations.md gives its errors. A record of hourly means is smoother than most references,
    and its ratio can come out too high.

    Parameters
    ----------
    coarse : Episodes
        Of y observed years, at a step of 3 or 6 hours.
    speed_ms : numpy.ndarray or None
        The speeds at `coarse.hours`, whose `speed_growth` is g_own. With None, g is g_ref. Give
        None where a synoptic hour is always missing, since the daily cycle then distorts g_own.
    references : sequence of Reference
        c is their median steepening, and g_ref their median growth.
    calibration : Calibration, optional
        h is its `half_weight_years`. The default is that of the step.

    Returns
    -------
    float
        From 1 to s. It is 1 for a record with no onsets.
    """
    step_hours = coarse.step_hours
    onset_share = _onset_share(coarse, step_hours)
    if not onset_share:
        return 1.0
    steepening = np.median([reference.steepening for reference in references])
    calibration = calibration or CALIBRATIONS[step_hours]
    growth = np.median([one.growth or calibration.usual_growth for one in references])
    if speed_ms is not None:
        years = len(coarse.hours) * step_hours / HOURS_PER_YEAR
        own_weight = years / (years + calibration.half_weight_years)
        growth += own_weight * (speed_growth(coarse.hours, speed_ms, step_hours) - growth)
    exponent = steepening * growth
    hourly_loss = _decorrelation(coarse, step_hours) / step_hours**exponent
    ratio = step_hours * _gaussian_onsets(coarse, hourly_loss) / onset_share
    return float(np.clip(ratio, 1, step_hours))


def ratio_interval(
    ratio: float, episode_count: int, calibration: Calibration
) -> tuple[float, float]:
    """The 90 % interval of an `episode_ratio`, from a record with that many episodes in all.

        ratio · exp(±sqrt(station_margin² + count_margin² / `episode_count`))

    The lower end is at least 1. It does not cover how far the record's years lie from normal ones.
    Our own model; see docs/stations.md.
    """
    margin = np.hypot(calibration.station_margin, calibration.count_margin / np.sqrt(episode_count))
    # Hourly observations would have seen every episode that was counted.
    return max(float(ratio * np.exp(-margin)), 1.0), float(ratio * np.exp(margin))


def map_lengths(
    coarse: LengthFit, episode_count: float, references: Sequence[Reference]
) -> LengthFit:
    """The distribution of lengths that hourly observations would show, from that of coarse ones.

    At each reference, a coarse length T of 6 h and of 24 h maps to the hourly length of the same
    probability. α and β are shape and scale, and a prime marks the hourly fit:

        T' = β' · (T / β)^(α / α')

    The station's own T'_6 and T'_24 are read off a least-squares line of T' against the references'
    episode counts. With a = (T / β)^α of its own coarse fit:

        α' = ln(a_6 / a_24) / ln(T'_6 / T'_24),    β' = T'_6 · a_6^(−1 / α')

    The report has two references, and misprints the last exponent as −α'. The limits are our own:
    the count and T' stay within the references' range, and α' within a factor 1.1 of theirs.

    Parameters
    ----------
    coarse : LengthFit
        The station's fit at its own step.
    episode_count : float
        Its episodes a year at that step.
    references : sequence of Reference
        Hourly stations, thinned to the same step.

    Returns
    -------
    LengthFit
        α', and β' in hours.

    References
    ----------
    Harstveit (1997), "Vindobservasjoner fra Vigra. Varighetstatistikk". DNMI report 05/97 Klima,
    equations 3 to 5.
    """
    counts = np.array([reference.coarse_episodes for reference in references])
    mapped_hours = np.array(
        [
            one.hourly_fit.scale_hours
            * (_MATCHED_HOURS / one.coarse_fit.scale_hours)
            ** (one.coarse_fit.shape / one.hourly_fit.shape)
            for one in references
        ]
    )
    own_hours = mapped_hours.mean(axis=0)
    if np.ptp(counts):
        slope, intercept = np.polyfit(counts, mapped_hours, 1)
        own_hours = intercept + slope * np.clip(episode_count, counts.min(), counts.max())
        own_hours = np.clip(own_hours, mapped_hours.min(axis=0), mapped_hours.max(axis=0))
    rarity = (_MATCHED_HOURS / coarse.scale_hours) ** coarse.shape
    shape = np.log(rarity[0] / rarity[1]) / np.log(own_hours[0] / own_hours[1])
    known = [reference.hourly_fit.shape for reference in references]
    shape = np.clip(shape, min(known) / _SHAPE_MARGIN, max(known) * _SHAPE_MARGIN)
    return LengthFit(float(shape), float(own_hours[0] * rarity[0] ** (-1 / shape)))


def hourly_lengths(
    coarse: LengthFit | None,
    coarse_count: float,
    hourly_count: float,
    hours: float,
    references: Sequence[Reference],
) -> LengthFit:
    """The mapped fit. Its scale gives way where it cannot account for the observed hours.

    That is when `length_offset_hours` is outside 0.25 to 0.75 h; the mean length is then set to
    `hours` / `hourly_count`. With no `coarse` fit it is so too, and the shape is the references'
    median. Counts and hours are per year. Our own rule; see docs/stations.md.
    """
    if coarse is None:
        shape = float(np.median([reference.hourly_fit.shape for reference in references]))
        return with_mean_length(shape, hours / hourly_count)
    fit = map_lengths(coarse, coarse_count, references)
    low, high = _OFFSET_RANGE_HOURS
    if low <= length_offset_hours(fit, hourly_count, hours) <= high:
        return fit
    return with_mean_length(fit.shape, hours / hourly_count)


def _pairs(hours: Integers, lag_hours: int) -> tuple[Integers, Integers]:
    later = np.minimum(np.searchsorted(hours, hours + lag_hours), len(hours) - 1)
    earlier = np.flatnonzero(hours[later] == hours + lag_hours)
    return earlier, later[earlier]


def _onset_share(episodes: Episodes, lag_hours: int) -> float:
    """The chance that the wind is not strong now, and is strong after the lag."""
    earlier, later = _pairs(episodes.hours, lag_hours)
    has_changed = episodes.is_strong[earlier] != episodes.is_strong[later]
    pair_rate = episodes.per_month(earlier).sum()
    return float(episodes.per_month(earlier[has_changed]).sum() / (2 * pair_rate or 1))


def _gaussian_onsets(episodes: Episodes, loss: Floats | float) -> Floats:
    """The same chance in a Gaussian process whose correlation over the lag is 1 − loss.

    It is 2 · T(Φ⁻¹(p), sqrt(loss / (2 − loss))), where T is Owen's function, Φ the normal
    distribution function and p the share of the time with strong wind.
    """
    level = ndtri(episodes.hours_per_year / HOURS_PER_YEAR)
    return np.asarray(2 * owens_t(level, np.sqrt(loss / (2 - loss))))


def _decorrelation(episodes: Episodes, lag_hours: int) -> float:
    losses = np.geomspace(1e-4, 1, 400)
    onsets = _gaussian_onsets(episodes, losses)
    return float(np.interp(_onset_share(episodes, lag_hours), onsets, losses))


def speed_growth(hours: Integers, speed_ms: Floats, step_hours: int) -> float:
    """The exponent with which the mean squared change in speed grows, from one step to two.

    It is log2(V(2 · step) / V(step)), where V(lag) = mean((u(t + lag) − u(t))²), held to 0.45 to
    1.2.
    """
    changes = []
    for lag_hours in (step_hours, 2 * step_hours):
        earlier, later = _pairs(hours, lag_hours)
        changes.append(((speed_ms[later] - speed_ms[earlier]) ** 2).sum() / (len(later) or 1))
    exponent = np.log2(changes[1] / changes[0]) if all(changes) else 0
    return float(np.clip(exponent, *_GROWTH_RANGE))
