"""Production by month, from a file of months in rows or columns, or of shorter steps."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._options.fields import each_file
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production._files import Part, name_of, source_of, tables_in, turbine_names
from windindex.formats.production._scratch import Scratch
from windindex.formats.production._steps import Steps, read_batches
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
    require_known,
    without_total,
)
from windindex.formats.production.figures import FigureReader, energy_unit
from windindex.formats.production.fine import recorded_availability, sum_months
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
from windindex.formats.tables.table import NoHeaderError, Table, plain_label, plain_name, whole
from windindex.formats.tables.times import TimeOptions
from windindex.notes import Note, merged, warning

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


@dataclass(frozen=True)
class _Months:
    values: pd.DataFrame
    availability: pd.DataFrame


@dataclass
class _Sheet:
    """One table that has been read."""

    part: Part
    table: Table
    content: _Months | Steps
    unit: str | None
    figures: FigureReader | None
    """None where the months run across."""
    names: dict[str, str]
    """What each of its series is called in the result."""

    @property
    def span(self) -> tuple[float, float]:
        if isinstance(self.content, Steps):
            return self.content.stamps.span_s()
        ordinals = pd.PeriodIndex(self.content.values.columns).asi8
        return ordinals.min(), ordinals.max() + 1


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
    of_turbines = _name_turbines(sheets, only, source)
    kept = [sheet for sheet in sheets if sheet.names]
    if not kept:
        raise InputError(f"{source}: has no production figures. Check the export.")
    _require_alike(kept)
    later: list[Note] = []
    if isinstance(kept[0].content, Steps):
        values, shares = sum_months(_turbine_steps(kept), source, later, only)
    else:
        values, shares = _join_months(kept, source, later, only)
    of_tables = [note for sheet in sheets for note in sheet.table.notes]
    # A provider's table that changes its signal is two sheets with one list of notes.
    of_tables = list({id(note): note for note in of_tables}.values())
    notes = merged([*notes, *of_tables, *of_turbines, *later, *_doubts_about(values, of_turbines)])
    values = values.rename_axis(index="turbine", columns="month")
    unit = next(filter(None, (sheet.unit for sheet in kept)), None)
    if not shares.notna().any(axis=None):
        return MonthlyProduction(values, unit, notes)
    shares = shares.reindex_like(values).where(values.notna()).astype(float)
    return MonthlyProduction(values, unit, notes, shares)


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


def _read_sheets(
    paths: list[Path], only: Sequence[str], unit: str | None, time: TimeOptions, notes: list[Note]
) -> Iterator[_Sheet]:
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
                yield _Sheet(part, steps.table, steps, steps.unit, steps.figures, names)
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


def _name_turbines(sheets: list[_Sheet], only: Sequence[str], source: Path) -> list[Note]:
    """Sets each sheet's `names`, and leaves out what `only` does not ask for."""
    lone: dict[str, list[_Sheet]] = {}
    for sheet in sheets:
        if len(sheet.names) == 1 and not (sheet.figures and sheet.figures.layout.ids is not None):
            lone.setdefault(next(iter(sheet.names)), []).append(sheet)
    notes, of_places = [], list[str]()
    for name, alike in lone.items():
        is_one_file = len({sheet.part for sheet in alike}) == 1
        places = [sheet.table.sheet if is_one_file else _place(sheet, alike) for sheet in alike]
        if names := turbine_names(places, [sheet.span for sheet in alike], is_one_file):
            for sheet, own in zip(alike, names, strict=True):
                sheet.names = {name: own}
            of_places += dict.fromkeys(names)
    if of_places:
        listed = list_names(of_places)
        notes.append(
            Note(say("the files or sheets are read as the turbines {listed}", listed=listed))
        )

    readers = [sheet.figures for sheet in sheets if sheet.figures]
    columns = {name for reader in readers for name in reader.layout.matched}
    if len(readers) == len(sheets):
        matched = {*map(plain_name, of_places), *(one for r in readers for one in r.matched)}
        offered = [*of_places, *(name for reader in readers for name in reader.offered)]
        require_known(only, matched, offered, source)
    wanted = set(map(plain_name, only))
    if wanted - columns:
        for sheet in itertools.chain(*lone.values()):
            sheet.names = {k: name for k, name in sheet.names.items() if plain_name(name) in wanted}

    spellings: dict[str, str] = {}
    for sheet in sheets:
        for own, name in sheet.names.items():
            sheet.names[own] = spellings.setdefault(plain_label(name), name)
    return notes


def _place(sheet: _Sheet, alike: list[_Sheet]) -> str:
    has_siblings = sum(one.part == sheet.part for one in alike) > 1
    return f"{sheet.part.name} {sheet.table.sheet}".strip() if has_siblings else sheet.part.name


def _doubts_about(values: pd.DataFrame, of_turbines: list[Note]) -> Iterator[Note]:
    """Files that were taken for turbines, since they overlap, may be exports of one meter."""
    for one, other in itertools.combinations(values.index if of_turbines else (), 2):
        pair = values.loc[[one, other]].dropna(axis=1).to_numpy()
        names = {"one": one, "other": other}
        if not pair.size:
            yield warning(
                say(
                    "{one} and {other} share no month, and are added as two turbines; if they are "
                    "one, name their files alike but for the dates",
                    **names,
                )
            )
            return
        if pair.any() and np.isclose(pair[0], pair[1], rtol=1e-6).mean() > 0.5:
            yield warning(
                say(
                    "{one} and {other} have the same figures, and are added as two turbines; if "
                    "they are one, name their files alike but for the dates",
                    **names,
                )
            )
            return


def _require_alike(sheets: list[_Sheet]) -> None:
    def place(sheet: _Sheet) -> str:
        return sheet.table.source + (f", sheet {sheet.table.sheet!r}" if sheet.table.sheet else "")

    kinds = {isinstance(sheet.content, Steps): sheet for sheet in sheets}
    if len(kinds) > 1:
        raise InputError(
            f"{place(kinds[False])} has months, and {place(kinds[True])} shorter steps. Keep one "
            "kind."
        )
    if len(units := {sheet.unit: sheet for sheet in sheets if sheet.unit}) > 1:
        listed = " and ".join(f"{place(sheet)} is in {unit}" for unit, sheet in units.items())
        raise InputError(f"The tables have different units: {listed}. Convert them to one.")


class _TurbineSteps(Mapping[str, pd.DataFrame]):
    """A table's steps under the turbines' final names, made when they are asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], pd.DataFrame]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def _turbine_steps(sheets: list[_Sheet]) -> list[_TurbineSteps]:
    read = [(one.content, one.names) for one in sheets if isinstance(one.content, Steps)]
    tops: dict[tuple[str, str | None], float] = {}
    for steps, names in read:
        for own, name in names.items():
            key = name, steps.figures.layout.unit
            tops[key] = max(tops.get(key, 0), steps.tops[own])
    return [
        _TurbineSteps(
            {
                name: partial(steps.of, own, tops[name, steps.figures.layout.unit])
                for own, name in names.items()
            }
        )
        for steps, names in read
    ]


def _join_months(
    sheets: list[_Sheet], source: Path, notes: list[Note], only: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    read = [(one.content, one.names) for one in sheets if isinstance(one.content, _Months)]
    parts = [own.values[own.values.index.isin(names)].rename(index=names) for own, names in read]
    shares = [own.availability.rename(index=names) for own, names in read]
    values = without_total(join_production(parts, str(source)), notes, only)
    return values, reduce(pd.DataFrame.combine_first, shares)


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
) -> _Sheet:
    figures, values, availability = (
        None,
        pd.DataFrame(columns=pd.PeriodIndex([], freq="M")),
        pd.DataFrame(),
    )
    if _has_rows_of_months(table.header, time):
        columns, months = _months_of_rows(table, time)
        figures = FigureReader(
            table, [*columns, *calendar_columns(table)], only, default_name, unit
        )
        unit, parts, shares = figures.layout.unit, [], {}
        for name, rows in figures.read_whole().items():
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
    content, names = _Months(values, availability), {name: name for name in values.index}
    return _Sheet(part, table, content, energy_unit(unit) if unit else None, figures, names)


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
