"""Which of a turbine's months count for its normal year, and what a normal month's wind is."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.production import screening
from windindex.wind.months import as_years

# Everyday stops belong to a normal year. Recorded losses beyond these are added back.
_MIN_USUAL_AVAILABILITY = 0.95
# A month that lost a quarter more than is usual says too little about what it would have made.
_MIN_RESTORED_SHARE = 0.75
_MONTHS_TO_TRUST_A_LARGE_RISE, _MONTHS_TO_TRUST_A_STEP = 6, 12
MIN_YEARS_FOR_NORMALS = 5


class Reason(StrEnum):
    """Why a month is left out."""

    DOWNTIME = "downtime"
    RECORDED_DOWNTIME = "recorded downtime"
    EXCESS = "far too much"
    EARLIER_LEVEL = "before the level changed"
    RECENT_LEVEL = "since a recent rise"
    INCOMPLETE = "too much is missing"
    USER = "excluded by the user"


DOWNTIME_REASONS = [Reason.DOWNTIME, Reason.RECORDED_DOWNTIME]


@dataclass(frozen=True)
class MonthOverrides:
    exclude: Collection[pd.Period] = ()
    include: Collection[pd.Period] = ()


@dataclass(frozen=True)
class Step:
    month: pd.Period
    factor: float
    is_trusted: bool
    """A drop that has not lasted a year may still be a long outage, and a short rise a fluke."""
    other_months: list[pd.Period]
    """Those in which it may have come instead."""


def screen(
    rows: pd.DataFrame, overrides: MonthOverrides, availability: "pd.Series[float] | None" = None
) -> tuple["pd.Series[str]", "pd.Series[float]", list[Step]]:
    """Judge each month of a table of `production` and `index_pct`.

    Returns the reason for leaving it out ("" if it counts), its production with recorded losses
    added back, and the steps in the level, from the oldest.
    """
    reasons, unhindered = np.full(len(rows), "", object), rows["production"].to_numpy(float)
    if availability is not None and (recorded := availability.reindex(rows.index)).count():
        delivered = delivered_share(recorded).to_numpy()
        least = _MIN_RESTORED_SHARE * np.clip(np.median(delivered), 0.5, 1)
        reasons[delivered < least] = Reason.RECORDED_DOWNTIME
        unhindered = unhindered / np.where((delivered >= least) & (delivered <= 0.99), delivered, 1)
    reasons[rows.index.isin(list(overrides.exclude))] = Reason.USER
    record = np.array([unhindered, rows["index_pct"], as_years(rows.index)])

    steps: list[Step] = []
    while len(at := np.flatnonzero(reasons == "")) and (
        found := screening.locate_step(*record[:, at])
    ):
        start, factor, others = found
        needed = (
            _MONTHS_TO_TRUST_A_LARGE_RISE
            if factor >= screening.LARGE_STEP
            else _MONTHS_TO_TRUST_A_STEP
        )
        step = Step(
            rows.index[at[start]], factor, len(at) - start >= needed, list(rows.index[at[others]])
        )
        if step.is_trusted:
            reasons[at[:start]] = Reason.EARLIER_LEVEL
        elif all(one.is_trusted for one in steps):
            reasons[at[start:]] = Reason.DOWNTIME if factor < 1 else Reason.RECENT_LEVEL
        else:
            break
        steps.append(step)
    if len(at):
        is_out = screening.find_implausible(*record[:, at])
        ratio = record[0, at] / np.maximum(record[1, at], 1e-9)
        reasons[at[is_out]] = Reason.DOWNTIME
        reasons[at[is_out & (ratio > np.quantile(ratio, 0.75))]] = Reason.EXCESS
    reasons[rows.index.isin(list(overrides.include))] = ""
    steps.sort(key=lambda step: step.month)
    return pd.Series(list(map(str, reasons)), rows.index), pd.Series(unhindered, rows.index), steps


def delivered_share(availability: "pd.Series[float]") -> "pd.Series[float]":
    """Each month's availability as a share of the record's usual one. It is 1 where unknown."""
    usual = availability.median() if availability.count() else 1
    return (availability / max(usual, _MIN_USUAL_AVAILABILITY)).fillna(1)


def normal_months_pct(index: pd.DataFrame, years: tuple[int, int]) -> tuple[Floats, bool]:
    """The normal index of January to December, and whether that had to be estimated.

    It is what the column `anomaly_pct` implies, or else the mean of the reference `years` or of
    five other years. With fewer it is one yearly wave, fitted to the logarithm of the index.
    """
    index_pct, months = index["index_pct"], pd.PeriodIndex(index.index)

    def by_calendar_month(values: "pd.Series[float]") -> Any:
        return values.groupby(months.month).agg(["mean", "count"]).reindex(range(1, 13))

    of_reference = index_pct.where((months.year >= years[0]) & (months.year <= years[1]))
    choices = [(of_reference, years[1] - years[0] + 1), (index_pct, MIN_YEARS_FOR_NORMALS)]
    if "anomaly_pct" in index:
        choices.insert(0, (100 * index_pct / index["anomaly_pct"].where(index_pct > 0), 1))
    for values, least in choices:
        if ((found := by_calendar_month(values))["count"] >= least).all():
            return 100 * found["mean"].to_numpy() / found["mean"].mean(), False
    angle = 2 * np.pi * np.arange(12) / 12
    waves = np.column_stack([np.ones(12), np.cos(angle), np.sin(angle)])
    logarithm = np.log(index_pct.clip(lower=1))
    # A mild pull towards no wave, so that a few months cannot give a wild one.
    own = np.vstack([waves[months.month - 1], np.diag([0, 0.5, 0.5])])
    wave = np.exp(waves @ np.linalg.lstsq(own, np.append(logarithm, np.zeros(3)))[0])
    return 100 * wave / wave.mean(), True
