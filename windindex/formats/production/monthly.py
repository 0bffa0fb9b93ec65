"""Production by month, from a file of months in rows or columns, or of shorter steps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import pandas as pd

from windindex.errors import InputError
from windindex.formats.production.columns import PRODUCTION, TURBINE_ID, UNITS_KILO, without_total
from windindex.formats.production.figures import energy_unit, read_figures
from windindex.formats.production.fine import read_steps, recorded_availability, sum_months
from windindex.formats.production.register import turbine_rows
from windindex.formats.production.stamps import (
    END,
    calendar_columns,
    has_stamps,
    is_finer_than_months,
    stamp_columns,
)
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
    unit = _known_unit(unit)
    tables = read_file_tables(path, lambda names: _rate_header(names, time), "month,production")
    tables = [_as_rows_of_months(table) for table in tables]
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
    values, availability = sum_months(parts, path, notes)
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
    values = without_total(join_production(parts, str(path)), notes)
    return MonthlyProduction(values, unit, notes, reduce(pd.DataFrame.combine_first, shares))


def _notes_of(tables: list[Table]) -> list[Note]:
    return list(dict.fromkeys(note for table in tables for note in table.notes))


def _known_unit(unit: str | None) -> str | None:
    spellings = {known.lower(): known for known in UNITS_KILO}
    if unit and unit.lower() not in spellings:
        raise InputError(f"{unit!r} is no unit of production. Give one of {', '.join(UNITS_KILO)}.")
    return spellings[unit.lower()] if unit else None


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
    has_months_across = bool(matching(header, TURBINE_ID)) and any(map(as_month, header))
    return _has_months(header) or (has_stamps(header, time) and not has_months_across)


def _has_months(header: list[str]) -> bool:
    return any(matching(header, shape) for shape in MONTH_SHAPES)


def _month_name_columns(header: list[str]) -> list[int]:
    return [at for at, name in enumerate(header) if plain_name(name) in MONTH_BY_NAME]


def _rate_header(names: list[str], time: TimeOptions) -> int:
    if _has_rows_of_months(names, time):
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
        values, stated_unit = _by_column(table, only)
        unit, availability = unit or stated_unit, pd.DataFrame()
    is_power = not unit.endswith("h") if unit else is_named_power
    if is_power:
        values = values * (24 * pd.PeriodIndex(values.columns).days_in_month.to_numpy())
        text = "the figures are taken as mean power, and multiplied by each month's hours"
        if unit and is_named_power:
            table.notes.append(Note(text))
        else:
            table.notes.append(warning(f"{text}; if they are energy, give --unit kWh or MWh"))
    return _Sheet(values, availability, energy_unit(unit) if unit else None)


def _months_of_rows(
    table: Table, time: TimeOptions
) -> tuple[tuple[int, int | None], "pd.Series[pd.Period]"]:
    """The columns that tell the month, and each row's month."""
    if _has_months(table.header) and not time.columns:
        column, year_column = month_columns(table)
    else:
        column, year_column = stamp_columns(table, time)[0], find_column(table, "year|år|aar")
    if (
        year_column is None
        and re.fullmatch(_A_YEAR, table.sheet)
        and not table.cells[column].str.contains(r"\d{3}|\D\d\d").any()
    ):
        table.cells[column] = table.sheet + " " + table.cells[column]
    months = parse_month_column(table, column, year_column, time.day_first)
    if column in matching(table.header, END) and not time.columns:
        table.notes.append(
            warning(f"each figure is taken as of the month that {table.header[column]} names")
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
            warning(f"{count} doubled rows count once; are they of another turbine?")
        )
    return rows.set_axis(own_months)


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
