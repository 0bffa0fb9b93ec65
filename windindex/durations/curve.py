"""The Weibull distribution of episode length, and the hours spent in long episodes."""

from typing import NamedTuple

import numpy as np

from windindex.arrays import Floats
from windindex.durations.episodes import Episodes
from windindex.wind.weibull import share_above

_MAX_LENGTH_HOURS = 3000
_MIN_EPISODES = 10


class LengthFit(NamedTuple):
    """The distribution of episode length t: P(t ≤ T) = 1 − exp(−(T / scale)^shape).

    This is equation 1 of Harstveit, "Vindobservasjoner fra Vigra", where the shape is α and the
    scale β.
    """

    shape: float
    scale_hours: float

    def survival(self) -> Floats:
        """At 0, 1, 2, … hours."""
        return share_above(np.arange(_MAX_LENGTH_HOURS), self.scale_hours, self.shape)


def fit_lengths(episodes: Episodes) -> LengthFit | None:
    """Least squares on Weibull paper: ln(−ln S) = shape · (ln T − ln scale).

    S is the share of the episodes that last over T hours, at each length that occurs but the
    longest. None with under ten episodes or under three different lengths. The fit is that of
    Harstveit, "Vindobservasjoner fra Vigra". The weights on the residuals are our own
    (docs/stations.md):

        weight = −ln(S) · sqrt(S / (1 − S))
    """
    step_hours = episodes.step_hours
    rates = np.bincount(episodes.length_hours // step_hours, episodes.weight)
    steps = np.flatnonzero(rates)[:-1]
    if len(episodes.first) < _MIN_EPISODES or len(steps) < 2:
        return None
    longer = 1 - rates.cumsum()[steps] / rates.sum()
    # Each point counts by its precision, or the few longest episodes would steer the line.
    precision = -np.log(longer) * np.sqrt(longer / (1 - longer))
    line = np.polyfit(np.log(step_hours * steps), np.log(-np.log(longer)), 1, w=precision)
    return LengthFit(float(line[0]), float(np.exp(-line[1] / line[0])))


def length_offset_hours(fit: LengthFit, episode_count: float, hours: float) -> float:
    """The report's k, which makes the episodes' lengths add up to the observed hours.

    k = H / N − Σ_{i≥0} (i + ½) · (S(i) − S(i+1)), with the symbols of `hours_in_long_episodes`.
    """
    shares = -np.diff(fit.survival())
    return float(hours / episode_count - shares @ (np.arange(len(shares)) + 0.5))


def hours_in_long_episodes(fit: LengthFit, episode_count: float, hours: float) -> Floats:
    """The hours a year in episodes of at least each length.

        M(n) = N · Σ_{i≥n} (i + ½ + k) · (S(i) − S(i+1))

    k is the `length_offset_hours`, which makes M(0) = H. An episode of m hourly observations falls
    in the class i = m − 1, so position n stands for more than n observations. Beyond about
    30 hours, M can be several times too high.

    Parameters
    ----------
    fit : LengthFit
        At 1 h resolution. S is its `survival`.
    episode_count : float
        N, the episodes a year that hourly observations would show.
    hours : float
        H, the hours a year of strong wind.

    Returns
    -------
    numpy.ndarray
        M(n) at position n, and never over H.

    References
    ----------
    Harstveit (1997), "Vindobservasjoner fra Vigra. Varighetstatistikk". DNMI report 05/97 Klima,
    equations 7 and 8.
    """
    shares = -np.diff(fit.survival())
    lengths = np.arange(len(shares)) + 0.5 + length_offset_hours(fit, episode_count, hours)
    return np.asarray(np.minimum(episode_count * (lengths * shares)[::-1].cumsum()[::-1], hours))


def observed_hours_in_long_episodes(episodes: Episodes) -> Floats:
    """What `hours_in_long_episodes` models, counted in an hourly record."""
    lengths = episodes.length_hours
    in_class = np.bincount(lengths - 1, lengths * episodes.weight, _MAX_LENGTH_HOURS)
    longer = in_class[::-1].cumsum()[::-1]
    return np.asarray(longer * episodes.hours_per_year / (longer[0] or 1))


def with_mean_length(shape: float, mean_hours: float) -> LengthFit:
    """The fit of that shape whose episodes, counted in whole hours, have that mean.

    It solves Σ_{i≥0} exp(−(i / scale)^shape) = `mean_hours`, with the scale held to 0.01 to 500 h.
    """
    from scipy.optimize import brentq

    def excess_hours(scale_hours: float) -> float:
        return float(LengthFit(shape, scale_hours).survival().sum() - mean_hours)

    shortest, longest = 0.01, 500.0
    if excess_hours(shortest) >= 0 or excess_hours(longest) <= 0:
        return LengthFit(shape, shortest if excess_hours(shortest) >= 0 else longest)
    return LengthFit(shape, brentq(excess_hours, shortest, longest))
