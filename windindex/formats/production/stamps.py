"""When each row's step of production begins, and how long it lasts."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.production.columns import id_column
from windindex.formats.tables.columns import matching
from windindex.formats.tables.table import Table
from windindex.formats.tables.times import (
    TimeOptions,
    has_time_column,
    parse_timestamps,
    read_utc_seconds,
    time_columns,
)
from windindex.notes import Note, warning

HOUR_S, DAY_S = 3600, 86_400
_WHEN = "(date|dato|datum|time|tid|tidspunkt|datetime|timestamp|hour|period|periode|interval)?"
_START = f"{_WHEN}(start|begin|beginning|from|fra|från|von){_WHEN}(utc|local)?"
END = f"{_WHEN}(end|ending|to|til|till|slut|slutt|bis){_WHEN}(utc|local)?"
_OTHER_STAMPS = (_START, END, "day|dag|døgn|dygn|periode?")
_CALENDAR = "year|år|month|måned|månad|week|uge|uke|vecka|day|dag|hour|minute"
_USUAL_STEPS_S = (60, 300, 600, 900, 1800, HOUR_S, DAY_S)
# Fewer equal gaps in a row than this are missing steps, and no change of step.
_GAPS_TO_PROVE_A_STEP = 24
_STAMPS_TO_JUDGE = 40


@dataclass(frozen=True)
class Stamps:
    time_s: "pd.Series[int]"
    """By row: in UTC, or as they stand if they are days."""
    mark_ends: bool


def has_stamps(header: list[str], time: TimeOptions) -> bool:
    is_named = bool(set(time.columns) & set(header))
    return is_named or has_time_column(header) or bool(matching(header, "|".join(_OTHER_STAMPS)))


def stamp_columns(table: Table, time: TimeOptions) -> tuple[int, int | None]:
    """As `time_columns`, but a meter may head its stamps From and To."""
    if not time.columns and not has_time_column(table.header):
        is_split_date = bool(matching(table.header, "year|år|aar|yyyy"))
        for shape in _OTHER_STAMPS:
            if not is_split_date and len(found := matching(table.header, shape)) in (1, 2):
                return found[0], found[1] if len(found) > 1 else None
    # A date in three columns is joined in the first, which leaves the others without a name.
    names = list(table.header)
    columns = time_columns(table, time)
    for at, name in enumerate(names):
        if name and not table.header[at]:
            table.cells[at] = ""
    return columns


def calendar_columns(table: Table) -> list[int]:
    """Those that tell the time once more, and would pass for turbines."""
    first_row = table.cells.iloc[0].astype(str)
    is_stamp = first_row.str.match(r"\d\d?:\d\d|\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}")
    return [*np.flatnonzero(is_stamp).tolist(), *matching(table.header, _CALENDAR)]


def is_finer_than_months(table: Table, columns: tuple[int, int | None], time: TimeOptions) -> bool:
    """Judged at both ends, so that one bad stamp does not decide."""
    rows = table.cells
    if (ids := id_column(table)) is not None:
        # Turbines' meters may be read on different days of a month.
        labels = rows[ids].replace("", None).ffill().fillna("")
        rows = rows[labels == labels.value_counts().idxmax()]
    distinct = rows.drop_duplicates([at for at in columns if at is not None])
    orders = (True, False) if time.day_first is None else (time.day_first,)
    for sample in (distinct.head(_STAMPS_TO_JUDGE), distinct.tail(_STAMPS_TO_JUDGE)):
        gaps_s = []
        for day_first in orders:
            with contextlib.suppress(InputError):
                clock_s, _ = parse_timestamps(replace(table, cells=sample), *columns, day_first)
                gaps_s.append(_usual_gap_s(clock_s))
        if gaps_s and max(gaps_s) < 20 * DAY_S:
            return True
    return False


def read_stamps(table: Table, columns: tuple[int, int | None], time: TimeOptions) -> Stamps:
    clock_s, offset_s = parse_timestamps(table, *columns, time.day_first)
    gap_s = _usual_gap_s(clock_s)
    if gap_s >= DAY_S - HOUR_S:
        if np.isin(clock_s % DAY_S, (22 * HOUR_S, 23 * HOUR_S)).all():
            table.notes.append(
                warning("each day is stamped late in the evening, and is taken as the date shown")
            )
        clock_s = clock_s - DAY_S * _is_hour_24(table, columns).to_numpy()
        return Stamps(pd.Series(clock_s - clock_s % DAY_S, table.cells.index), mark_ends=False)
    if mark_ends := _marks_ends(table, columns, clock_s, offset_s):
        table.notes.append(Note("each stamp is taken as the end of its step"))
    ids = id_column(table)
    names = tuple(table.header[at] for at in columns if at is not None)
    time_s, _ = read_utc_seconds(
        table,
        replace(time, columns=names),
        None if ids is None else pd.factorize(table.cells[ids].replace("", None).ffill())[0],
        mark_ends=mark_ends,
    )
    if gap_s >= 240:
        # A logger's stamps may be some seconds off.
        time_s = (time_s + 30) // 60 * 60
    return Stamps(pd.Series(time_s, table.cells.index), mark_ends)


def step_lengths_s(time_s: Integers, mark_ends: bool) -> Floats:
    """For rising, distinct times. A gap is missing steps unless it recurs as a meter's step."""
    if mark_ends:
        return step_lengths_s(-time_s[::-1], mark_ends=False)[::-1]
    if len(time_s) < 2:
        return np.ones(len(time_s))
    gaps_s = pd.Series(time_s).diff().shift(-1)
    commonest_s = gaps_s.mode().iloc[0]
    run_lengths = gaps_s.groupby((gaps_s != gaps_s.shift()).cumsum()).transform("size")
    is_step = (run_lengths >= _GAPS_TO_PROVE_A_STEP) & gaps_s.isin([*_USUAL_STEPS_S, commonest_s])
    steps_s = gaps_s.where(is_step).ffill().bfill().fillna(commonest_s)
    return np.asarray(np.fmin(steps_s, gaps_s))


def _usual_gap_s(time_s: Integers) -> float:
    gaps_s = np.diff(np.unique(time_s)).astype(float)
    return float(np.median(gaps_s)) if len(gaps_s) else np.inf


def _is_hour_24(table: Table, columns: tuple[int, int | None]) -> "pd.Series[bool]":
    if columns[1] is None:
        return table.cells[columns[0]].str.contains("[ T]24:00")
    return table.cells[columns[1]].str.match("24")


def _marks_ends(
    table: Table, columns: tuple[int, int | None], clock_s: Integers, offset_s: Floats
) -> bool:
    """The header says so, a day ends at 24:00, or the record runs from one step to midnight."""
    if columns[0] in matching(table.header, _START):
        return False
    if columns[0] in matching(table.header, END) or _is_hour_24(table, columns).any():
        return True
    distinct_s = np.unique(clock_s)
    if len(distinct_s) < 2:
        return False
    begins_a_utc_day = (distinct_s[0] - offset_s[clock_s.argmin()]) % DAY_S == 0
    begins_one_step_late = distinct_s[0] % DAY_S == distinct_s[1] - distinct_s[0]
    return bool(begins_one_step_late and distinct_s[-1] % DAY_S == 0 and not begins_a_utc_day)
