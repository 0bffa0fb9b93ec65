"""What the report says about the index, and about the months and series that it lacks."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from windindex.index.completeness import unpublished_months
from windindex.index.method import SERIES_KEY, series_keys
from windindex.wind.months import describe_months

_MAX_REVISION_ROWS = 24

Regions = Sequence[Mapping[str, Any]]
"""As in a release's settings, which may hold regions that are not published yet."""


def overall(monthly: pd.DataFrame) -> pd.DataFrame:
    """The mean of the regions, each as the mean of its classes, by month.

    It takes the series that have the newest month, and the months that all of those have.
    """
    newest = monthly.loc[monthly["month"] == monthly["month"].max(), SERIES_KEY]
    rows = monthly.merge(newest, on=SERIES_KEY)
    rows = rows[rows.groupby("month")["index_pct"].transform("size") == len(newest)]
    return (
        rows.groupby(["month", "region_id"])[["index_pct", "anomaly_pct"]]
        .mean()
        .groupby("month")
        .mean()
    )


def rank(anomaly_pct: "pd.Series[float]") -> tuple[str, int]:
    """The last month among the same calendar months, like "3rd calmest", and how many those are."""
    months = pd.PeriodIndex(anomaly_pct.index)
    alike, own = anomaly_pct[months.month == months[-1].month], anomaly_pct.iloc[-1]
    place, word = min(
        (int((alike < own).sum()) + 1, "calmest"), (int((alike > own).sum()) + 1, "windiest")
    )
    suffix = (
        "th" if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    )
    joint = "joint " if (alike == own).sum() > 1 else ""
    return joint + (word if place == 1 else f"{place}{suffix} {word}"), len(alike)


def headline(means: pd.DataFrame) -> str:
    month, anomaly_pct = means.index[-1], means["anomaly_pct"].iloc[-1]
    place, count = rank(means["anomaly_pct"])
    name, difference = month.strftime("%B"), round(anomaly_pct) - 100
    against = f"{abs(difference)} % {'more' if difference > 0 else 'less'} wind energy than"
    energy = f"{against if difference else 'as much wind energy as'} a normal {name}"
    first_year = next(one.year for one in means.index if one.month == month.month)
    if count == 1:
        return f"{name} {month.year} had {energy}."
    alike = f"{count} {name}{'es' if name == 'March' else 's'} since {first_year}"
    return f"{name} {month.year} was the {place} of the {alike}, with {energy}."


def newest_rows(monthly: pd.DataFrame, annual: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each series in the newest month, with its rank and its year so far."""
    month = monthly["month"].max()
    year = annual[annual["year"] == month.year].set_index(SERIES_KEY)["anomaly_pct"].to_dict()
    return [
        {
            **rows.iloc[-1].to_dict(),
            "rank": rank(rows.set_index("month")["anomaly_pct"]),
            "year_pct": year.get(key),
        }
        for key, rows in monthly.groupby(SERIES_KEY)
        if rows["month"].iloc[-1] == month
    ]


def year_so_far_pct(newest: Sequence[Mapping[str, Any]]) -> float | None:
    """Of the same series as the headline, so a gap in one of them leaves no figure."""
    rows = pd.DataFrame(newest)
    if rows["year_pct"].isna().any():
        return None
    return float(rows.groupby("region_id")["year_pct"].mean().mean())


def years_by_months(anomaly_pct: "pd.Series[float]") -> dict[int, list[float | None]]:
    """Newest first."""
    table: dict[int, list[float | None]] = {}
    for month, value in zip(anomaly_pct.index[::-1], anomaly_pct.to_numpy()[::-1], strict=True):
        table.setdefault(month.year, [None] * 12)[month.month - 1] = value
    return table


def recent_revisions(revisions: pd.DataFrame) -> list[dict[str, Any]]:
    """A row for each release and reason, newest first."""
    change = revisions["new_index_pct"] - revisions["old_index_pct"]
    rows = [
        {
            "day": f"{group['revised_at'].iloc[0]:%Y-%m-%d}",
            "reason": group["reason"].iloc[0],
            "months": describe_months(group["month"].unique()),
            "count": len(group),
            "largest": max(change[group.index].dropna(), key=abs, default=None),
        }
        for _, group in revisions.groupby(["revised_at", "reason"])
    ]
    return rows[::-1][:_MAX_REVISION_ROWS]


def names_lacking(rows: pd.DataFrame, regions: Regions) -> str:
    return _names(_all_keys(regions) - series_keys(rows), regions)


def caveats(monthly: pd.DataFrame, regions: Regions) -> dict[str, Any]:
    def months_where(is_chosen: "pd.Series[bool]") -> str:
        return describe_months(monthly["month"][is_chosen].unique())

    return {
        "preliminary": months_where(monthly["era5_status"] == "preliminary"),
        "unknown": months_where(monthly["era5_status"] == "unknown"),
        "filled": months_where(monthly["hours_filled"] > 0),
        "estimated": _names(series_keys(monthly[monthly["scale_origin"] == "estimated"]), regions),
        "unpublished": _unpublished(monthly, regions),
    }


def _unpublished(monthly: pd.DataFrame, regions: Regions) -> dict[str, str]:
    """Sets of months, each with the series that lack just those."""
    keys_by_months: dict[str, set[tuple[int, str]]] = {}
    every = _all_keys(regions)
    for key, months in unpublished_months(monthly, every).items():
        keys_by_months.setdefault(describe_months(months), set()).add(key)
    return {
        months: "any region" if keys == every else _names(keys, regions)
        for months, keys in keys_by_months.items()
    }


def _names(keys: Collection[tuple[int, str]], regions: Regions) -> str:
    """The regions, each with its classes unless all of them are meant."""
    names = []
    for region in regions:
        classes = [name for name in region["scale"] if (region["id"], name) in keys]
        if classes:
            some = f" ({', '.join(classes)})" if len(classes) < len(region["scale"]) else ""
            names.append(region["name"] + some)
    return ", ".join(names)


def _all_keys(regions: Regions) -> set[tuple[int, str]]:
    return {(region["id"], name) for region in regions for name in region["scale"]}
