"""Which series and months the report lacks, and which are less sure than others."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from windindex.index.completeness import unpublished_months
from windindex.index.method import series_keys
from windindex.wind.months import describe_months

Regions = Sequence[Mapping[str, Any]]
"""As in a release's settings, which may hold regions that are not published yet."""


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
