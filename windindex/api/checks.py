"""Checks that a caller's pandas objects mean what the public functions take them to mean."""

from typing import Any, TypeVar

import pandas as pd

from windindex.errors import InputError

Data = TypeVar("Data", "pd.Series[float]", pd.DataFrame)


def by_utc_time(data: Data, name: str) -> Data:
    """The data in time order, with a UTC index. Times without a zone are taken as UTC."""
    if not isinstance(getattr(data, "index", None), pd.DatetimeIndex):
        raise InputError(f"{name} must be a pandas object with a DatetimeIndex.")
    times = pd.DatetimeIndex(data.index)
    return _in_order(data, times.tz_convert("UTC") if times.tz else times.tz_localize("UTC"), name)


def by_month(data: Data, name: str) -> Data:
    """The data in time order, with a monthly index. A DatetimeIndex gives each stamp's month."""
    labels = getattr(data, "index", None)
    if isinstance(labels, pd.DatetimeIndex):
        labels = labels.tz_localize(None).to_period("M")
    if not isinstance(labels, pd.PeriodIndex) or labels.freqstr != "M":
        raise InputError(f"{name} must be a pandas object with a monthly PeriodIndex.")
    return _in_order(data, labels, name)


def has_days(data: object) -> bool:
    """Whether its rows are shorter than months: most of them share their month with another."""
    labels = getattr(data, "index", None)
    if not isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) or labels.hasnans:
        return False
    return len(labels.unique()) > 3 * len((12 * labels.year + labels.month).unique())


def by_day(data: Data, name: str) -> Data:
    """The data in time order, with a daily index. A stamp counts for the date that it shows."""
    labels: Any = data.index
    days = (
        labels.asfreq("D")
        if isinstance(labels, pd.PeriodIndex)
        else labels.tz_localize(None).to_period("D")
    )
    if days.duplicated().mean() > 0.1:
        raise InputError(
            f"{name} has steps shorter than a day. Give the energy of each day, as from "
            "`.resample('D').sum(min_count=1)`, or of each month."
        )
    return _in_order(data, days, name)


def _in_order(data: Data, labels: pd.DatetimeIndex | pd.PeriodIndex, name: str) -> Data:
    if data.empty or labels.hasnans:
        raise InputError(f"{name} is empty, or has a row with no time.")
    if labels.has_duplicates:
        raise InputError(f"{name} has {labels[labels.duplicated()][0]} more than once. Keep one.")
    return data.set_axis(labels).sort_index()
