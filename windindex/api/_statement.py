"""What a correction adds to its normal year: the monthly statement, and a lender's tables."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windindex._options.declared import NormalYearOptions
from windindex._wording import say
from windindex.arrays import Floats
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.monthly import MonthlyProduction
from windindex.notes import Note, warning
from windindex.production._tables import Ledger, with_tables
from windindex.production.correction import Corrected

if TYPE_CHECKING:
    from windindex.api._correction import IndexSeries

_LOWEST_PRICE_PER_MWH, _HIGHEST_PRICE_PER_MWH = 3, 3000
_CURRENCIES_OF_THAT_PRICE = ("", "EUR", "GBP", "USD", "$", "CHF", "kr", "DKK", "NOK", "SEK")


def with_statement(
    result: Corrected, metered: MonthlyProduction, index: "IndexSeries", options: NormalYearOptions
) -> Corrected:
    """With the tables of the monthly statement, of exceedance and of the way to P50."""
    (normal_pct, is_estimated), index_pct = index.normal_months, index.rows["index_pct"]
    notes = list(result.notes)
    if is_estimated:
        text = "the index is too short to give each month's normal, so a yearly wave stands in"
        notes.append(Note(text))
    sums = metered.values if metered.metered is None else metered.metered
    months = pd.period_range(min(sums.columns), max(sums.columns))
    budget = _budget(metered, options, months, normal_pct, result.normal_year_production, notes)
    of_file = metered.budget.currency if metered.budget and not options.price else ""
    result = replace(result, notes=notes, currency=options.currency or of_file)
    price = _price(metered, options, months, result.currency, notes)
    ledger = Ledger(sums, metered.values, budget, price)
    result = with_tables(result, ledger, index_pct, normal_pct, index.index_without)
    if (first := result.statement["first_month"].iloc[-1]).month > 1:
        text = say(
            "the year so far and the year's end lack the months before {months}", months=first
        )
        result.notes.append(warning(text))
    return result


def _budget(
    metered: MonthlyProduction,
    options: NormalYearOptions,
    months: pd.PeriodIndex,
    normal_pct: Floats,
    normal_year: float,
    notes: list[Note],
) -> "pd.Series[float]":
    """By month. A year's budget is shared out as the normal wind is."""
    if not options.budget:
        return metered.budget.energy if metered.budget else pd.Series(np.nan, months)
    if not 0.5 < (ratio := options.budget / normal_year) < 2:
        text = say(
            "the budget is {ratio:.3g} times the normal year; give <budget> for a whole year, in "
            "the production's unit",
            ratio=ratio,
        )
        notes.append(warning(text))
    return pd.Series(options.budget * normal_pct[months.month - 1] / 1200, months)


def _price(
    metered: MonthlyProduction,
    options: NormalYearOptions,
    months: pd.PeriodIndex,
    currency: str,
    notes: list[Note],
) -> "pd.Series[float]":
    """By month, for one unit of the production."""
    per_mwh = pd.Series(options.price or np.nan, months)
    if metered.budget and not options.price:
        per_mwh = metered.budget.price_per_mwh
    if options.price and options.price < _LOWEST_PRICE_PER_MWH:
        text = say("<price> is taken for one MWh, although it looks like the price of one kWh")
        notes.append(warning(text))
    elif per_mwh.count() and not (
        (usual := per_mwh.median()) >= _LOWEST_PRICE_PER_MWH
        and (usual <= _HIGHEST_PRICE_PER_MWH or currency not in _CURRENCIES_OF_THAT_PRICE)
    ):
        notes.append(
            warning(say("the price is {price:.6g} for one MWh; check its unit", price=usual))
        )
    if metered.unit:
        return per_mwh * UNITS_KILO[metered.unit] / UNITS_KILO["MWh"]
    if per_mwh.count():
        notes.append(
            warning(say("left out the price, since the production has no unit; give <unit>"))
        )
    return per_mwh * np.nan
