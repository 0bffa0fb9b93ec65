"""From an owner's monthly production to that of a normal year."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.notes import Note, warning
from windindex.production.screening import find_implausible, rising_months, trend_pct_per_year
from windindex.wind.months import as_years, describe_months, whole_year_means

MIN_MONTHS = 6
SHORT_RECORD_MONTHS = 24
_NORMAL_QUANTILE_90 = 1.2816


@dataclass(frozen=True)
class Uncertainty:
    """Standard deviations, as shares of a normal year."""

    method: float
    year_to_year: float
    reference_year_count: int

    @classmethod
    def of(
        cls,
        index_pct: "pd.Series[float]",
        years: tuple[int, int],
        method_uncertainty_pct: float,
        year_to_year_pct: float,
    ) -> "Uncertainty":
        """From an index, its reference period and the `[correction]` settings."""
        spread = year_to_year_spread(index_pct, year_to_year_pct / 100)
        return cls(method_uncertainty_pct / 100, spread, years[1] - years[0] + 1)


@dataclass(frozen=True)
class MonthOverrides:
    exclude: Collection[pd.Period] = ()
    include: Collection[pd.Period] = ()


_DOUBTFUL_STATUS = {
    "preliminary": "rests on preliminary ERA5T, and may be revised",
    "synthetic": "is SYNTHETIC, so this result describes no real turbine",
}


@dataclass(frozen=True)
class Corrected:
    """The tables `normal_year` and `months`, and totals in the unit of the production."""

    turbines: pd.DataFrame
    months: pd.DataFrame
    notes: list[Note]

    @property
    def normal_year_production(self) -> float:
        return float(self.turbines["normal_year_production"].sum())

    @property
    def p90(self) -> float:
        return float(self.turbines["p90"].sum())


def correct_turbines(
    production: pd.DataFrame,
    index: pd.DataFrame,
    overrides: MonthOverrides,
    uncertainty: Uncertainty,
    source: str,
) -> Corrected:
    """Correct each row of `production` (turbines by months) with the column `index_pct`.

    A turbine that cannot be corrected is left out with a warning, unless none is left.
    """
    if unknown := {*overrides.exclude, *overrides.include} - set(production.columns):
        raise InputError(
            f"{source}: has no production for {min(unknown)}. Check --exclude and --include."
        )
    results, errors, index_pct = [], [], index["index_pct"]
    for name, values in production.iterrows():
        try:
            results.append(correct(str(name), values.dropna(), index_pct, overrides, uncertainty))
        except InputError as error:
            errors.append(error)
    if not results:
        raise InputError(f"{source}, {errors[0]}")
    turbines = pd.DataFrame([figures for figures, _ in results])
    months = pd.concat([rows for _, rows in results], ignore_index=True)
    notes = [warning(f"not in the total: {error}") for error in errors]
    if lacking := set(pd.PeriodIndex(production.columns)) - set(index.index):
        notes.append(Note(f"left out {describe_months(lacking)}, for which there is no index"))
    return Corrected(turbines, months, notes + _warnings(turbines, months, index))


def year_to_year_spread(index_pct: "pd.Series[float]", fallback: float) -> float:
    """The standard deviation of the index's whole years as a share, or `fallback` under five."""
    whole = whole_year_means(index_pct)
    return float(whole.std() / 100) if len(whole) >= 5 else fallback


def correct(
    name: str,
    production: "pd.Series[float]",
    index_pct: "pd.Series[float]",
    overrides: MonthOverrides,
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
    metered, index, years = (
        rows["production"].to_numpy(),
        rows["index_pct"].to_numpy(),
        as_years(rows.index),
    )
    if metered.any() and (np.diff(years[metered > 0]) > 0.2).all() and (metered > 0).sum() > 2:
        raise InputError(f"{name}: has no two months in a row, so it looks quarterly. Give months.")
    is_out = find_implausible(metered, index, years) | rows.index.isin(list(overrides.exclude))
    is_out &= ~rows.index.isin(list(overrides.include))
    if (~is_out).sum() < MIN_MONTHS or not metered[~is_out].any():
        raise InputError(
            f"{name}: has {(~is_out).sum()} months with both production and an index and no "
            f"downtime, which is too few. Give at least {MIN_MONTHS}."
        )
    per_point = metered[~is_out].sum() / index[~is_out].sum()
    expected = per_point * index
    long_term = np.linalg.norm(
        [
            _sampling_error(metered[~is_out], expected[~is_out]),
            uncertainty.method,
            uncertainty.year_to_year / np.sqrt(uncertainty.reference_year_count),
        ]
    )
    one_year = np.hypot(long_term, uncertainty.year_to_year)
    lost = np.where(is_out, np.maximum(expected - metered, 0), 0)
    trend, trend_error = trend_pct_per_year((metered / expected)[~is_out], years[~is_out])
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


def _sampling_error(metered: Floats, expected: Floats) -> float:
    """The relative standard error of production over index.

    Neighbouring months that err alike count as fewer independent ones, as in an AR(1) process.
    """
    residual = metered - expected
    persistence = np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-12), 0, 0.8)
    effective_count = len(metered) * (1 - persistence) / (1 + persistence)
    return float(residual.std(ddof=1) / metered.mean() / np.sqrt(max(float(effective_count), 1)))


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


def _warnings(turbines: pd.DataFrame, months: pd.DataFrame, index: pd.DataFrame) -> list[Note]:
    found = []
    if (fewest := turbines["month_count"].min()) < SHORT_RECORD_MONTHS:
        seasons = ", and lacks some seasons" if fewest < 12 else ""
        found.append(f"the record is short ({fewest} months){seasons}; two years are advised")
    used = index.loc[months["month"].unique()]
    if "era5_status" in used:
        for status, meaning in _DOUBTFUL_STATUS.items():
            if doubtful := describe_months(used.index[used["era5_status"] == status]):
                found.append(f"the index of {doubtful} {meaning}")
        if (used["scale_origin"] == "estimated").any():
            found.append("the index's scale is estimated, not calibrated")
    if (share := months["is_excluded"].mean()) > 0.25:
        found.append(f"{share:.0%} of the months are excluded; check the region and the class")
    is_excess = months["is_excluded"] & (months["production"] > 1.5 * months["expected"])
    if excess := describe_months(months["month"][is_excess]):
        found.append(
            f"left out {excess} for far too much; if that is a late reading, the loss before "
            "it is not real"
        )
    running = months[~months["is_excluded"]]
    if (correlation := running["production"].corr(running["expected"])) < 0.8:
        found.append(f"production follows the index poorly (r = {correlation:.2f})")
    return [warning(text) for text in found]
