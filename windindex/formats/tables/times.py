"""A table's times in UTC, whatever its columns are called and whichever zone they are in."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.tables.columns import find_column, list_columns, matching
from windindex.formats.tables.dates import DateError, parse_dates
from windindex.formats.tables.table import Table
from windindex.notes import Note

_ZONE = r"(?:\s*(?:z|utc|gmt))?(?:\s*[-+]\d\d?(?::?\d\d)?)?"
# Tried in turn; the first that matches a cell splits it.
_STAMP_SHAPES = (
    r"^(?P<day>\d{4}-\d\d-\d\d)[t ]?(?P<clock>.*)$",
    r"^(?P<day>\d{8})[t _]?(?P<clock>\d\d.*)$",
    r"^(?P<day>\d{5})(?P<clock>[.,]\d+)$",
    r"^(?P<day>.*?\d.*?\d)(?:[t_]|,?\s+(?:kl\.?\s*|at\s+)?)"
    rf"(?P<clock>\d\d?(?:(?:[:.]\d\d){{1,2}}(?:[.,]\d+)?(?:\s*[ap]\.?m\.?)?|\s*[ap]\.?m\.?){_ZONE})$",
    r"^(?P<day>\d+[-/.]\d+[-/.]\d+)\s+(?P<clock>\d\d?)$",
    r"(?s)^(?P<day>.*)(?P<clock>)$",
)
_CLOCK_READING = re.compile(
    r"(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>z|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?"
)

_ZONE_WORD = r"(utc\d*|gmt|z|ces?t|local|lokal)?"
_STAMP = (
    r"(date(and)?time|timestamp|datotid|datoogtid|datumtid|datumochtid|tidspunkt|tidpunkt|valid"
    rf"|validtime|observed|referencetime|obstime|observationtime|localtime|lokaltid){_ZONE_WORD}"
)
_DATE = rf"(date|dato|datum|yyyymmdd){_ZONE_WORD}"
_CLOCK = rf"(time|tid|klokken|klokkeslæt|klokkeslett|klockslag|kl|hour|timme|hh|hhmm|h){_ZONE_WORD}"
_DATE_PARTS = ("year|år|aar|yyyy", "month|måned|månad|mnd|mm", "day|dag")
_OFFSET = r"(?:utc|gmt)?\s*([-+])\s*(\d\d?)(?::?(\d\d))?"


def parse_timestamps(
    table: Table, column: int, clock_column: int | None = None, day_first: bool | None = None
) -> tuple[Integers, Floats]:
    """The clock's reading in seconds since 1970, and its offset from UTC in seconds.

    The offset is NaN where the stamp does not give one.
    """
    days, clocks = _split(table.cells[column])
    if clock_column is not None:
        clocks = table.cells[clock_column].str.lower()
    # A long record repeats few dates and clock readings, so each is parsed once.
    day_codes, day_texts = pd.factorize(days)
    clock_codes, clock_texts = pd.factorize(clocks)
    try:
        dates = np.array(parse_dates(day_texts.tolist(), day_first), "datetime64[D]")
    except DateError as error:
        row = days.index[day_codes == error.position][0]
        raise table.error(row, column, str(error)) from None
    readings = [_parse_clock(text) for text in clock_texts]
    if None in readings:
        row = clocks.index[clock_codes == readings.index(None)][0]
        where = column if clock_column is None else clock_column
        raise table.error(row, where, "has no time of day that we can read. Write it as HH:MM.")
    seconds, offset_s = np.array(readings, float)[clock_codes].T
    return dates.astype(np.int64)[day_codes] * 86_400 + seconds.astype(np.int64), offset_s


def _split(stamps: "pd.Series[str]") -> tuple["pd.Series[str]", "pd.Series[str]"]:
    text = pa.array(
        stamps.str.lower().str.lstrip("'").str.replace("[\u00a0\u202f]", " ", regex=True)
    )
    parts = pc.extract_regex(text, _STAMP_SHAPES[0])
    for shape in _STAMP_SHAPES[1:]:
        if parts.null_count:
            parts = pc.coalesce(parts, pc.extract_regex(text, shape))
    day, clock = (
        pc.struct_field(parts, name).to_pandas().set_axis(stamps.index) for name in ("day", "clock")
    )
    return day, clock


def _parse_clock(text: str) -> tuple[float, float] | None:
    text = text.strip(" ,_")
    if not text:
        return 0, np.nan
    if re.fullmatch(r"[.,]\d+|0[.,](\d|\d{3,})", text):
        # A spreadsheet's fraction of a day, often saved with too few digits for the seconds.
        return 60 * round(1440 * float(text.replace(",", "."))), np.nan
    match = _CLOCK_READING.fullmatch(text.zfill(4) if re.fullmatch(r"\d{3}", text) else text)
    if not match:
        return None
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 59 or seconds > 86_400:
        return None
    if not match["sign"]:
        return seconds, 0 if match["utc"] else np.nan
    offset_s = 3600 * int(match["zone_hours"]) + 60 * int(match["zone_minutes"] or 0)
    return seconds, -offset_s if match["sign"] == "-" else offset_s


@dataclass(frozen=True)
class TimeOptions:
    columns: tuple[str, ...] = ()
    """One column, or a date's and a clock's."""
    zone: str | None = None
    day_first: bool | None = None


def has_time_column(header: list[str]) -> bool:
    return bool(matching(header, f"{_STAMP}|{_DATE}|{_CLOCK}"))


def read_utc_seconds(
    table: Table, options: TimeOptions, series: Integers | None = None, *, mark_ends: bool = False
) -> tuple[Integers, bool]:
    """Each row's time, and whether UTC had to be assumed.

    `series` numbers each row's series, where one table holds several. `mark_ends` says that
    each stamp ends a step.
    """
    column, clock_column = time_columns(table, options)
    clock_s, offset_s = parse_timestamps(table, column, clock_column, options.day_first)
    is_local = np.isnan(offset_s)
    time_s = clock_s - np.nan_to_num(offset_s).astype(np.int64)
    if not is_local.any():
        return time_s, False
    names = " ".join(table.header[at] for at in (column, clock_column) if at is not None)
    zone = parse_zone(options.zone) if options.zone else _zone_in_header(names, table)
    if zone is None:
        if not is_local.all():
            row = table.cells.index[is_local][0]
            raise table.error(row, column, "has no zone, though other rows do. Give --zone.")
        table.notes.append(Note("times are taken as UTC; --zone says otherwise"))
        return time_s, True
    utc = _localize(clock_s, zone, series)
    if mark_ends:
        # A step that ends as the clock is changed may be stamped by the old clock or the new.
        by_old_clock = _localize(clock_s - 1, zone, series) + pd.Timedelta(1, "s")
        if by_old_clock.nunique() > utc.nunique():
            utc = by_old_clock
    if (never := utc.isna() & is_local).any():
        raise table.error(
            table.cells.index[never][0],
            column,
            f"never came in {zone}, which moved to summer time then. If the clock keeps standard "
            "time all year, give an offset, like --zone +01:00.",
        )
    return np.where(is_local, utc.as_unit("s").asi8, time_s), False


def _localize(clock_s: Integers, zone: tzinfo, series: Integers | None) -> pd.DatetimeIndex:
    local = pd.DatetimeIndex(clock_s.astype("datetime64[s]"))
    # The autumn's doubled hour is summer time where the file first comes to it.
    is_first = ~pd.DataFrame({"time": clock_s, "series": series}).duplicated().to_numpy()
    is_falling = np.sign(np.diff(clock_s)).sum() < 0
    return local.tz_localize(zone, ambiguous=is_first != is_falling, nonexistent="NaT")


def parse_zone(text: str) -> tzinfo:
    text = text.strip().lower()
    if (match := re.fullmatch(_OFFSET, text)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if text in ("utc", "gmt", "z"):
        return UTC
    for name in available_timezones():
        if name.lower() == text:
            return ZoneInfo(name)
    raise InputError(f"{text!r} is no time zone. Write it like Europe/Copenhagen, UTC or +01:00.")


def time_columns(table: Table, options: TimeOptions) -> tuple[int, int | None]:
    found = [find_column(table, named=name) for name in options.columns]
    if not found:
        _join_split_date(table)
        found = [find_column(table, _STAMP, option="--time-column")]
        dates = matching(table.header, _DATE)
        # "Tidspunkt" is a whole stamp in one file, and the clock beside a date in another.
        if found[0] is not None and dates and table.cells[found[0]].str.len().max() < 9:
            found.insert(0, dates[0])
    if found == [None]:
        found = [find_column(table, shape, option="--time-column") for shape in (_DATE, _CLOCK)]
    columns = [column for column in found if column is not None]
    if not columns:
        raise InputError(
            f"{table.source}: has no time column among {list_columns(table)}. Name it with "
            "--time-column."
        )
    return columns[0], columns[1] if len(columns) > 1 else None


def _join_split_date(table: Table) -> None:
    """Year, month and day in three columns become a date in the first, and the others go blank."""
    parts = [matching(table.header, shape) for shape in _DATE_PARTS]
    if all(parts) and not matching(table.header, f"{_STAMP}|{_DATE}"):
        (year, *_), (month, *_), (day, *_) = parts
        table.cells[year] = table.cells[year] + " " + table.cells[month] + " " + table.cells[day]
        table.header[year], table.header[month], table.header[day] = "date", "", ""
        for hour, minute in zip(
            matching(table.header, _CLOCK),
            matching(table.header, "minute?|minutt?|min"),
            strict=False,
        ):
            table.cells[hour] = table.cells[hour] + ":" + table.cells[minute].str.zfill(2)
            table.header[minute] = ""


def _zone_in_header(names: str, table: Table) -> tzinfo | None:
    names = names.lower()
    if match := re.search(rf"(?=utc|gmt){_OFFSET}|utc|gmt", names):
        return parse_zone(match[0])
    if "normaltid" in names:
        return timezone(timedelta(hours=1))
    if re.search(r"lo[ck]al|ces?t|(dansk|norsk|svensk) tid", names):
        raise InputError(
            f"{table.source}: has local times. Give --zone: a name like Europe/Copenhagen if they "
            "follow summer time, or an offset like +01:00."
        )
    return None
