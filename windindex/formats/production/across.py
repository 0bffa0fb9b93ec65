"""Tables whose months run across: a row for each turbine, or a row for each year."""

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production.choice import choose_series
from windindex.formats.production.columns import (
    ID_SHAPES,
    TURBINE_ID,
    require_known,
    require_metered,
    unit_to_use,
)
from windindex.formats.production.providers import find_provider
from windindex.formats.production.register import turbine_rows
from windindex.formats.production.units import own_unit, table_unit
from windindex.formats.tables.columns import find_column, matching
from windindex.formats.tables.dates import MONTH_BY_NAME
from windindex.formats.tables.months import months_in_header
from windindex.formats.tables.numbers import parse_amounts
from windindex.formats.tables.table import Table, plain_name
from windindex.notes import Note, warning

A_YEAR = r"(19|20)\d\d"
_YEARS = rf"({A_YEAR})( ?[-/–] ?(\d\d|\d{{4}}))?"
_COLUMNS_TO_JUDGE = 40


def has_months_across(header: list[str]) -> bool:
    """Months with their years. Without a column of turbines, they must follow each other."""
    if matching(header, TURBINE_ID):
        return bool(months_in_header(header))
    if re.match(r"\d", header[0]) or len(header) < 3:
        return False
    months = [month.ordinal for month in months_in_header(header[:_COLUMNS_TO_JUDGE]).values()]
    steps = {later - earlier for earlier, later in itertools.pairwise(months[:3])}
    return len(months) >= min(3, len(header) - 1) and steps in ({1}, {-1})


def month_name_columns(header: list[str]) -> dict[int, int]:
    """Each column's month, where three or more names of months follow each other."""
    numbers = {at: MONTH_BY_NAME.get(plain_name(name), 0) for at, name in enumerate(header)}
    found = {at: number for at, number in numbers.items() if number}
    steps = {(later - earlier) % 12 for earlier, later in itertools.pairwise(found.values())}
    return found if len(found) == 12 or (len(found) >= 3 and steps == {1}) else {}


def as_rows_of_months(table: Table) -> Table:
    """Turns a matrix of years by months, either way round, into one row for each month."""
    ids = find_column(table, *ID_SHAPES)
    if (months := month_name_columns(table.header)) and 0 not in months:
        year_column = find_column(table, r"\w*(year|år|aar)")
        if year_column is not None or ids is None:
            years = table.cells[year_column or 0].replace("", None).ffill().fillna("")
        elif re.fullmatch(_YEARS, table.sheet):
            years = pd.Series(table.sheet, table.cells.index)
        else:
            raise InputError(f"{table.source}: its months have no year. Head them like 2015-01.")
        turns = _turns_of_year(list(months.values()), years.tolist(), table)
        labels = {
            at: years.map(lambda year, at=at, turn=turn: _month(year, turn, table.header[at]))
            for at, turn in zip(months, turns, strict=True)
        }
    else:
        columns = [at for at, name in enumerate(table.header) if at and re.fullmatch(_YEARS, name)]
        if not columns or ids is not None:
            return table
        names = table.cells[0]
        numbers = [MONTH_BY_NAME.get(plain_name(name), _as_number(name)) for name in names]
        if not any(numbers):
            return table
        turns = _turns_of_year(numbers, [table.header[at] for at in columns], table)
        labels = {
            at: pd.Series(
                [_month(table.header[at], *pair) for pair in zip(turns, names, strict=True)],
                names.index,
            )
            for at in columns
        }
    unit = own_unit(table, 0) or own_unit(table, next(iter(labels))) or table_unit(table)
    header = ["month", f"production ({unit})" if unit else "production"]
    parts = [pd.DataFrame({0: own, 1: table.cells[at]}) for at, own in labels.items()]
    if ids is not None:
        header.append(table.header[ids])
        turbines = table.cells[ids].replace("", None).ffill().fillna("")
        parts = [pd.concat([part, turbines.rename(2)], axis=1) for part in parts]
    # Errors can then name no row of the file, so they count the figures.
    cells = pd.concat(parts, ignore_index=True).rename(index=lambda number: number + 1)
    return replace(table, header=header, cells=cells, units=[], source=f"{table.source} as a list")


def read_across(
    table: Table, only: Sequence[str], default_name: str, unit: str | None
) -> tuple[pd.DataFrame, str | None]:
    """Turbines by months, and the unit."""
    months, provider = months_in_header(table.header), find_provider(table)
    if matching(table.header, TURBINE_ID):
        names = turbine_rows(table)
    else:
        names = _row_names(table, months, default_name)
    if only:
        spelled = names.map(plain_name)
        require_known(only, set(spelled), names, table.source)
        names = names[spelled.isin([plain_name(name) for name in only])]
        table.cells = table.cells.loc[names.index]
    values = pd.concat(parse_amounts(table, list(months)), axis=1)
    values = values.set_axis(list(months.values()), axis=1)
    # The register has a few negative corrections.
    if count := (values < 0).sum(axis=None):
        table.notes.append(Note(say("left out {count} negative figures", count=count)))
    values = values.where(values >= 0)
    if count := values.isna().all(axis=1).sum():
        table.notes.append(Note(say("left out {count} rows without a figure", count=count)))
    values = values.dropna(how="all")
    if not only and matching(table.header, TURBINE_ID):
        require_metered(table, names[values.index].tolist())
    elif not only:
        values = _metered_rows(table, values, names[values.index].tolist())
    if values.empty:
        raise InputError(f"{table.source}: has no production figures. Check the export.")
    table.cells = table.cells.loc[values.index]
    unit = unit_to_use(table, unit, lambda: _stated_unit(table, next(iter(months)), names))
    if not unit and provider:
        table.notes.append(
            Note(say("read as {names}, in {unit}", names=provider.name, unit=provider.unit))
        )
        unit = provider.unit
    values = values.set_axis(names[values.index].tolist())
    return _one_row_each(table, values, bool(provider and provider.adds_repeated_rows)), unit


def _row_names(table: Table, months: Collection[int], default_name: str) -> "pd.Series[str]":
    """From the first column of text."""
    aside = {*months, *matching(table.header, "units?|enhe[dt]|sourcekey")}
    for column in range(len(table.header)):
        if column not in aside and table.cells[column].str.contains(r"[^\W\d]|^\d{9}").any():
            return table.cells[column].replace("", default_name)
    return pd.Series(default_name, table.cells.index)


def _stated_unit(table: Table, first_month: int, names: "pd.Series[str]") -> str | None:
    by_row = replace(table, header=names[table.cells.index[:1]].tolist(), units=[])
    is_one_series = len(table.cells) == 1
    return (
        own_unit(table, first_month)
        or (own_unit(by_row, 0) if is_one_series else None)
        or table_unit(table)
        or own_unit(table, 0)
    )


def _metered_rows(table: Table, values: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    if len(values) < 2:
        return values
    chosen = choose_series(names, lambda rows: values.iloc[rows].T, table.source, "rows")
    if count := len(names) - len(chosen):
        taken = ", ".join(names[at] for at in chosen[:12])
        table.notes.append(
            Note(
                say(
                    "took {taken} as the production, and left out {count} other rows",
                    taken=taken,
                    count=count,
                )
            )
        )
    return values.iloc[chosen]


def _one_row_each(table: Table, values: pd.DataFrame, add: bool) -> pd.DataFrame:
    """A turbine that was moved has two rows in the register."""
    if values.index.is_unique or not values.columns.is_unique:
        return values
    rows = values[~values.reset_index().duplicated().to_numpy()].groupby(level=0, sort=False)
    if add:
        table.notes.append(
            Note(say("added the rows of {count} repeated parks", count=(rows.size() > 1).sum()))
        )
        return pd.DataFrame(rows.sum(min_count=1))
    differs = (rows.max() > rows.min()).any(axis=1)
    if differs.mean() > 0.1:
        return values
    if differs.any():
        table.notes.append(
            warning(
                say(
                    "left out {count} turbines that have two figures for one month, such as {name}",
                    count=differs.sum(),
                    name=differs.idxmax(),
                )
            )
        )
    return pd.DataFrame(rows.max()[~differs])


def _turns_of_year(months: list[int], years: list[str], table: Table) -> list[int]:
    """1 for each month that lies after New Year, in a year that does not start in January."""
    steps = {(later - earlier) % 12 for earlier, later in itertools.pairwise(months)}
    if steps != {1} or months == sorted(months):
        return [0] * len(months)
    if any(re.fullmatch(A_YEAR, year) for year in years):
        table.notes.append(
            warning(
                say(
                    "the year starts in month {first}, and is taken as named after its start; if "
                    "it is named after its end, write it like 2015/16",
                    first=months[0],
                )
            )
        )
    return [int(month < months[0]) for month in months]


def _month(year: str, turn: int, month: str) -> str:
    found = re.fullmatch(_YEARS, year)
    return f"{int(found[1]) + turn if found else year} {month}"


def _as_number(text: str) -> int:
    return int(text) if re.fullmatch(r"0?[1-9]|1[0-2]", text) else 0
