"""The stops that fine data show, as a share of each month's possible energy."""

import numpy as np
import pandas as pd

# Both are shares of a turbine's top output.
_IDLE = 0.001
_CLEARLY_PRODUCING = 0.05
_MIN_STOP_HOURS = 6
# Twice the longest calm in two years at La Haute Borne, an inland site of little wind.
_MAX_CALM_HOURS = 72


def availability_from_stops(power: pd.DataFrame, step_hours: float) -> pd.DataFrame:
    """`power` is times by turbines, and the result is turbines by months.

    A lone meter cannot show that all was well, so its months without a stop are NaN.
    """
    top = power.quantile(0.999)
    output = power / top.where(top > 0, np.inf)
    is_idle = output <= _IDLE
    is_running = output > _IDLE
    all_idle = is_idle.any(axis=1) & ~is_running.any(axis=1)
    is_plant_stop = _run_hours(all_idle[power.notna().any(axis=1)], step_hours) >= _MAX_CALM_HOURS
    months = pd.DatetimeIndex(power.index).to_period("M")
    shares = {}
    for name in power:
        own = power[name].clip(lower=0)
        peers = output.where(is_running).drop(columns=name).median(axis=1).astype(float)
        is_long = _run_hours(is_idle[name][own.notna()], step_hours) >= _MIN_STOP_HOURS
        is_own_stop = is_long.reindex(own.index, fill_value=False) & (peers > _CLEARLY_PRODUCING)
        both_run = is_running[name] & peers.notna()
        scale = own[both_run].sum() / peers[both_run].sum() if both_run.any() else np.nan
        is_shared_stop = is_plant_stop.reindex(own.index, fill_value=False) & own.notna()

        delivered = own.groupby(months).sum(min_count=1)
        possible = delivered + (scale * peers).where(is_own_stop).groupby(months).sum()
        # Nothing tells the wind while all stand still, so that time counts as the month's usual.
        uptime = 1 - is_shared_stop.groupby(months).sum() / own.groupby(months).count()
        share = (delivered / possible).fillna(1) * uptime
        has_peers = output.drop(columns=name).notna().any(axis=1).groupby(months).any()
        share = share.mask((delivered == 0) & is_own_stop.groupby(months).any(), 0)
        shares[name] = share.where(has_peers | (uptime < 1))
    return pd.DataFrame(shares).T


def _run_hours(is_so: "pd.Series[bool]", step_hours: float) -> "pd.Series[float]":
    """The length of the run that each step is in, and 0 outside runs."""
    return is_so.groupby((~is_so).cumsum()).transform("sum").where(is_so, 0) * step_hours
