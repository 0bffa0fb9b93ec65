"""What the report says about the index, and about the months and series that it lacks."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from windindex.index.completeness import unpublished_months
from windindex.index.method import SERIES_KEY, series_keys
from windindex.report.language import ENGLISH, Language, capitalised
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


def rank(anomaly_pct: "pd.Series[float]", language: Language = ENGLISH) -> tuple[str, int]:
    """The last month among the same calendar months, like "3rd calmest", and how many those are."""
    months = pd.PeriodIndex(anomaly_pct.index)
    alike, own = anomaly_pct[months.month == months[-1].month], anomaly_pct.iloc[-1]
    calmer, windier = int((alike < own).sum()), int((alike > own).sum())
    words = language.text("calmest") if calmer <= windier else language.text("windiest")
    if (place := min(calmer, windier) + 1) > 1:
        words = f"{_ordinal(place, language)} {words}"
    if (alike == own).sum() > 1:
        words = language.text("joint {rank}", rank=words)
    return words, len(alike)


def _ordinal(place: int, language: Language) -> str:
    if not language.is_english:
        return f"{place}."
    is_teen = place % 100 in (11, 12, 13)
    return f"{place}{'th' if is_teen else {1: 'st', 2: 'nd', 3: 'rd'}.get(place % 10, 'th')}"


def headline(means: pd.DataFrame, language: Language = ENGLISH) -> str:
    month, anomaly_pct = means.index[-1], means["anomaly_pct"].iloc[-1]
    place, count = rank(means["anomaly_pct"], language)
    name, difference = language.month_name(month), round(anomaly_pct) - 100
    values = {"pct": language.figure(abs(difference)), "month": name}
    if difference > 0:
        energy = language.text("{pct} % more wind energy than a normal {month}", **values)
    elif difference < 0:
        energy = language.text("{pct} % less wind energy than a normal {month}", **values)
    else:
        energy = language.text("as much wind energy as a normal {month}", month=name)
    title = capitalised(language.month_and_year(month))
    if count == 1:
        return language.text("{month} had {energy}.", month=title, energy=energy)
    return language.text(
        "{month} was the {rank} of the {count} {months} since {year}, with {energy}.",
        month=title,
        rank=place,
        count=count,
        months="Marches" if name == "March" else language.text("{month}s", month=name),
        year=next(one.year for one in means.index if one.month == month.month),
        energy=energy,
    )


def newest_rows(
    monthly: pd.DataFrame, annual: pd.DataFrame, language: Language = ENGLISH
) -> list[dict[Any, Any]]:
    """Each series in the newest month, with its rank and its year so far."""
    month = monthly["month"].max()
    year = annual[annual["year"] == month.year].set_index(SERIES_KEY)["anomaly_pct"].to_dict()
    return [
        {
            **rows.iloc[-1].to_dict(),
            "rank": rank(rows.set_index("month")["anomaly_pct"], language),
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


def names_lacking(rows: pd.DataFrame, regions: Regions, language: Language = ENGLISH) -> str:
    return _names(_all_keys(regions) - series_keys(rows), regions, language)


def caveats(
    monthly: pd.DataFrame, regions: Regions, language: Language = ENGLISH
) -> dict[str, Any]:
    def months_where(is_chosen: "pd.Series[bool]") -> str:
        return describe_months(monthly["month"][is_chosen].unique())

    estimated = series_keys(monthly[monthly["scale_origin"] == "estimated"])
    return {
        "preliminary": months_where(monthly["era5_status"] == "preliminary"),
        "unknown": months_where(monthly["era5_status"] == "unknown"),
        "filled": months_where(monthly["hours_filled"] > 0),
        "estimated": _names(estimated, regions, language),
        "unpublished": _unpublished(monthly, regions, language),
    }


def _unpublished(monthly: pd.DataFrame, regions: Regions, language: Language) -> dict[str, str]:
    """Sets of months, each with the series that lack just those."""
    keys_by_months: dict[str, set[tuple[int, str]]] = {}
    every = _all_keys(regions)
    for key, months in unpublished_months(monthly, every).items():
        keys_by_months.setdefault(describe_months(months), set()).add(key)
    return {
        months: language.text("any region") if keys == every else _names(keys, regions, language)
        for months, keys in keys_by_months.items()
    }


def _names(keys: Collection[tuple[int, str]], regions: Regions, language: Language) -> str:
    """The regions, each with its classes unless all of them are meant."""
    names = []
    for region in regions:
        classes = [language.name(name) for name in region["scale"] if (region["id"], name) in keys]
        if classes:
            some = f" ({', '.join(classes)})" if len(classes) < len(region["scale"]) else ""
            names.append(language.name(region["name"]) + some)
    return ", ".join(names)


def _all_keys(regions: Regions) -> set[tuple[int, str]]:
    return {(region["id"], name) for region in regions for name in region["scale"]}
