"""A regional index from many turbines' monthly production."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.calibration.neighbours import SeriesKey, distances_km, implied_by_neighbours
from windindex.errors import InputError
from windindex.index.method import SERIES_KEY, Series
from windindex.production.screening import rising_months

METHOD_VERSION = 2
"""Raise this when a release gains a file or a warning, so that equal tables are published anew."""

# A month outside this share of what the turbine's neighbours imply is an outage, or holds a
# quarter's reading.
_USUAL_RANGE = (0.8, 1.25)
_UNHINDERED_SHARE = 0.75
# The best turbines set the bar only up to this multiple of what the neighbouring series imply.
_HIGHEST_BAR = 1.1
_MIN_MONTHS = 9
_MAX_ODD_SHARE = 0.05


@dataclass(frozen=True)
class FleetRules:
    least_capacity_kw: float
    large_from_hub_m: float
    large_most_w_m2: float
    offshore_reach_km: float
    onshore_reach_km: float
    fewest_onshore_meters: int


def classify(turbines: pd.DataFrame, series: Sequence[Series], rules: FleetRules) -> pd.DataFrame:
    """The turbines that count, with their class and region. A given `region_id` stands."""
    specific_w_m2 = 1000 * turbines["capacity_kw"] / (np.pi * turbines["rotor_m"] ** 2 / 4)
    is_large = (turbines["hub_m"] >= rules.large_from_hub_m) & (
        specific_w_m2 <= rules.large_most_w_m2
    )
    is_small = (turbines["hub_m"] > turbines["rotor_m"] / 2) & (
        turbines["hub_m"] < rules.large_from_hub_m
    )
    kind = np.select(
        [turbines["is_offshore"], is_large, is_small], ["offshore", "large", "small"], ""
    )
    rows = turbines.assign(turbine_class=kind)[turbines["capacity_kw"] >= rules.least_capacity_kw]
    parts = [rows.iloc[:0]]
    for name, members in rows.groupby("turbine_class"):
        points = [(one.region_id, *at) for one in series if one.key[1] == name for at in one.points]
        if not points:
            continue
        region_id, latitude, longitude = np.array(points).T
        distance_km = distances_km(members, latitude, longitude)
        is_near = distance_km.min(axis=1) <= (
            rules.offshore_reach_km if name == "offshore" else rules.onshore_reach_km
        )
        nearest = pd.Series(region_id[distance_km.argmin(axis=1)], members.index).where(is_near)
        parts.append(members.assign(region_id=members["region_id"].fillna(nearest)))
    return pd.concat(parts).dropna(subset="region_id").astype({"region_id": int})


def require_plausible(production_kwh: pd.DataFrame, capacity_kw: "pd.Series[float]") -> None:
    """A register has a few odd rows, which the index withstands. Many mean a wrong file."""
    months, known = pd.PeriodIndex(production_kwh.columns), production_kwh.count().sum()
    most_kwh = np.outer(capacity_kw.reindex(production_kwh.index), 24 * months.days_in_month)
    only_rises = rising_months(production_kwh) >= 8
    if only_rises.mean() > _MAX_ODD_SHARE:
        raise InputError(
            f"The production of turbine {only_rises.idxmax()} only rises, so it looks "
            "cumulative. Give each month's own."
        )
    is_over = production_kwh > most_kwh
    if is_over.sum().sum() > _MAX_ODD_SHARE * known:
        raise InputError(
            f"Turbine {is_over.sum(axis=1).idxmax()} makes more than its rated power. Check "
            "the units."
        )


def metered_index(
    production: pd.DataFrame, turbines: pd.DataFrame, rules: FleetRules
) -> pd.DataFrame:
    """A monthly index of each region and class, from meters that have outages.

        index(m) = mean over the meters j that ran as usual in month m, of P_jm / N_j

    N_j is the meter's normal month, and usual is within 0.8 to 1.25 of the unhindered meters'
    median. Within one series, a few turbines that the month's wind direction favours look just like
    a few that escaped curtailment. A second pass tells them apart by the neighbouring series.
    Ageing, and losses that all turbines share, stay in the index. Our own method; see
    docs/calibration.md.

    Parameters
    ----------
    production : pandas.DataFrame
        Turbines by months, in any one unit of energy.
    turbines : pandas.DataFrame
        As `classify` gives them.
    rules : FleetRules
        For the fewest meters that an onshore month needs.

    Returns
    -------
    pandas.DataFrame
        A row for each series and month. `index_pct` has 100 as the mean of the series' own twelve
        calendar months. `hindered_pct` is the share of the running meters that fell short.
    """
    # Turbines behind one meter have equal rows, and are one piece of evidence.
    meters = {
        key: _running(members).drop_duplicates()
        for key, members in _by_series(production, turbines)
    }
    first = _index_of_meters(meters, rules, {})
    return _index_of_meters(meters, rules, implied_by_neighbours(first, turbines))


def fitted_index(
    production: pd.DataFrame, turbines: pd.DataFrame, reference_months: Sequence[pd.Period]
) -> pd.DataFrame:
    """From calculated production, which has no outages. It must span the reference period.

        index_pct(m) = 100 · mean over the turbines j of P_jm / (mean of P_j in `reference_months`)

    Turbines count alike, whatever their size. This is the reference index of EMD, "DK-Vindindeks
    2020".
    """
    parts = []
    for (region_id, name), members in _by_series(production, turbines):
        normal = members.reindex(columns=list(reference_months)).mean(axis=1, skipna=False)
        if normal.isna().any():
            raise InputError(
                f"The wind of turbine {normal.isna().idxmax()} does not span the reference period. "
                "Fit it again with longer wind, or change [reference] in the settings."
            )
        shares = 100 * members.div(normal, axis=0)
        rows = pd.DataFrame({"index_pct": shares.mean(), "turbine_count": shares.count()}).dropna()
        parts.append(rows.assign(region_id=region_id, turbine_class=name))
    return _joined(parts)


def fixed_panel(yearly: pd.DataFrame, reference_years: tuple[int, int]) -> pd.DataFrame:
    """The median turbine of those that ran all through the reference period, which is 100.

        index_pct(y) = 100 · median over the turbines j of P_jy / (mean of P_j in `reference_years`)

    Equal rows share a meter and count once. Any ageing of the panel stays in the index. Our own
    method; see docs/calibration.md.
    """
    first, last = reference_years
    # Output in the year before and after shows that neither end is a part year.
    around = yearly.reindex(columns=range(first - 1, last + 2))
    panel = yearly[(around > 0).all(axis=1)].drop_duplicates()
    shares = 100 * panel.div(panel.loc[:, first:last].mean(axis=1), axis=0)
    shares = shares.where(shares > 0).loc[:, first:]
    rows = pd.DataFrame({"index_pct": shares.median(), "turbine_count": shares.count()})
    return rows.dropna().reset_index(names="year")


def level_to_panel(index: pd.DataFrame, panel: pd.DataFrame) -> pd.DataFrame | None:
    """Scales each series so that its whole years average as the panel's do, if all have any."""
    by_year = index.groupby([*SERIES_KEY, index["month"].dt.year.rename("year")])["index_pct"]
    years = by_year.agg(["mean", "size"]).query("size == 12").reset_index().merge(panel, on="year")
    sums = years.groupby(SERIES_KEY)[["index_pct", "mean"]].sum()
    factor = index.join((sums["index_pct"] / sums["mean"]).rename("factor"), on=SERIES_KEY)[
        "factor"
    ]
    return None if factor.isna().any() else index.assign(index_pct=index["index_pct"] * factor)


def _by_series(
    production: pd.DataFrame, turbines: pd.DataFrame
) -> list[tuple[tuple[int, str], pd.DataFrame]]:
    known = turbines[turbines.index.isin(production.index)]
    keys = sorted(set(zip(known["region_id"], known["turbine_class"], strict=True)))
    return [
        (key, production.loc[known.index[(known[SERIES_KEY] == list(key)).all(axis=1)]])
        for key in keys
    ]


def _running(production: pd.DataFrame) -> pd.DataFrame:
    """Without idle months, nor the part month at a start or an end within the record."""
    is_running = production > 0
    has_started = is_running.cummax(axis=1).shift(1, axis=1, fill_value=True)
    goes_on = (
        is_running.iloc[:, ::-1].cummax(axis=1).iloc[:, ::-1].shift(-1, axis=1, fill_value=True)
    )
    return production.where(is_running & has_started & goes_on)


def _index_of_meters(
    by_series: Mapping[SeriesKey, pd.DataFrame],
    rules: FleetRules,
    implied: Mapping[SeriesKey, pd.DataFrame],
) -> pd.DataFrame:
    parts = []
    for (region_id, name), meters in by_series.items():
        fewest = 1 if name == "offshore" else rules.fewest_onshore_meters
        lasting = meters[meters.count(axis=1) >= _MIN_MONTHS]
        if lasting.empty:
            continue
        rows = _usual_months(lasting, implied.get((region_id, name)))
        rows = rows[rows["turbine_count"] >= fewest]
        by_calendar_month = (
            rows["index_pct"].groupby(pd.PeriodIndex(rows.index, freq="M").month).mean()
        )
        if len(by_calendar_month) == 12:
            rows["index_pct"] *= 100 / by_calendar_month.mean()
            parts.append(rows.assign(region_id=region_id, turbine_class=name))
    return _joined(parts)


def _usual_months(meters: pd.DataFrame, implied_pct: pd.DataFrame | None) -> pd.DataFrame:
    """Each month over the turbine's normal month, as a mean of those that ran as the others did.

    The normal month is fitted against the others, so a part record of windy months is no bias.
    """
    values = np.ma.masked_invalid(meters.to_numpy(float))
    normal = values.mean(axis=1, keepdims=True)
    expected = np.full(meters.shape[1], np.nan)
    if implied_pct is not None:
        expected = implied_pct.median(axis=1).reindex(meters.columns).to_numpy()
    for _ in range(8):
        shares = values / normal
        best = _best_shares(shares.filled(np.nan), expected)
        unhindered = np.ma.masked_where(shares < _UNHINDERED_SHARE * best, shares).filled(np.nan)
        typical = np.ma.masked_invalid(pd.DataFrame(unhindered).median().to_numpy())
        relative = shares / typical
        is_usual = (relative >= _USUAL_RANGE[0]) & (relative <= _USUAL_RANGE[1])
        kept = np.ma.masked_where(~is_usual, values)
        normal = kept.sum(axis=1, keepdims=True) / (is_usual * typical).sum(axis=1, keepdims=True)
    usual = (kept / normal)[kept.count(axis=1) >= 0.5 * values.count(axis=1)]
    columns = {
        "index_pct": usual.mean(axis=0).filled(np.nan),
        "turbine_count": usual.count(axis=0),
        "hindered_pct": 100 * (relative < _USUAL_RANGE[0]).mean(axis=0).filled(np.nan),
    }
    return pd.DataFrame(columns, meters.columns)


def _best_shares(shares: Floats, expected: Floats) -> Floats:
    """Each month's bar. In some most turbines are curtailed at once, so the best tenth sets it.

    `expected` is what the neighbouring series imply, at any level, or NaN.
    """
    quantile = 0.9 if len(shares) > 4 else 1
    ranks = (quantile * (np.isfinite(shares).sum(axis=0) - 1)).astype(int)
    best: Floats = np.sort(shares, axis=0)[ranks, np.arange(len(ranks))]
    level = pd.Series(best / expected).dropna().median()
    return np.where(best > _HIGHEST_BAR * level * expected, _HIGHEST_BAR * level * expected, best)


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    if not parts:
        raise InputError(
            "No region and class has enough turbines with every calendar month. Give a year or "
            "more, or lower fleet.fewest_onshore_meters in the settings."
        )
    return (
        pd.concat(parts)
        .reset_index(names="month")
        .sort_values(["month", *SERIES_KEY], ignore_index=True)
    )
