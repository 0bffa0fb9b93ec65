"""The stops that fine data show, as a share of each month's possible energy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Flags, Floats, Integers

# Both are shares of a turbine's top output.
_IDLE = 0.001
_CLEARLY_PRODUCING = 0.05
_MIN_STOP_HOURS = 6
# Twice the longest calm in two years at La Haute Borne, an inland site of little wind.
_MAX_CALM_HOURS = 72
_TIMES_AT_ONCE = 10_000


def availability_from_stops(power: pd.DataFrame, step_hours: float) -> pd.DataFrame:
    """`power` is times by turbines, and the result is turbines by months.

    A lone meter cannot show that all was well, so its months without a stop are NaN.
    """
    months = pd.DatetimeIndex(power.index).to_period("M")
    month_of, labels = pd.factorize(months, sort=True)
    every = power.to_numpy().T
    tops = np.array([_top(own) for own in every])
    farm = _Farm.of(every, tops)
    is_plant_stop = _is_long(
        ~farm.runs & (farm.known > 0), farm.known > 0, _MAX_CALM_HOURS / step_hours
    )

    def by_month(figures: Floats | Flags) -> Floats:
        return np.bincount(month_of, figures, len(labels)).astype(float)

    shares = {}
    for name, raw, top in zip(power, every, tops, strict=True):
        is_known, output = ~np.isnan(raw), raw / top
        own, is_running = np.nan_to_num(raw).clip(0).astype(float), output > _IDLE
        peers = farm.median_without(output)
        is_long = _is_long(output <= _IDLE, is_known, _MIN_STOP_HOURS / step_hours)
        is_own_stop = is_long & (peers > _CLEARLY_PRODUCING)
        both_run = is_running & ~np.isnan(peers)
        delivered = by_month(own)
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = np.nan_to_num(own[both_run].sum() / peers[both_run].sum(dtype=float))
            possible = delivered + scale * by_month(np.where(is_own_stop, peers, 0))
            # Nothing tells the wind while all stand still, so that time counts as usual.
            uptime = 1 - by_month(is_plant_stop & is_known) / by_month(is_known)
            share = np.nan_to_num(delivered / possible, nan=1) * uptime
        share[(delivered == 0) & (by_month(is_own_stop) > 0)] = 0
        has_peers = by_month(farm.known > is_known) > 0
        shares[name] = np.where(has_peers | (uptime < 1), share, np.nan)
    return pd.DataFrame(shares, labels).T


@dataclass(frozen=True)
class _Farm:
    """At each time, enough to give the median output of the running turbines, less any one."""

    known: Integers
    running: Integers
    middle: Floats
    """The three outputs around the median, from the lowest."""

    @classmethod
    def of(cls, power: Floats, tops: Floats) -> "_Farm":
        parts = []
        for start in range(0, power.shape[1], _TIMES_AT_ONCE):
            output = power[:, start : start + _TIMES_AT_ONCE] / tops[:, None]
            ranked = np.sort(np.where(output > _IDLE, output, np.nan), axis=0)
            running = (output > _IDLE).sum(axis=0)
            ranks = (running // 2 + np.array([[-1], [0], [1]])).clip(0, len(power) - 1)
            known = (~np.isnan(output)).sum(axis=0)
            parts.append((known, running, np.take_along_axis(ranked, ranks, axis=0)))
        return cls(*(np.hstack(one) for one in zip(*parts, strict=True)))

    @property
    def runs(self) -> Flags:
        return self.running > 0

    def median_without(self, output: Floats) -> Floats:
        below, centre, above = self.middle
        is_running, is_odd = output > _IDLE, self.running % 2 == 1
        of_all = np.where(is_odd, centre, (below + centre) / 2)
        # Taking one away moves those that lay above it down by a place.
        low, high = (
            np.where(output <= below, centre, below),
            np.where(output <= centre, above, centre),
        )
        of_others = np.where(is_odd, (low + high) / 2, low)
        return np.where(self.running > is_running, np.where(is_running, of_others, of_all), np.nan)


def _top(power: Floats) -> np.floating:
    known = power[~np.isnan(power)]
    top = np.quantile(known, 0.999) if known.size else 0
    return power.dtype.type(top if top > 0 else np.inf)


def _is_long(is_so: Flags, is_known: Flags, least_steps: float) -> Flags:
    """The steps in runs of that length or more. A step that is not known breaks no run."""
    own, found = is_so[is_known], np.zeros(len(is_so), bool)
    run_of = np.cumsum(~own)
    found[is_known] = own & (np.bincount(run_of, own)[run_of] >= least_steps)
    return found
