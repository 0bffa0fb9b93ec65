"""From an owner's monthly production to that of a normal year."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.production.screening import find_implausible, rising_months, trend_pct_per_year
from windindex.wind.months import as_years, describe_months, whole_year_means

FEWEST_MONTHS = 6
SHORT_RECORD_MONTHS = 24
_NORMAL_QUANTILE_90 = 1.2816


@dataclass(frozen=True)
class Uncertainty:
    """Standard deviations, as shares of a normal year."""

    method: float
    year_to_year: float
    reference_year_count: int


@dataclass(frozen=True)
class Overrule:
    exclude: Collection[pd.Period] = ()
    include: Collection[pd.Period] = ()


def year_to_year_spread(index_pct: "pd.Series[float]", fallback: float) -> float:
    """Of the index's whole years, if there are five."""
    whole = whole_year_means(index_pct)
    return float(whole.std() / 100) if len(whole) >= 5 else fallback


def correct(
    name: str,
    production: "pd.Series[float]",
    index_pct: "pd.Series[float]",
    overrule: Overrule,
    uncertainty: Uncertainty,
) -> tuple[dict[str, object], pd.DataFrame]:
    """One turbine's figures, and its months. Both series are labelled by month."""
    rows = pd.DataFrame({"production": production, "index_pct": index_pct}).dropna().sort_index()
    if rows.empty:
        raise InputError(
            f"{name}: its production ({describe_months(production.index)}) and the index "
            f"({describe_months(index_pct.index)}) share no month. Extend the index, or check "
            "the years."
        )
    _require_not_cumulative(name, rows)
    made, index, years = (
        rows["production"].to_numpy(),
        rows["index_pct"].to_numpy(),
        as_years(rows.index),
    )
    if made.any() and (np.diff(years[made > 0]) > 0.2).all() and (made > 0).sum() > 2:
        raise InputError(f"{name}: has no two months in a row, so it looks quarterly. Give months.")
    is_out = find_implausible(made, index, years) | rows.index.isin(list(overrule.exclude))
    is_out &= ~rows.index.isin(list(overrule.include))
    if (~is_out).sum() < FEWEST_MONTHS or not made[~is_out].any():
        raise InputError(
            f"{name}: has {(~is_out).sum()} months with both production and an index and no "
            f"downtime, which is too few. Give at least {FEWEST_MONTHS}."
        )
    per_point = made[~is_out].sum() / index[~is_out].sum()
    expected = per_point * index
    long_term = np.linalg.norm(
        [
            _sampling_error(made[~is_out], expected[~is_out]),
            uncertainty.method,
            uncertainty.year_to_year / np.sqrt(uncertainty.reference_year_count),
        ]
    )
    one_year = np.hypot(long_term, uncertainty.year_to_year)
    lost = np.where(is_out, np.maximum(expected - made, 0), 0)
    trend, trend_error = trend_pct_per_year((made / expected)[~is_out], years[~is_out])
    figures = {
        "turbine": name,
        "month_count": int((~is_out).sum()),
        "normal_year_production": 1200 * per_point,
        "p90": 1200 * per_point * (1 - _NORMAL_QUANTILE_90 * long_term),
        "p90_one_year": 1200 * per_point * (1 - _NORMAL_QUANTILE_90 * one_year),
        "uncertainty_pct": 100 * long_term,
        "lost_production": lost.sum(),
        "trend_pct_per_year": trend,
        "trend_error_pct_per_year": trend_error,
    }
    months = rows.assign(turbine=name, expected=expected, is_excluded=is_out, lost_production=lost)
    return figures, months.reset_index(names="month")


def _sampling_error(made: Floats, expected: Floats) -> float:
    """Of the ratio of the sums. Months that err alike count as fewer."""
    residual = made - expected
    persistence = np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-12), 0, 0.8)
    effective_count = len(made) * (1 - persistence) / (1 + persistence)
    return float(residual.std(ddof=1) / made.mean() / np.sqrt(max(float(effective_count), 1)))


def _require_not_cumulative(name: str, rows: pd.DataFrame) -> None:
    """A meter's reading or a year's running total only rises. So may real autumn months."""
    rises = rising_months(rows[["production"]].T).item()
    if rises < 4:
        return
    follows_wind = rows["production"].corr(rows["index_pct"]) > 0.9
    if not follows_wind or (rises > 8 and not rows["index_pct"].is_monotonic_increasing):
        raise InputError(
            f"{name}: its production only rises, so it looks cumulative. Give each month's own."
        )
