"""Was it the wind or the turbine? Each month, beside what its wind should have given."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from windindex.arrays import Floats
from windindex.production._fleet import from_the_start
from windindex.production._months import MonthOverrides, Reason, screen
from windindex.production.correction import MIN_MONTHS

LOW, AS_EXPECTED, HIGH, UNKNOWN = VERDICTS = ("low", "as expected", "high", "unknown")
# Of sound months. A missed fault costs more than a missed windfall, so the low side is the nearer.
_SHARES_BELOW_AND_ABOVE = np.array([0.035, 0.015])
# No index knows a month's wind better than this, however well a record happens to fit.
_NARROWEST_BAND = 0.05
_MAX_DEVIATIONS = 2.5
# A gap is filled with the month's mean, but a few windy days can hold three times as much.
_DOUBT_OF_A_GAP = 2


def unhindered_months(months: pd.DataFrame) -> pd.DataFrame:
    """Production with its losses added back, as months by turbines. NaN where it is left out."""
    amounts = (months["production"] + months["lost_production"]).mask(months["is_excluded"])
    return months.assign(amount=amounts).pivot(index="month", columns="turbine", values="amount")


def held_out_production(
    unhindered: pd.DataFrame, index_pct: "pd.Series[float]", index_without: pd.DataFrame | None
) -> pd.DataFrame:
    """What each month's wind should have given, by a fit that has not seen that month.

        expected(m) = I_m(m) · Σ P(k) / Σ I_m(k),    over the other months k that count

    I_m is the row m of `index_without`: the index that a fit without the month m gives. Where it
    has no such row, I_m is `index_pct`. The result has the shape of `unhindered`.
    """
    months = unhindered.index
    indices = np.tile(index_pct.reindex(months), (len(months), 1))
    if index_without is not None:
        own = index_without.reindex(index=months, columns=months).to_numpy()
        indices = np.where(np.isnan(own), indices, own)
    amounts, counts = unhindered.fillna(0).to_numpy(), unhindered.notna().to_numpy(float)
    own_index = np.diag(indices)[:, None]
    of_others = np.nan_to_num(indices) @ counts - own_index * counts
    expected = own_index * (amounts.sum(axis=0) - amounts) / np.maximum(of_others, 1e-9)
    return pd.DataFrame(expected, months, unhindered.columns)


def fit_quality(
    unhindered: pd.DataFrame, index_pct: "pd.Series[float]", index_without: pd.DataFrame | None
) -> tuple[float, float]:
    """The correlation of the turbines' monthly sums with the held-out, and their RMS error in %.

    Both are relative to the turbines that count in each month, so that a farm's growth adds none.
    """
    expected, counts = held_out_production(unhindered, index_pct, index_without), unhindered.notna()
    size = (counts * unhindered.mean()).sum(axis=1)[counts.any(axis=1)]
    made, wanted = ((one[counts].sum(axis=1) / size).dropna() for one in (unhindered, expected))
    correlation = made.corr(wanted) if made.std() and wanted.std() else np.nan
    return float(correlation), float(100 * np.sqrt(((made - wanted) ** 2).mean()))


def band_margins(unhindered: Floats, expected: Floats) -> Floats:
    """How far under and over `expected` a turbine's band reaches, as months by two.

        margin(m) = t · s · sqrt(expected(m))

    s is the RMS of (`unhindered` − `expected`) / sqrt(`expected`) over the n other months that
    count. t is Student's at n − 1 degrees of freedom, so that 95 % of sound months lie within the
    band. No error counts for more than 2.5 robust standard deviations, since lesser outages pass
    for sound months. A margin is at least 5 %.
    """
    root = np.sqrt(np.maximum(expected, 1e-12))
    errors = np.abs(unhindered - expected) / root
    counts = ~np.isnan(errors)
    squares = np.nan_to_num(
        np.minimum(errors, _MAX_DEVIATIONS * 1.4826 * np.nanmedian(errors)) ** 2
    )
    others = counts.sum() - counts
    spread = np.sqrt((squares.sum() - squares).clip(0) / others)
    student = scipy.special.stdtrit(others - 1, 1 - _SHARES_BELOW_AND_ABOVE[:, None])
    return np.asarray(np.maximum(student * spread * root, _NARROWEST_BAND * expected).T)


def judge_months(
    metered: pd.DataFrame,
    production: pd.DataFrame,
    months: pd.DataFrame,
    running: list[str],
    index_pct: "pd.Series[float]",
    normal_pct: Floats,
    index_without: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The table `performance`.

    Parameters
    ----------
    metered, production : pandas.DataFrame
        Turbines by months: as the file holds them, and as whole months with their gaps filled.
    months : pandas.DataFrame
        The table of a correction, with the turbines that have ended.
    running : list of str
        The turbines in the totals. They get a row for each month up to the newest.
    index_pct, index_without
        As for `held_out_production`.
    normal_pct : numpy.ndarray
        The normal index of January to December.
    """
    every = pd.period_range(min(metered.columns), max(metered.columns), name="month")
    metered, production = (
        from_the_start(one).rename(index=str).T.reindex(every).astype(float)
        for one in (metered, production)
    )
    newest, parts = production.dropna(how="all").index[-1], []
    of_turbines = dict(list(months.groupby("turbine")))
    for name in map(str, metered):
        rows = pd.DataFrame({"metered": metered[name], "whole": production[name]})
        if (first := rows["metered"].first_valid_index()) is None:
            continue
        own = of_turbines.get(name)
        last: Any = rows["metered"].last_valid_index()
        if name in running:
            last = max(last, newest)
        elif own is not None:  # The zeros after a turbine's end are no months of its own.
            last = rows["metered"][rows["metered"] != 0].last_valid_index()
        rows = rows.loc[first:last]
        expected = _expectations(
            own, pd.PeriodIndex(rows.index), index_pct, normal_pct, index_without
        )
        parts.append(rows.join(expected).assign(turbine=name))
    rows = pd.concat(parts).reset_index()

    # What the gaps of a month are taken to hold cannot be asked of its meter.
    unmetered = (rows["whole"] - rows["metered"]).clip(lower=0)
    under = np.hypot(rows["under"], _DOUBT_OF_A_GAP * unmetered.fillna(0)) + unmetered.fillna(0)
    low = (rows["expected_for_wind"] - under).clip(lower=0)
    high = rows["expected_for_wind"] + rows["over"]
    verdict = np.select(
        [rows["whole"].isna() | high.isna(), rows["metered"] < low, rows["metered"] > high],
        [UNKNOWN, LOW, HIGH],
        AS_EXPECTED,
    )
    return rows[["turbine", "month", "metered", "normal", "expected_for_wind"]].assign(
        expected_low=low, expected_high=high, verdict=verdict, unmetered=unmetered
    )


def with_incomplete_months(
    months: pd.DataFrame, performance: pd.DataFrame, index_pct: "pd.Series[float]"
) -> pd.DataFrame:
    """The table `months`, which then also lists those that lack too many of their steps."""
    rows = performance[
        (performance["verdict"] == UNKNOWN)
        & performance[["metered", "expected_for_wind"]].notna().all(axis=1)
        & performance["turbine"].isin(months["turbine"])
        & performance["month"].between(months["month"].min(), months["month"].max())
        & performance["unmetered"].isna()
    ]
    if rows.empty:
        return months
    incomplete = rows[["turbine", "month"]].assign(
        production=rows["metered"].clip(lower=0),
        index_pct=index_pct[rows["month"]].to_numpy(),
        expected=rows["expected_for_wind"],
        is_excluded=True,
        reason=str(Reason.INCOMPLETE),
        lost_production=0.0,
    )
    return pd.concat([months, incomplete]).sort_values(["turbine", "month"], ignore_index=True)


def _expectations(
    months: pd.DataFrame | None,
    span: pd.PeriodIndex,
    index_pct: "pd.Series[float]",
    normal_pct: Floats,
    index_without: pd.DataFrame | None,
) -> pd.DataFrame:
    """Of one turbine, in each month of the `span`. An earlier level is a record of its own."""
    found = pd.DataFrame(np.nan, span, ["normal", "expected_for_wind", "under", "over"])
    if months is None or (~months["is_excluded"]).sum() < MIN_MONTHS:
        return found
    unhindered = unhindered_months(months).reindex(span)
    amounts = unhindered.iloc[:, 0].to_numpy()
    expected = held_out_production(unhindered, index_pct, index_without).iloc[:, 0].to_numpy()
    level = np.nansum(amounts) / index_pct.reindex(span)[~np.isnan(amounts)].sum()
    found[:] = np.column_stack(
        [level * normal_pct[span.month - 1], expected, band_margins(amounts, expected)]
    )
    earlier = months[months["reason"] == Reason.EARLIER_LEVEL]
    if len(earlier):
        reasons = screen(earlier.set_index("month"), MonthOverrides())[0].to_numpy()
        earlier = earlier.assign(reason=reasons, is_excluded=reasons != "")
        before = span[span <= earlier["month"].max()]
        found.loc[before] = _expectations(earlier, before, index_pct, normal_pct, index_without)
    return found
