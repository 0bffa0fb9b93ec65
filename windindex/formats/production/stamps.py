"""When each row's step of production begins, and how long it lasts."""

import contextlib
from dataclasses import replace

import numpy as np
import pandas as pd

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.production.columns import id_column
from windindex.formats.tables.columns import matching
from windindex.formats.tables.dates import DateError
from windindex.formats.tables.table import Table, plain_name
from windindex.formats.tables.times import (
    Clock,
    TimeOptions,
    day_numbers,
    has_time_column,
    in_utc,
    parse_timestamps,
    split_stamps,
    time_columns,
)
from windindex.limits import require_at_most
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
_MAX_DAYS = 200_000
STAMP_FIELDS = [("row", "u4"), ("day", "i4"), ("second", "i4"), ("offset_s", "f4")]


def has_stamps(header: list[str], time: TimeOptions) -> bool:
    is_named = bool(set(map(plain_name, time.columns)) & set(map(plain_name, header)))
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
    distinct = rows[[at for at in columns if at is not None]].drop_duplicates()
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


class StampReader:
    """Keeps a table's stamps batch by batch, and reads them once all are in.

    The order of day and month, and whether a stamp starts or ends its step, may show only late.
    """

    def __init__(self, table: Table, time: TimeOptions) -> None:
        self.columns = stamp_columns(table, time)
        self.mark_ends = False
        self._table, self._time = table, time
        self._codes: dict[str, int] = {}
        self._first_cells: list[tuple[int, str]] = []
        """The row and the cell in which each day first stands."""
        self._has_hour_24 = self._is_daily = False

    def keep(self, batch: Table) -> np.ndarray:
        """The batch's stamps as `STAMP_FIELDS`."""
        if batch is not self._table and batch.header != self._table.header:
            stamp_columns(batch, self._time)  # It joins a date that comes in parts.
        split = split_stamps(batch, *self.columns)
        new = [code for code, text in enumerate(split.day_texts) if text not in self._codes]
        # Codes are given in the order of the rows.
        firsts = np.searchsorted(np.maximum.accumulate(split.day_codes), new)
        cells = batch.cells[self.columns[0]].iloc[firsts]
        self._first_cells += zip(cells.index.tolist(), cells.tolist(), strict=True)
        codes = [self._codes.setdefault(text, len(self._codes)) for text in split.day_texts]
        require_at_most(len(self._codes), _MAX_DAYS, "different dates", batch.source)
        self._has_hour_24 |= bool((split.seconds == DAY_S).any())
        kept = np.empty(len(batch.cells), STAMP_FIELDS)
        kept["row"], kept["day"] = batch.cells.index, np.array(codes)[split.day_codes]
        kept["second"], kept["offset_s"] = split.seconds, split.offset_s
        return kept

    def settle(self, kept: np.ndarray) -> None:
        """`kept` are the stamps of the longest series, which stands for the table."""
        try:
            self._day_s = DAY_S * day_numbers(list(self._codes), self._time.day_first)
        except DateError as error:
            raise self._error(*self._first_cells[error.position], str(error)) from None
        clock_s = self._day_s[kept["day"]] + kept["second"]
        self._gap_s = _usual_gap_s(clock_s)
        self._is_daily = self._gap_s >= DAY_S - HOUR_S
        if self._is_daily:
            if np.isin(clock_s % DAY_S, (22 * HOUR_S, 23 * HOUR_S)).all():
                self._table.notes.append(
                    warning(
                        "each day is stamped late in the evening, and is taken as the date shown"
                    )
                )
        elif self._marks_ends(clock_s, kept["offset_s"]):
            self.mark_ends = True
            self._table.notes.append(Note("each stamp is taken as the end of its step"))

    def times_s(self, kept: np.ndarray, series: Integers | None = None) -> Integers:
        """One series' times: in UTC, or as they stand if they are days."""
        day_s = self._day_s[kept["day"]]
        if self._is_daily:
            return np.asarray(day_s)
        clock_s = day_s + kept["second"]

        def fault(position: int, problem: str) -> InputError:
            reading = str(pd.Timestamp(clock_s[position], unit="s"))
            return self._error(kept["row"][position], reading, problem)

        columns = [at for at in self.columns if at is not None]
        clock = Clock(clock_s, kept["offset_s"], columns, fault)
        time_s, _ = in_utc(self._table, clock, self._time, series, mark_ends=self.mark_ends)
        # A logger's stamps may be some seconds off.
        return (time_s + 30) // 60 * 60 if self._gap_s >= 240 else time_s

    def span_s(self) -> tuple[int, int]:
        return int(self._day_s.min()), int(self._day_s.max()) + DAY_S

    def _error(self, row: int, cell: str, problem: str) -> InputError:
        cells = pd.DataFrame({self.columns[0]: [cell]}, [row])
        return replace(self._table, cells=cells).error(row, self.columns[0], problem)

    def _marks_ends(self, clock_s: Integers, offset_s: Floats) -> bool:
        """The header says so, a day ends at 24:00, or the record runs from one step to midnight."""
        if self.columns[0] in matching(self._table.header, _START):
            return False
        if self.columns[0] in matching(self._table.header, END) or self._has_hour_24:
            return True
        first_s, later_s = clock_s.min(), clock_s[clock_s > clock_s.min()]
        if not later_s.size:
            return False
        begins_a_utc_day = (first_s - float(offset_s[clock_s.argmin()])) % DAY_S == 0
        begins_one_step_late = first_s % DAY_S == later_s.min() - first_s
        return bool(begins_one_step_late and clock_s.max() % DAY_S == 0 and not begins_a_utc_day)


def step_lengths_s(time_s: Integers, mark_ends: bool) -> Floats:
    """For rising, distinct times. A gap is missing steps unless it recurs as a meter's step."""
    if mark_ends:
        return step_lengths_s(-time_s[::-1], mark_ends=False)[::-1]
    if len(time_s) < 2:
        return np.ones(len(time_s))
    gaps_s = np.diff(time_s)
    starts = np.flatnonzero(np.diff(gaps_s, prepend=0))
    runs = pd.Series(np.diff(starts, append=len(gaps_s)), gaps_s[starts])
    totals = runs.groupby(level=0).sum()
    commonest_s = int(totals.index[int(totals.argmax())])
    is_step = (runs >= _GAPS_TO_PROVE_A_STEP) & runs.index.isin([*_USUAL_STEPS_S, commonest_s])
    of_runs_s = runs.index.to_series().where(is_step).ffill().bfill().fillna(commonest_s)
    steps_s = np.repeat(of_runs_s.to_numpy(float), np.asarray(runs, np.int64))
    return np.append(np.minimum(steps_s, gaps_s), steps_s[-1])


def _usual_gap_s(time_s: Integers) -> float:
    gaps_s = np.diff(np.sort(time_s))
    gaps_s = gaps_s[gaps_s > 0]
    return float(np.median(gaps_s.astype(float))) if len(gaps_s) else np.inf
