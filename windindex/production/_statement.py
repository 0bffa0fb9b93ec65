"""The monthly statement: the gap to a normal month and to a budget, split into wind and plant."""

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.production._performance import AS_EXPECTED, HIGH, LOW, UNKNOWN
from windindex.production.outlook import Losses, exceeded_share

MONTH, YEAR_SO_FAR = PERIODS = ("month", "year so far")
PARTS = ("metered", "normal", "wind", "plant", "unknown", "budget")
YEAR_END = ("year_end_low", "year_end", "year_end_high")
_MIN_YEARS_FOR_A_SPREAD = 5


def monthly_statement(
    performance: pd.DataFrame, budget: "pd.Series[float]", price: "pd.Series[float]"
) -> pd.DataFrame:
    """The table `statement` but for the year's end, up to the newest month that has a verdict.

        metered = normal + wind + plant + unknown

    `budget` is the whole site's, and `price` is that of one unit of the production. Both are
    labelled by month, and may lack any.
    """
    is_judged = performance["verdict"] != UNKNOWN
    expected, normal = performance["expected_for_wind"], performance["normal"]
    parts = performance.assign(
        wind=expected - normal,
        plant=(performance["metered"] + performance["unmetered"] - expected).where(is_judged),
        low_count=performance["verdict"] == LOW,
    )
    by_month = parts[parts["month"] <= parts["month"][is_judged].max()].groupby("month")
    sums = by_month[["metered", "normal", "wind", "plant", "low_count"]].sum()
    months = pd.PeriodIndex(sums.index)
    sums["unknown"] = sums["metered"] - sums["normal"] - sums["wind"] - sums["plant"]
    sums["unknown"] = sums["unknown"].mask(sums["unknown"].abs() < 1e-9 * sums["normal"], 0)
    sums["budget"] = budget.reindex(months)
    for part in PARTS:
        sums[f"{part}_value"] = sums[part] * price.reindex(months)
    # A year with a month that lacks its budget or its price has none.
    so_far = sums.astype(float).groupby(months.year).cumsum(skipna=False)
    firsts = months.to_series().groupby(months.year).transform("first")
    verdicts = by_month["verdict"].agg(lambda own: site_verdict(set(own)))
    rows = pd.concat(
        [
            sums.assign(period=MONTH, first_month=months, verdict=verdicts),
            so_far.assign(period=YEAR_SO_FAR, first_month=firsts),
        ]
    )
    rows = rows.reset_index().sort_values(["month", "period"], ignore_index=True)
    rows[list(YEAR_END)] = np.nan
    return pd.DataFrame(rows.astype({"low_count": int}))


def site_verdict(of_turbines: set[str]) -> str:
    return next((one for one in (LOW, HIGH, AS_EXPECTED) if one in of_turbines), UNKNOWN)


def newest_rows(statement: pd.DataFrame) -> pd.DataFrame:
    """The newest month and its year so far, labelled by period."""
    newest: pd.DataFrame = statement[statement["month"] == statement["month"].max()]
    return newest.set_index("period")


def year_end(
    performance: pd.DataFrame,
    turbines: pd.DataFrame,
    lost: "pd.Series[float]",
    month: pd.Period,
    index_pct: "pd.Series[float]",
    normal_pct: Floats,
    month_error: float,
) -> list[float]:
    """P90, P50 and P10 of the production in the year of `month`, when that month is the newest.

    The year so far counts as metered, with what is missing taken as expected. The rest is the
    running turbines' normal year less their own losses, times the rest's share of the index: as it
    blew where that is known, and else as normal. Its error joins the spread of those calendar
    months' wind over the years, the `month_error` of each month as a share, and the usual losses.
    The lasting loss falls in the seasons as `lost` does, which is the record's loss by month.
    """
    own = performance[
        (performance["month"].dt.year == month.year) & (performance["month"] <= month)
    ]
    so_far = (
        (own["metered"] + own["unmetered"])
        .fillna(own[["metered", "expected_for_wind"]].max(axis=1))
        .sum()
    )
    rest = pd.period_range(month + 1, periods=12 - month.month)
    known_pct = index_pct.reindex(rest)
    is_open = known_pct.isna().to_numpy()
    open_pct = normal_pct[rest.month - 1][is_open].sum()
    if not (rest_pct := known_pct.sum() + open_pct):
        return [so_far] * 3

    past = index_pct[pd.PeriodIndex(index_pct.index).month.isin(rest.month[is_open])]
    years = past.groupby(pd.PeriodIndex(past.index).year).agg(["sum", "size"])
    sums_pct = years["sum"][years["size"] == is_open.sum()]
    first = turbines.iloc[0]
    wind_pct = open_pct * first["year_to_year_pct"] / 100 * np.sqrt(12 / max(is_open.sum(), 1))
    if len(sums_pct) >= _MIN_YEARS_FOR_A_SPREAD:
        wind_pct = sums_pct.std()
    seasons = lost.groupby(pd.PeriodIndex(lost.index).month).mean()
    in_rest = seasons.reindex(rest.month).sum() / max(seasons.sum(), 1e-9)
    lasting = turbines["lasting_loss_pct"] / 100 * in_rest * 1200 / normal_pct[rest.month - 1].sum()
    kept = (1 - lasting).clip(lower=0) * (1 - turbines["recurring_downtime_pct"] / 100)
    level = turbines["normal_year_production"] @ kept * rest_pct / 1200
    of_level = turbines[["months_uncertainty_pct", "method_uncertainty_pct"]].mean() / 100
    error = np.linalg.norm([wind_pct / rest_pct, month_error / np.sqrt(len(rest)), *of_level])
    losses = Losses(first["usual_loss_pct"], first["usual_loss_sd_pct"])
    return [so_far + level * exceeded_share(pct, float(error), losses) for pct in (90, 50, 10)]
