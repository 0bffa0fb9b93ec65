"""Production by month, from a file of months in rows or columns, or of shorter steps."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._options.fields import each_file
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production._budget import Budget
from windindex.formats.production._files import Part, name_of, source_of, tables_in
from windindex.formats.production._scratch import Scratch
from windindex.formats.production._sheets import Months, Sheet, join_sheets
from windindex.formats.production._sheets import join_production as join_production
from windindex.formats.production._steps import read_batches
from windindex.formats.production.across import (
    A_YEAR,
    as_rows_of_months,
    has_months_across,
    month_name_columns,
    read_across,
)
from windindex.formats.production.choice import could_be_production
from windindex.formats.production.columns import (
    PRODUCTION,
    TURBINE_ID,
)
from windindex.formats.production.figures import FigureReader, energy_unit
from windindex.formats.production.fine import Sums, recorded_availability
from windindex.formats.production.providers import has_provider_header, in_plain_batches
from windindex.formats.production.stamps import (
    END,
    calendar_columns,
    has_stamps,
    is_finer_than_months,
    stamp_columns,
)
from windindex.formats.production.units import known_unit
from windindex.formats.tables.columns import find_column, list_names, matching
from windindex.formats.tables.header import find_header, has_figure
from windindex.formats.tables.months import (
    MONTH_SHAPES,
    month_columns,
    parse_month_column,
)
from windindex.formats.tables.table import NoHeaderError, Table, whole
from windindex.formats.tables.times import TimeOptions
from windindex.notes import Note, warning

_ROWS_TO_JUDGE = 50_000
_ROWS_OF_A_RECORD = 6


@dataclass(frozen=True)
class MonthlyProduction:
    values: pd.DataFrame
    """Energy, as turbines by months."""
    unit: str | None
    """Of energy. None if a file of months states none."""
    notes: list[Note]
    availability: pd.DataFrame | None = None
    """The share of each month's possible energy that was delivered; NaN where unknown."""
    metered: pd.DataFrame | None = None
    """The plain sums of shorter steps, with nothing filled in and no month left out."""
    days: pd.DataFrame | None = None
    """Of such steps, as turbines by UTC days, with the recorded losses added back."""
    budget: Budget | None = None

    @classmethod
    def of(
        cls, sums: Sums, unit: str | None, notes: list[Note], budget: Budget | None = None
    ) -> "MonthlyProduction":
        values, shares = sums.values.rename_axis(index="turbine", columns="month"), None
        if sums.availability.notna().any(axis=None):
            shares = sums.availability.reindex_like(values).where(values.notna()).astype(float)
        metered, days = (
            None if one is None else one.reindex(values.index) for one in (sums.metered, sums.days)
        )
        return cls(values, unit, notes, shares, metered, days, budget)


def read_monthly_production(
    path: Path | Sequence[Path],
    only: Sequence[str] = (),
    *,
    unit: str | None = None,
    time: TimeOptions = TimeOptions(),  # noqa: B008
) -> MonthlyProduction:
    """Files, folders and zips, and all sheets of a workbook. Each may hold a year or a turbine.

    `unit` overrules the files'. Mean power becomes energy, so that kW gives kWh.
    """
    paths, unit = each_file(path), known_unit(unit)
    source, notes = source_of(paths), list[Note]()
    sheets = list(_read_sheets(paths, only, unit, time, notes))
    sums, budget, unit = join_sheets(sheets, only, source, notes)
    return MonthlyProduction.of(sums, unit, notes, budget)


def _read_sheets(
    paths: list[Path], only: Sequence[str], unit: str | None, time: TimeOptions, notes: list[Note]
) -> Iterator[Sheet]:
    scratch, default_name = Scratch(), name_of(paths)
    try:
        for part, given in tables_in(paths, lambda names: _rate_header(names, time), notes):
            given.notes += _table_above(given, time)
            table, own_time = in_plain_batches(given, only, time)
            for name in time.columns:
                find_column(table, named=name)
            if not _has_short_steps(table, own_time):
                table = as_rows_of_months(whole(table))
                yield _read_months(part, table, only, default_name, unit, own_time)
                continue
            for steps in read_batches(table, only, default_name, unit, own_time, scratch):
                names = {name: name for name in steps.figures.turbines}
                yield Sheet(part, steps.table, steps, steps.unit, steps.figures, names)
    except NoHeaderError as error:
        raise _cause_of_no_header(paths, time) or error from None


def _table_above(table: Table, time: TimeOptions) -> list[Note]:
    """The surest header wins, although an earlier table may be the one that is meant."""
    header = find_header(table.preamble, lambda names: _rate_header(names, time))
    if (
        not header
        or sum(map(has_figure, table.preamble[header.position + 1 :])) < _ROWS_OF_A_RECORD
    ):
        return []
    listed = ", ".join(filter(None, header.names))[:80]
    text = say("left out an earlier table, with the header {listed}", listed=listed)
    return [warning(text)] if header.score[0] else []


def _cause_of_no_header(paths: list[Path], time: TimeOptions) -> InputError | None:
    """A table may well have a header, but years for its times, or not the column that was named."""

    def has_production(names: list[str]) -> bool:
        years = matching(names[1:], A_YEAR)
        is_words = not any(name[:1].isdigit() for name in names)
        return len(years) > 1 or (is_words and any(map(could_be_production, names[1:])))

    for path in paths:
        with contextlib.suppress(InputError):
            if next(tables_in([path], lambda names: _rate_header(names, time), []), None):
                continue
        try:
            _, table = next(tables_in([path], has_production, []))
        except InputError:
            return None
        for name in time.columns:
            find_column(table, named=name)
        is_years = (table.cells[at].str.fullmatch(rf"{A_YEAR}(\W\d+)?").all() for at in table.cells)
        if any(is_years) or len(matching(table.header, A_YEAR)) > 1:
            return InputError(
                f"{table.source}: has production by the year, which is too coarse: downtime "
                "cannot be told from calm. Give it by the month or finer."
            )
        return InputError(
            f"{table.source}: has no header row like month,production, and no column of dates or "
            f"months among {list_names(table.header)}. Add one, written like 2015-01."
        )
    return None


def _has_short_steps(table: Table, time: TimeOptions) -> bool:
    if not _has_rows_of_months(table.header, time) or month_name_columns(table.header):
        return False
    # Finding the times may join columns, which is for the reader to do.
    table = replace(table, header=list(table.header), cells=table.cells.head(_ROWS_TO_JUDGE))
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
    part: Part,
    table: Table,
    only: Sequence[str],
    default_name: str,
    unit: str | None,
    time: TimeOptions,
) -> Sheet:
    figures, values, availability = (
        None,
        pd.DataFrame(columns=pd.PeriodIndex([], freq="M")),
        pd.DataFrame(),
    )
    planned: dict[str, pd.DataFrame] = {}
    if _has_rows_of_months(table.header, time):
        columns, months = _months_of_rows(table, time)
        figures = FigureReader(
            table, [*columns, *calendar_columns(table)], only, default_name, unit
        )
        unit, parts, shares = figures.layout.unit, [], {}
        by_turbine, planned = figures.read_whole(months)
        for name, rows in by_turbine.items():
            own = _by_month(table, rows, months)
            parts.append(own["value"].to_frame(name).T)
            shares[name] = recorded_availability(own[~own.index.duplicated()])
        if parts:
            values, availability = join_production(parts, table.source), pd.DataFrame(shares).T
    else:
        values, unit = read_across(table, only, default_name, unit)
    is_named_power = bool(figures and figures.is_named_power)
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
    content, names = Months(values, availability, planned), {name: name for name in values.index}
    return Sheet(part, table, content, energy_unit(unit) if unit else None, figures, names)


def _months_of_rows(
    table: Table, time: TimeOptions
) -> tuple[tuple[int, int | None], "pd.Series[pd.Period]"]:
    """The columns that tell the month, and each row's month."""
    with contextlib.suppress(InputError):
        stamp_columns(table, time)  # It joins a date that comes in parts.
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
