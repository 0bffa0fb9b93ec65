"""Columns of a budget and of a price, beside the production."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.production._records import Form, Record, is_about, label_of, left_alone
from windindex.formats.production.units import UNITS_KILO, own_unit
from windindex.formats.tables.table import Table
from windindex.notes import Note

# The best first.
_BUDGETS = (r"bud(get|sjett)(ed|eret|erad|ert)?", r"target|plan(ned)?|soll|p50")
_QUANTITY = r"(el)?produ[ck][ts][ij]on|energ[yi]|generation|output|yield"
_PERIOD = r"per|pr|month(ly)?|måned|monat|day|daily|dag"
_BESIDE_BUDGET = rf"{_QUANTITY}|{_PERIOD}|[kmg]?wh|net(to)?|total|farm|park|in|i|1?000"
_PRICE = r"(spot|el|salgs|afregnings|strom|markt|markeds)?(price|pris|preis)|tariff?"
_PER_ENERGY = r"(?:/|\bper |\bpr\.? |(?<=\b(?:eur|dkk|nok|sek|gbp|usd)) ) ?(?P<size>[km])wh\b"
_CURRENCIES = {"€": "EUR", "£": "GBP", "$": "$", "kr": "kr", "euro": "EUR", "euros": "EUR"}
_CENTS = r"c|cts?|cents?|¢"
_HUNDREDTHS = {
    "EUR": rf"(€|euro?)\W?({_CENTS})|({_CENTS})\W?(€|eur)",
    "USD": rf"usd?\W?({_CENTS})",
    "kr": r"(ø|ö|oe?)re",
    "GBP": r"p|pence|gbx",
    "CHF": r"rp|rappen",
    "": _CENTS,
}
# Of the budget to the production. A part of a year may lie far from an even budget.
_RATIOS_OF_A_YEAR, _RATIOS_OF_LESS = (0.55, 1.8), (0.25, 4)

WHOLE_FARM = ""
"""Stands for a turbine's name, where one budget covers all of a table's turbines."""


@dataclass(frozen=True)
class Budget:
    """The whole site's, labelled by month. Either series may be empty."""

    energy: "pd.Series[float]"
    """In the production's unit."""
    price_per_mwh: "pd.Series[float]"
    currency: str


def budget_columns(table: Table, among: Sequence[int]) -> list[int]:
    """Those whose names may be of a budget of energy, or of a price."""
    return [at for at in among if _rank(label_of(table, at)) is not None or _is_price(table, at)]


def find_budgets(
    table: Table, columns: Sequence[int], unit: str | None, series: Collection[str]
) -> list[Record]:
    """The best first. `series` are the columns that a budget may name."""
    found = []
    for column in columns:
        name, label = table.header[column], label_of(table, column)
        owners = frozenset(one for one in series if is_about(name, one))
        if not _is_price(table, column):
            if owners or not re.search(r"\d", re.sub("p50|1?000", "", label)):
                found.append((_rank(label), _budget(table, column, owners, unit)))
            else:
                cause = say("the number in its name is not that of a turbine")
                table.notes.append(left_alone(name, cause))
        elif price := _price_unit(label.replace("gbp", "gbx") if "GBp" in name else label):
            found.append((0, Record(column, name, Form.PRICE, price[:1], owners, price[1])))
        else:
            text = say("left out the price in {name}; write its unit, as in EUR/MWh", name=name)
            table.notes.append(Note(text))
    return [record for _, record in sorted(found, key=lambda pair: pair[0] or 0)]


def by_month(
    months: pd.PeriodIndex, lengths: Floats, produced: Floats, planned: Mapping[Form, Floats]
) -> pd.DataFrame:
    """One turbine's `budget`, and its `price` as a mean that is weighted by the production.

    `lengths` are the rows' shares of their months. A budget also holds for rows that are missing.
    """
    rows = pd.DataFrame({form.value: figures for form, figures in planned.items()}, months)
    rows = rows.reindex(columns=["budget", "price"])
    # A month of standstill has a price too.
    weights = (np.nan_to_num(produced).clip(0) + 1e-12) * rows["price"].notna()
    rows = rows.assign(price=rows["price"] * weights, weight=weights)
    of_months = rows.assign(covered=lengths * rows["budget"].notna()).groupby(level=0)
    sums = of_months.sum(min_count=1)
    # A table of days may have a month's budget in one of its rows.
    covered = sums["covered"].where(of_months["budget"].count() > 1, 1)
    return pd.DataFrame(
        {"budget": sums["budget"] / covered, "price": sums["price"] / sums["weight"]}
    )


def site_budget(
    by_turbine: Mapping[str, pd.DataFrame],
    records: Collection[Record],
    values: pd.DataFrame,
    notes: list[Note],
) -> Budget | None:
    """From what `by_month` gave for each turbine. `values` is turbines by months."""
    if not by_turbine:
        return None
    budgets, prices = (
        pd.DataFrame({name: own[column] for name, own in by_turbine.items()})
        for column in ("budget", "price")
    )
    produced = values.T.reindex(budgets.index)
    prices = prices.reindex(columns=produced.columns)
    weights = (produced.fillna(0) + 1e-12).where(prices.notna())
    price = (prices * weights).sum(axis=1, min_count=1) / weights.sum(axis=1)
    of_turbines = budgets.reindex(columns=produced.columns)
    energy = of_turbines.sum(axis=1, min_count=1)
    energy = energy.mask((of_turbines.isna() & produced.notna()).any(axis=1))
    if WHOLE_FARM in budgets:
        energy = budgets[WHOLE_FARM].fillna(energy)

    names = {form: [one.name for one in records if one.form is form] for form in Form}
    currencies = {one.kind[0] for one in records if one.form is Form.PRICE}
    if len(currencies) > 1:
        notes.append(left_alone(names[Form.PRICE][0], say("the prices differ in currency")))
        price *= np.nan
    if names[Form.BUDGET] and not _is_near(energy, produced.sum(axis=1)):
        cause = say("it is no budget of the same turbines, unit and time step as the production")
        notes.append(left_alone(names[Form.BUDGET][0], cause))
        energy *= np.nan
    if energy.count():
        text = say("the budget is taken from the column {name}", name=names[Form.BUDGET][0])
        notes.append(Note(text))
    if price.count():
        text = say("the price is taken from the column {name}", name=names[Form.PRICE][0])
        notes.append(Note(text))
    return Budget(energy.dropna(), price.dropna(), min(currencies, default=""))


def _is_near(budget: "pd.Series[float]", produced: "pd.Series[float]") -> bool:
    has_both = budget.notna() & (produced > 0)
    lowest, highest = _RATIOS_OF_A_YEAR if has_both.sum() >= 12 else _RATIOS_OF_LESS
    return bool(
        has_both.any() and lowest < budget[has_both].sum() / produced[has_both].sum() < highest
    )


def _budget(table: Table, column: int, owners: frozenset[str], unit: str | None) -> Record:
    try:
        stated = own_unit(table, column)
    except InputError:
        stated = None
    factor = UNITS_KILO[stated] / UNITS_KILO[unit] if stated and unit else 1
    return Record(column, table.header[column], Form.BUDGET, (), owners, factor)


def _rank(label: str) -> int | None:
    """None unless each word fits, since a budget may also be of money, wind or availability."""
    if re.search(r"[%€$£]", label):
        return None
    label = re.sub(r"\b(?!p\d\d\b)(\w?|wtg|wea|turbine|mølle)\W?(?!1?000)\d+\b", "", label)
    words = re.findall(r"\w+", re.sub(f"({_QUANTITY})s?", r" \1 ", label))
    fitting = "|".join([*_BUDGETS, _BESIDE_BUDGET])
    if not all(re.fullmatch(fitting, word) for word in words):
        return None
    ranks = (
        rank for rank, shape in enumerate(_BUDGETS) if re.search(rf"\b({shape})\b", " ".join(words))
    )
    return next(ranks, None)


def _price_unit(label: str) -> tuple[str, float] | None:
    """The currency, and the factor that gives a price for one MWh. None if either is unknown."""
    if not (per := re.search(_PER_ENERGY, label)):
        return None
    factor = 1000 if per["size"] == "k" else 1
    before = label[: per.start()].rstrip(" .([")
    for currency, shape in _HUNDREDTHS.items():
        if re.search(rf"(?<![^\s(\[])({shape})$", before):
            return currency, factor / 100
    money = re.split(r"[\s(\[]", before)[-1]
    if re.fullmatch(rf"({_PRICE})\W?", money):
        return "", factor
    if money in _CURRENCIES or re.fullmatch("[a-z]{3}", money):
        return _CURRENCIES.get(money, money.upper()), factor
    return None


def _is_price(table: Table, column: int) -> bool:
    label = label_of(table, column)
    is_planned = re.search("|".join([*_BUDGETS, "forecast|imbalance"]), label)
    # A tariff may also be a register of the meter, which holds energy.
    is_energy = re.search("wh", label) and not re.search(_PER_ENERGY, label)
    return bool(re.search(rf"\b({_PRICE})\b", label)) and not (is_planned or is_energy)
