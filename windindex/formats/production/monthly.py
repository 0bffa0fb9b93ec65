"""Production by month, from a file of months in rows or columns, or of shorter steps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production.across import (
    A_YEAR,
    as_rows_of_months,
    has_months_across,
    month_name_columns,
    read_across,
)
from windindex.formats.production.columns import PRODUCTION, TURBINE_ID, without_total
from windindex.formats.production.figures import energy_unit, read_figures
from windindex.formats.production.fine import read_steps, recorded_availability, sum_months
from windindex.formats.production.providers import has_provider_header, in_plain_form
from windindex.formats.production.stamps import (
    END,
    calendar_columns,
    has_stamps,
    is_finer_than_months,
    stamp_columns,
)
from windindex.formats.production.units import known_unit
from windindex.formats.tables.columns import find_column, matching
from windindex.formats.tables.months import (
    MONTH_SHAPES,
    month_columns,
    parse_month_column,
)
from windindex.formats.tables.table import Table, read_file_tables
from windindex.formats.tables.times import TimeOptions
from windindex.notes import Note, warning


@dataclass(frozen=True)
class MonthlyProduction:
    values: pd.DataFrame
    """Energy, as turbines by months."""
    unit: str | None
    """Of energy. None if a file of months states none."""
    notes: list[Note]
    availability: pd.DataFrame | None = None
    """The share of each month's possible energy that was delivered; NaN where unknown."""


@dataclass(frozen=True)
class _Sheet:
    values: pd.DataFrame
    availability: pd.DataFrame
    unit: str | None


def read_monthly_production(
    path: Path,
    only: Sequence[str] = (),
    *,
    unit: str | None = None,
    time: TimeOptions = TimeOptions(),  # noqa: B008
) -> MonthlyProduction:
    """All sheets of a workbook, which may hold a year or a turbine each.

    `unit` overrules the file's. Mean power becomes energy, so that kW gives kWh.
    """
    unit = known_unit(unit)
    tables = read_file_tables(path, lambda names: _rate_header(names, time), "month,production")
    plain = [in_plain_form(table, only, time, prefer_power=False) for table in tables]
    tables, time = [as_rows_of_months(table) for table, _ in plain], plain[0][1]
    fine = [_has_short_steps(table, time) for table in tables]
    if any(fine) and not all(fine):
        raise InputError(
            f"{path}: has sheets of months and sheets of shorter steps. Keep one kind."
        )
    read = _from_steps if all(fine) else _from_months
    found = read(tables, path, only, unit, time)
    values = found.values.rename_axis(index="turbine", columns="month")
    shares = found.availability
    if shares is None or not shares.notna().any(axis=None):
        return replace(found, values=values, availability=None)
    shares = shares.reindex_like(values).where(values.notna()).astype(float)
    return replace(found, values=values, availability=shares)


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


def _from_steps(
    tables: list[Table], path: Path, only: Sequence[str], unit: str | None, time: TimeOptions
) -> MonthlyProduction:
    read = [read_steps(table, only, path.stem, unit, time) for table in tables]
    parts, notes = [part for part, _ in read], _notes_of(tables)
    if len(parts) > 1 and all(list(part) == [path.stem] for part in parts):
        # Sheets of a year each may share a stamp where they meet.
        times = pd.concat([part[path.stem] for part in parts]).index
        if times.duplicated().mean() > 0.05:
            pairs = zip(parts, tables, strict=True)
            parts = [{table.sheet: part[path.stem]} for part, table in pairs]
    unit = _common_unit([own for _, own in read], path)
    values, availability = sum_months(parts, path, notes, only)
    return MonthlyProduction(values, unit, notes, availability)


def _from_months(
    tables: list[Table], path: Path, only: Sequence[str], unit: str | None, time: TimeOptions
) -> MonthlyProduction:
    sheets = [_read_months(table, only, path.stem, unit, time) for table in tables]
    unit = _common_unit([sheet.unit for sheet in sheets], path)
    parts, shares = [sheet.values for sheet in sheets], [sheet.availability for sheet in sheets]
    are_unnamed = all(list(part.index) == [path.stem] for part in parts)
    if are_unnamed and len(parts) > 1 and pd.concat(parts, axis=1).columns.has_duplicates:
        parts, shares = (
            [frame.set_axis([table.sheet]) for frame, table in zip(frames, tables, strict=True)]
            for frames in (parts, shares)
        )
    notes = _notes_of(tables)
    values = without_total(join_production(parts, str(path)), notes, only)
    return MonthlyProduction(values, unit, notes, reduce(pd.DataFrame.combine_first, shares))


def _notes_of(tables: list[Table]) -> list[Note]:
    return list(dict.fromkeys(note for table in tables for note in table.notes))


def _common_unit(units: list[str | None], path: Path) -> str | None:
    stated = set(units) - {None}
    if len(stated) > 1:
        raise InputError(f"{path}: its sheets have different units. Convert them to one.")
    return next(iter(stated), None)


def _has_short_steps(table: Table, time: TimeOptions) -> bool:
    if not _has_rows_of_months(table.header, time):
        return False
    try:
        columns = stamp_columns(table, time)
    except InputError:
        if time.columns or (has_stamps(table.header, time) and not _has_months(table.header)):
            raise
        return False
    return is_finer_than_months(table, columns, time)


def _has_rows_of_months(header: list[str], time: TimeOptions) -> bool:
    """A register may have a date of connection beside its columns of months."""
    return (_has_months(header) or has_stamps(header, time)) and not has_months_across(header)


def _has_months(header: list[str]) -> bool:
    return any(matching(header, shape) for shape in MONTH_SHAPES)


def _rate_header(names: list[str], time: TimeOptions) -> int:
    if has_provider_header(names) or has_months_across(names) or month_name_columns(names):
        return 2
    if _has_months(names) or has_stamps(names, time):
        return 2 if matching(names, f"{PRODUCTION}|{A_YEAR}\\d*|({TURBINE_ID})\\w*") else 1
    return 0


def _read_months(
    table: Table, only: Sequence[str], default_name: str, unit: str | None, time: TimeOptions
) -> _Sheet:
    is_named_power = False
    if _has_rows_of_months(table.header, time):
        columns, months = _months_of_rows(table, time)
        figures = read_figures(
            table, [*columns, *calendar_columns(table)], only, default_name, unit
        )
        unit, is_named_power = figures.unit, figures.is_named_power
        parts, shares = [], {}
        for name, rows in figures.by_turbine.items():
            own = _by_month(table, rows, months)
            parts.append(own["value"].to_frame(name).T)
            shares[name] = recorded_availability(own[~own.index.duplicated()])
        values, availability = join_production(parts, table.source), pd.DataFrame(shares).T
    else:
        values, unit = read_across(table, only, default_name, unit)
        availability = pd.DataFrame()
    is_power = not unit.endswith("h") if unit else is_named_power
    if is_power:
        values = values * (24 * pd.PeriodIndex(values.columns).days_in_month.to_numpy())
        text = "the figures are taken as mean power, and multiplied by each month's hours"
        if unit and is_named_power:
            table.notes.append(Note(text))
        else:
            table.notes.append(
                warning(
                    say(
                        "{note}; if they are energy, [give <unit=kWh> or MWh|write the unit in "
                        "the header, as in Production (kWh)]",
                        note=text,
                    )
                )
            )
    return _Sheet(values, availability, energy_unit(unit) if unit else None)


def _months_of_rows(
    table: Table, time: TimeOptions
) -> tuple[tuple[int, int | None], "pd.Series[pd.Period]"]:
    """The columns that tell the month, and each row's month."""
    if _has_months(table.header) and not time.columns:
        column, year_column = month_columns(table)
    else:
        column, year_column = stamp_columns(table, time)[0], find_column(table, "year|år|aar")
    has_own_years = table.cells[column].str.contains(r"\d{4}").any()
    if (
        year_column is None
        and re.fullmatch(A_YEAR, table.sheet)
        and not table.cells[column].str.contains(r"\d{3}|\D\d\d").any()
    ):
        table.cells[column] = table.sheet + " " + table.cells[column]
    months = parse_month_column(table, column, year_column, time.day_first)
    goes_back = np.flatnonzero(np.diff(months.asi8) == -11)
    if not has_own_years and months.is_unique and len(goes_back) and len(months) > 2:
        raise table.error(
            table.cells.index[goes_back[0] + 1],
            column,
            "follows December of the same year. Write each month with its own year, as YYYY-MM.",
        )
    if column in matching(table.header, END) and not time.columns:
        table.notes.append(
            warning(
                say(
                    "each figure is taken as of the month that {column} names",
                    column=table.header[column],
                )
            )
        )
    return (column, year_column), pd.Series(months, table.cells.index)


def _by_month(table: Table, rows: pd.DataFrame, months: "pd.Series[pd.Period]") -> pd.DataFrame:
    if (is_negative := rows["value"] < 0).any():
        raise InputError(
            f"{table.source}, row {is_negative.idxmax()}: the production is negative. Give 0 "
            "for a month of standstill, and leave an unknown one empty."
        )
    own_months = pd.PeriodIndex(months[rows.index])
    if count := own_months.duplicated().sum():
        table.notes.append(
            warning(
                say("{count} doubled rows count once; are they of another turbine?", count=count)
            )
        )
    return rows.set_axis(own_months)
