"""How closely an index follows a reference, month by month."""

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.production.screening import trend_pct_per_year, upper_spread
from windindex.wind.months import as_years, whole_year_means


def slope_and_correlation(on: Floats, of: Floats) -> tuple[float, float]:
    """The least-squares slope cov(x, y) / var(x), and Pearson's r, with x `on` and y `of`.

    Both are NaN if x is constant, and r is also if y is.
    """
    covariance = np.cov(on, of)
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = covariance[0, 1] / covariance[0, 0]
        return float(slope), float(covariance[0, 1] / np.sqrt(covariance.diagonal().prod()))


def rms(errors: Floats) -> float:
    """The root mean square, or NaN if there are no values."""
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan


def compare(ours: Floats, reference: Floats, months: pd.PeriodIndex) -> dict[str, float]:
    """Both have the same mean. Differences are ours less the reference, in index points."""
    slope, correlation = slope_and_correlation(reference, ours)
    return {
        "slope": slope,
        "correlation": correlation,
        "rms_pct": rms(ours - reference),
        "monthly_sd_pct": float(np.std(ours - reference, ddof=1)),
        "worst_year_pct": float(whole_year_means(pd.Series(ours - reference, months)).abs().max()),
        "lowest_pct": float(ours.min()),
        "highest_pct": float(ours.max()),
        "reference_lowest_pct": float(reference.min()),
        "reference_highest_pct": float(reference.max()),
        "drift_pct_per_year": trend_pct_per_year(reference / ours, as_years(months))[0],
    }


def goodness_level_and_spread(goodness_pct: Floats) -> tuple[float, float]:
    """The level of normal months, and the spread of the upper half mirrored about it.

    The level is the median of the months that reach 0.85 of the median of all, which is our own
    rule. The spread is the `upper_spread`, as in EMD, "DK-Vindindeks 2020".
    """
    level_pct = float(np.median(goodness_pct[goodness_pct >= 0.85 * np.median(goodness_pct)]))
    return level_pct, upper_spread(goodness_pct, level_pct)


def running_means(index_pct: "pd.Series[float]") -> pd.DataFrame:
    """The mean of the last 1, 2, … whole years, as far back as they run unbroken."""
    whole = whole_year_means(index_pct)[::-1]
    count = np.arange(1, len(whole) + 1)
    rows = pd.DataFrame(
        {
            "year_count": count,
            "first_year": whole.index,
            "mean_pct": whole.cumsum().to_numpy() / count,
        }
    )
    return pd.DataFrame(rows[rows["first_year"] + count == whole.index.max() + 1])
