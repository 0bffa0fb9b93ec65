"""Monthly production: a row for each month, or as in the Danish register a column for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from windindex.errors import InputError
from windindex.formats.columns import find_column, matching
from windindex.formats.month_labels import as_month, parse_month_column
from windindex.formats.numbers import parse_amounts
from windindex.formats.production_columns import TURBINE_ID, production_by_turbine
from windindex.formats.register import turbine_rows
from windindex.formats.table import Table, read_file_tables

MONTH_SHAPES = (
    r"(year|år)?(month|måned|månad|md|mnd)(år|year)?",
    "periode?",
    "date|dato|datum|time|tid",
)
YEAR = "year|år|aar"


@dataclass(frozen=True)
class MonthlyProduction:
    values: pd.DataFrame
    """Turbines by months."""
    unit: str | None
    notes: list[str]


def read_monthly_production(path: Path, only: Sequence[str] = ()) -> MonthlyProduction:
    """All sheets of a workbook, which may hold a year each."""
    tables = read_file_tables(path, _is_header, "month,production")
    parts, units = [], set()
    for table in tables:
        values, unit = (
            _by_row(table, only, path.stem)
            if _month_column(table.header)
            else _by_column(table, only)
        )
        parts.append(values)
        units.add(unit)
    if len(units - {None}) > 1:
        raise InputError(f"{path}: its sheets have different units. Convert them to one.")
    notes = [note for table in tables for note in table.notes]
    return MonthlyProduction(
        join_production(parts, str(path)), next(filter(None, units), None), notes
    )


def join_production(parts: list[pd.DataFrame], source: str) -> pd.DataFrame:
    values = [
        pd.Series(part.to_numpy().ravel(), pd.MultiIndex.from_product(part.axes)) for part in parts
    ]
    stacked = pd.concat(values).dropna().rename_axis(["turbine", "month"])
    rows = stacked.reset_index(name="value").drop_duplicates()
    if rows.empty:
        raise InputError(f"{source}: has no production figures. Check the export.")
    for turbine, month, _ in rows[rows.duplicated(["turbine", "month"])].head(1).to_numpy():
        raise InputError(
            f"{source}: has two figures for {turbine} in {month}. Keep one row for each month."
        )
    return pd.DataFrame(rows.pivot(index="turbine", columns="month", values="value"))


def _month_column(header: list[str]) -> bool:
    return any(matching(header, shape) for shape in MONTH_SHAPES)


def _is_header(names: list[str]) -> bool:
    return _month_column(names) or (bool(matching(names, TURBINE_ID)) and any(map(as_month, names)))


def _by_row(
    table: Table, only: Sequence[str], default_name: str
) -> tuple[pd.DataFrame, str | None]:
    column, year_column = find_column(table, *MONTH_SHAPES) or 0, find_column(table, YEAR)
    months = pd.Series(parse_month_column(table, column, year_column), table.cells.index)
    found, unit = production_by_turbine(table, (column, year_column), only, default_name)
    rows = []
    for name, values in found.items():
        if (values < 0).any():
            raise InputError(
                f"{table.source}, row {(values < 0).idxmax()}: the production is negative. Give 0 "
                "for a month of standstill."
            )
        rows.append(pd.DataFrame([values.to_numpy()], [name], pd.PeriodIndex(months[values.index])))
    if not rows:
        raise InputError(f"{table.source}: has no production figures. Check the export.")
    return join_production(rows, table.source), unit


def _by_column(table: Table, only: Sequence[str]) -> tuple[pd.DataFrame, str | None]:
    """The register has a few negative corrections, which count as no figure."""
    ids = turbine_rows(table)
    months = {
        column: month for column, name in enumerate(table.header) if (month := as_month(name))
    }
    values = pd.concat(parse_amounts(table, list(months)), axis=1).set_axis(
        list(months.values()), axis=1
    )
    if count := (values < 0).sum(axis=None):
        table.notes.append(f"left out {count} negative figures")
    values = values.set_axis(ids).where(lambda figures: figures >= 0)
    in_kwh = "kwh" in str(table.preamble).lower()
    return values[values.index.isin(only)] if only else values, "kWh" if in_kwh else None
