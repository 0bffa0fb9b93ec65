"""Monthly production: a row for each month, a column for each as in the register, or by years."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.errors import InputError
from windindex.formats.production.columns import PRODUCTION, TURBINE_ID, production_by_turbine
from windindex.formats.production.register import turbine_rows
from windindex.formats.tables.columns import find_column, matching
from windindex.formats.tables.dates import MONTH_BY_NAME
from windindex.formats.tables.months import (
    MONTH_SHAPES,
    as_month,
    month_columns,
    parse_month_column,
)
from windindex.formats.tables.numbers import parse_amounts
from windindex.formats.tables.table import Table, plain_name, read_file_tables
from windindex.formats.tables.times import TimeOptions
from windindex.notes import Note, warning

_A_YEAR = r"(19|20)\d\d"


@dataclass(frozen=True)
class MonthlyProduction:
    values: pd.DataFrame
    """Turbines by months."""
    unit: str | None
    notes: list[Note]
    availability: pd.DataFrame | None = None
    """The share of each month's possible energy that was delivered; NaN where unknown."""


def read_monthly_production(
    path: Path,
    only: Sequence[str] = (),
    *,
    unit: str | None = None,
    time: TimeOptions = TimeOptions(),  # noqa: B008
) -> MonthlyProduction:
    """All sheets of a workbook, which may hold a year or a turbine each."""
    tables = [
        _as_rows_of_months(table)
        for table in read_file_tables(path, _rate_header, "month,production")
    ]
    read = [
        _by_row(table, only, path.stem) if _has_months(table.header) else _by_column(table, only)
        for table in tables
    ]
    parts, units = [values for values, _ in read], {own for _, own in read} - {None}
    if len(units) > 1:
        raise InputError(f"{path}: its sheets have different units. Convert them to one.")
    are_unnamed = all(list(part.index) == [path.stem] for part in parts)
    if are_unnamed and len(parts) > 1 and pd.concat(parts, axis=1).columns.has_duplicates:
        parts = [part.set_axis([table.sheet]) for part, table in zip(parts, tables, strict=True)]
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    values = _without_total(join_production(parts, str(path)), notes)
    return MonthlyProduction(values, next(iter(units), None), notes)


def join_production(parts: list[pd.DataFrame], source: str) -> pd.DataFrame:
    values = [
        pd.Series(part.to_numpy().ravel(), pd.MultiIndex.from_product(part.axes)) for part in parts
    ]
    stacked = pd.concat(values).dropna().rename_axis(["turbine", "month"])
    rows = stacked.reset_index(name="value").drop_duplicates()
    if rows.empty:
        raise InputError(f"{source}: has no production figures. Check the export.")
    if (is_doubled := rows.duplicated(["turbine", "month"])).any():
        turbine, month, _ = rows[is_doubled].iloc[0]
        raise InputError(
            f"{source}: has two figures for {turbine} in {month}. Keep one row for each month."
        )
    return pd.DataFrame(rows.pivot(index="turbine", columns="month", values="value"))


def _has_months(header: list[str]) -> bool:
    return any(matching(header, shape) for shape in MONTH_SHAPES)


def _month_name_columns(header: list[str]) -> list[int]:
    return [at for at, name in enumerate(header) if plain_name(name) in MONTH_BY_NAME]


def _rate_header(names: list[str]) -> int:
    if _has_months(names):
        return 2 if matching(names, f"{PRODUCTION}|{_A_YEAR}|({TURBINE_ID})\\w*") else 1
    has_months_across = bool(matching(names, TURBINE_ID)) and any(map(as_month, names))
    return 2 * (has_months_across or len(_month_name_columns(names)) == 12)


def _as_rows_of_months(table: Table) -> Table:
    """Turns a matrix of years by months, either way round, into one row for each month."""
    months_across, years_across = _month_name_columns(table.header), matching(table.header, _A_YEAR)
    is_dated = table.cells[0].str.contains(r"\d{4}").any()
    across = months_across if len(months_across) == 12 else ([] if is_dated else years_across)
    if not across or across[0] == 0 or find_column(table, TURBINE_ID) is not None:
        return table
    parts = [
        pd.DataFrame({0: table.cells[0] + " " + table.header[at], 1: table.cells[at]})
        for at in across
    ]
    # Errors can then name no row of the file, so they count the figures.
    cells = pd.concat(parts, ignore_index=True).rename(index=lambda number: number + 1)
    return replace(
        table,
        header=["month", "production"],
        cells=cells,
        units=[],
        source=f"{table.source} as a list",
    )


def _by_row(
    table: Table, only: Sequence[str], default_name: str
) -> tuple[pd.DataFrame, str | None]:
    column, year_column = month_columns(table)
    if (
        year_column is None
        and re.fullmatch(_A_YEAR, table.sheet)
        and not table.cells[column].str.contains(r"\d{3}|\D\d\d").any()
    ):
        table.cells[column] = table.sheet + " " + table.cells[column]
    months = pd.Series(parse_month_column(table, column, year_column), table.cells.index)
    found = production_by_turbine(table, (column, year_column), only, default_name)
    if found.errors:
        raise next(iter(found.errors.values()))
    rows = []
    for name, values in found.by_turbine.items():
        if (values < 0).any():
            raise InputError(
                f"{table.source}, row {(values < 0).idxmax()}: the production is negative. Give 0 "
                "for a month of standstill, and leave an unknown one empty."
            )
        own_months = pd.PeriodIndex(months[values.index])
        if count := own_months.duplicated().sum():
            table.notes.append(
                warning(f"{count} doubled rows count once; are they of another turbine?")
            )
        rows.append(pd.DataFrame([values.to_numpy()], [name], own_months))
    if not rows:
        raise InputError(f"{table.source}: has no production figures. Check the export.")
    return join_production(rows, table.source), found.unit


def _by_column(table: Table, only: Sequence[str]) -> tuple[pd.DataFrame, str | None]:
    """The register has a few negative corrections, which count as no figure."""
    ids = turbine_rows(table)
    months = {
        column: month for column, name in enumerate(table.header) if (month := as_month(name))
    }
    if not months:
        raise InputError(f"{table.source}: its months have no year. Head them like 2015-01.")
    values = pd.concat(parse_amounts(table, list(months)), axis=1).set_axis(
        list(months.values()), axis=1
    )
    if count := (values < 0).sum(axis=None):
        table.notes.append(Note(f"left out {count} negative figures"))
    values = values.set_axis(ids).where(lambda figures: figures >= 0)
    in_kwh = "kwh" in str(table.preamble).lower()
    return values[values.index.isin(only)] if only else values, "kWh" if in_kwh else None


def _without_total(values: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Whatever it is called, a series that is the sum of two or more others is no turbine."""
    largest = values.sum(axis=1).idxmax()
    others = values.drop(index=largest)
    if len(others) < 2 or not np.allclose(others.sum(), values.loc[[largest]].sum(), rtol=2e-3):
        return values
    notes.append(Note(f"left out {largest}, which is the sum of the others"))
    return others
