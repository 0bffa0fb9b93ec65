"""The monthly statement as it is shown, on a page and in a terminal alike."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windindex.production._performance import LOW, UNKNOWN, VERDICTS
from windindex.production._statement import MONTH, YEAR_END, YEAR_SO_FAR, newest_rows

LABELS = {
    "budget": "Budget",
    "to_normal": "From the budget to normal",
    "normal": "Normal",
    "wind": "The wind",
    "plant": "The plant",
    "unknown": "Missing or not judged",
    "metered": "Metered",
    "over_normal": "Metered less normal",
    "over_budget": "Metered less budget",
}
_LARGER_UNITS = {"Wh": "kWh", "kWh": "MWh", "MWh": "GWh", "GWh": "TWh"}


def known_decimals(amount: float) -> int:
    """The last digit is worth 0.03 to 0.3 %, which is well within any uncertainty of ours."""
    return -math.floor(math.log10(0.003 * amount)) if amount > 0 else 0


@dataclass(frozen=True)
class Amounts:
    """How a site's energy is shown."""

    unit: str
    factor: float
    """From the file's unit."""
    decimals: int
    """Of a year. A month has one more."""

    @classmethod
    def of(cls, normal_year: float, unit: str | None) -> "Amounts":
        factor = 1.0
        while normal_year * factor >= 1e6 and unit in _LARGER_UNITS:
            unit, factor = _LARGER_UNITS[unit], factor / 1000
        return cls(unit or "", factor, known_decimals(normal_year * factor))


@dataclass(frozen=True)
class Row:
    label: str
    values: list[float]
    decimals: int
    is_change: bool = False


@dataclass(frozen=True)
class Statement:
    month: pd.Period
    first_month: pd.Period
    verdict: str
    rows: list[Row]
    """Each has the month and the year so far."""
    money_rows: list[Row]
    """The same rows in money, or none."""
    turbines: list[dict[Any, Any]]
    """The month's rows of `performance` with their years so far, and the low ones first."""
    decimals: int
    """Of a month of one turbine."""
    year_end: list[float]
    """Its P90, P50 and P10; empty in December."""

    def of_month(self, part: str) -> float:
        return next(row.values[0] for row in self.rows if row.label == LABELS[part])


def describe_statement(
    statement: pd.DataFrame, performance: pd.DataFrame, amounts: Amounts
) -> Statement:
    newest = newest_rows(statement).loc[[MONTH, YEAR_SO_FAR]]
    month, first_month = newest["month"].iloc[0], newest["first_month"].iloc[1]
    parts = ["budget", "normal", "wind", "plant", "unknown", "metered"]
    energy = amounts.factor * newest[parts]
    money = newest[[f"{part}_value" for part in parts]].set_axis(parts, axis=1)
    shown = [
        one for one in parts if one not in ("budget", "unknown") or energy[one].fillna(0).any()
    ]
    money_decimals = min(known_decimals(money["normal"].abs().iloc[0]), 0)
    turbines = _turbines(performance, first_month, month, amounts.factor)
    ends = amounts.factor * newest[list(YEAR_END)].iloc[1]
    return Statement(
        month,
        first_month,
        newest["verdict"].iloc[0],
        _rows(energy[shown], max(amounts.decimals + 1, 0)),
        _rows(money[shown], money_decimals) if money["metered"].count() else [],
        turbines.to_dict("records"),
        max(known_decimals(12 * turbines["normal"].median()) + 1, 0)
        if len(turbines) > 1
        else max(amounts.decimals + 1, 0),
        [] if month.month == 12 else list(ends),
    )


def _rows(parts: pd.DataFrame, decimals: int) -> list[Row]:
    """The changes are those between rounded sums, so that the rows add up as they are shown."""
    gaps = [part for part in ("normal", "wind", "plant", "unknown") if part in parts]
    sums = parts[gaps].cumsum(axis=1, skipna=False).round(decimals)
    sums[gaps[-1]] = metered = parts["metered"].round(decimals)
    found = {"normal": sums["normal"], **sums.diff(axis=1)[gaps[1:]], "metered": metered}
    if "budget" in parts:
        budget = parts["budget"].round(decimals)
        found = {"budget": budget, "to_normal": sums["normal"] - budget} | found
        found["over_budget"] = metered - budget
    else:
        found["over_normal"] = metered - sums["normal"]
    return [
        Row(
            LABELS[part],
            list(values),
            max(decimals, 0),
            part not in ("budget", "normal", "metered"),
        )
        for part, values in found.items()
    ]


def _turbines(
    performance: pd.DataFrame, first_month: pd.Period, month: pd.Period, factor: float
) -> pd.DataFrame:
    rows = performance[performance["month"].isin(pd.period_range(first_month, month))].set_index(
        "turbine"
    )
    judged = rows[rows["verdict"] != UNKNOWN]
    sums = judged.groupby(level=0)[["metered", "unmetered", "expected_for_wind"]].sum()
    year_pct = 100 * ((sums["metered"] + sums["unmetered"]) / sums["expected_for_wind"] - 1)
    own = rows[rows["month"] == month].assign(
        year_plant_pct=year_pct.replace(np.inf, np.nan),
        low_count=(rows["verdict"] == LOW).groupby(level=0).sum(),
    )
    amounts = ["metered", "normal", "expected_for_wind", "expected_low", "expected_high"]
    own[amounts] *= factor
    order = dict.fromkeys(VERDICTS, 2) | {LOW: 0, UNKNOWN: 1}
    return own.reset_index().sort_values("verdict", key=lambda one: one.map(order), kind="stable")
