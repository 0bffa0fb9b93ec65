"""The index of metered turbines that comes with the package, and the series that it applies to."""

import tomllib
from importlib import resources
from typing import Any

import pandas as pd

from windindex.index.method import MONTH_KEY, SERIES_KEY, IndexMethod, Series

_DATA = resources.files("windindex") / "data"


def metered_reference(method: IndexMethod) -> pd.DataFrame:
    """The shipped month, region_id, turbine_class and index_pct, for the series of `method`.

    A series has rows only if its id and class are shipped and all its points lie in that region's
    area, since settings for another country use the same ids. 100 is the mean month of
    2004–2018, and months of outage or curtailment are lacking, so rebase to the months compared.
    """
    areas = _read_description()["areas"]
    keys = [one.key for one in method.series if _lies_in(one, areas.get(str(one.region_id)))]
    with (_DATA / "metered_denmark.csv").open(encoding="utf-8") as file:
        rows = pd.read_csv(file, usecols=[*MONTH_KEY, "index_pct"])
    rows["month"] = pd.PeriodIndex(rows["month"], freq="M")
    applies = pd.MultiIndex.from_frame(rows[SERIES_KEY]).isin(keys)
    return rows[applies].sort_values(MONTH_KEY, ignore_index=True)


def metered_credit() -> str:
    """The sentence that goes with any figure made from the shipped index."""
    return str(_read_description()["credit"])


def _read_description() -> dict[str, Any]:
    return tomllib.loads((_DATA / "metered_denmark.toml").read_text("utf-8"))


def _lies_in(series: Series, area: dict[str, float] | None) -> bool:
    return area is not None and all(
        area["south"] <= latitude <= area["north"] and area["west"] <= longitude <= area["east"]
        for latitude, longitude in series.points
    )
