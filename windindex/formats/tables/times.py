"""A table's times in UTC, whatever its columns are called and whichever zone they are in."""

import functools
import re
from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex._options.declared import TimeOptions as TimeOptions
from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.tables._text import byte_at
from windindex.formats.tables.columns import find_column, list_columns, matching
from windindex.formats.tables.dates import DateError, full_year, parse_dates
from windindex.formats.tables.table import Table
from windindex.formats.tables.zones import choose_zone
from windindex.formats.tables.zones import parse_zone as parse_zone
from windindex.notes import Note

_ZONE = r"(?:\s*(?:z|utc|gmt))?(?:\s*[-+]\d\d?(?::?\d\d)?)?"
_USUAL_STAMP = r"^(\d{4}[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]\d{4})[T ]\d\d?:[ -~]*$"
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

_UNIX_TIME = r"\d{9,10}(\.\d+)?|\d{12,13}"
_CALENDAR_DIGITS = r"(18|19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])([01]\d|2[0-4])([0-5]\d)?(\.0)?"

_ZONE_WORD = r"(utc\d*|gmt\d*|z|[cew]es?t|lst|local|lokal)?"
_STAMP = (
    r"(date(and)?time|timestamp|datotid|datoogtid|datumtid|datumochtid|tidspunkt|tidpunkt|valid"
    r"|validtime|observed|referencetime|obs?time|observationtime|localtime|lokaltid|messdatum"
    rf"|zeitstempel|tmstamp|datetimestamp|unixtime(stamp)?|utc(date)?time){_ZONE_WORD}"
)
_PERIOD_EDGES = tuple(
    rf"((ob|period|interval)?{edge}(date)?time|(date)?time{edge}|(period|interval){edge}){_ZONE_WORD}"
    for edge in ("(start|begin)", "end")
)
_DATE = rf"(date|dato|datum|yyyymmdd){_ZONE_WORD}"
_CLOCK = (
    r"(time|tid|klokken|klokkeslæt|klokkeslett|klockslag|kl|hour|timme|hh|hhmm|hrmn|hr|h|uhrzeit"
    rf"|zeit|stunde){_ZONE_WORD}"
)
_YEAR = "year|år|aar|jahr|yyyy|yy|yr"
_MONTH = "month|måned|månad|monat|mnd|mon|mo|md"
_DAY = "day|dag|tag|dy|dg|da"
_MINUTE = "minutes?|minutt?|min|mi|mn|mm"
_WHOLE_STAMP = (
    r"'?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]\w{1,9}[-/. ]\d{4}|\d\d?[-/]\w{1,3}[-/]\d\d)"
    rf"([T ,_].*)?|{_CALENDAR_DIGITS}"
)
_ROWS_TO_JUDGE = 50


class SplitStamps(NamedTuple):
    """A long record repeats few dates, so each is kept once. Their order is not yet settled."""

    day_codes: Integers
    day_texts: list[str]
    seconds: Integers
    offset_s: Floats
    """NaN where the stamp does not give one."""


def parse_timestamps(
    table: Table, column: int, clock_column: int | None = None, day_first: bool | None = None
) -> tuple[Integers, Floats]:
    """The clock's reading in seconds since 1970, and its offset from UTC in seconds.

    The offset is NaN where the stamp does not give one.
    """
    split = split_stamps(table, column, clock_column)
    try:
        days = day_numbers(split.day_texts, day_first)
    except DateError as error:
        row = table.cells.index[split.day_codes == error.position][0]
        raise table.error(row, column, str(error)) from None
    return days[split.day_codes] * 86_400 + split.seconds, split.offset_s


def day_numbers(texts: list[str], day_first: bool | None) -> Integers:
    return np.array(parse_dates(texts, day_first), "datetime64[D]").astype(np.int64)


def split_stamps(table: Table, column: int, clock_column: int | None) -> SplitStamps:
    if clock_column is None and _is_unix_time(table.cells[column]):
        days, seconds = np.divmod(_unix_seconds(table, column), 86_400)
        day_codes, distinct = pd.factorize(days)
        texts = distinct.astype("datetime64[D]").astype(str).tolist()
        return SplitStamps(day_codes, texts, seconds, np.zeros(len(days)))
    stamps, top = table.cells[column], table.cells[column].head(_ROWS_TO_JUDGE)
    # Several turbines' rows, or a day's, may share each stamp.
    stamp_of: Integers | slice = slice(None)
    if 2 * top.nunique() < len(top):
        stamp_of, distinct_stamps = pd.factorize(stamps)
        stamps = pd.Series(distinct_stamps)
    days_text, clocks = _split(stamps)
    day_codes, day_texts = pd.factorize(days_text)
    clock_codes, clock_texts = pd.factorize(
        clocks if clock_column is None else table.cells[clock_column]
    )
    day_codes = day_codes[stamp_of]
    clock_codes = clock_codes[stamp_of] if clock_column is None else clock_codes
    readings = [_parse_clock(text) for text in clock_texts]
    if None in readings:
        row = table.cells.index[clock_codes == readings.index(None)][0]
        where = column if clock_column is None else clock_column
        raise table.error(row, where, "has no time of day that we can read. Write it as HH:MM.")
    seconds, offset_s = np.array(readings, float).reshape(-1, 2).T
    return SplitStamps(
        day_codes, day_texts.tolist(), seconds.astype(np.int64)[clock_codes], offset_s[clock_codes]
    )


def _is_unix_time(stamps: "pd.Series[str]") -> bool:
    """YYYYMMDDHH has as many digits, but a count of seconds seldom spells a date and an hour."""
    if not stamps.head(_ROWS_TO_JUDGE).str.match(r"\d{9}").any():
        return False
    sample = stamps.iloc[:: 1 + len(stamps) // _ROWS_TO_JUDGE]
    is_count = sample.str.fullmatch(_UNIX_TIME) & ~sample.str.match(r"(19|20)\d{8}(\d\d)?$")
    return bool((is_count & ~sample.str.fullmatch(_CALENDAR_DIGITS)).mean() > 0.5)


def _unix_seconds(table: Table, column: int) -> Integers:
    stamps = table.cells[column]
    if not (is_count := stamps.str.fullmatch(_UNIX_TIME)).all():
        problem = "is not a Unix time, as the others are. Correct it."
        raise table.error(is_count.idxmin(), column, problem)
    counts = stamps.astype("float64[pyarrow]").to_numpy(float)
    return np.where(counts < 1e11, counts, counts / 1000).round().astype(np.int64)


def _split(stamps: "pd.Series[str]") -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """The day and the clock. A regular expression is slow, so the usual stamps are just cut."""
    text = pa.array(stamps)
    joints, lengths = byte_at(stamps, 10)
    is_even = len(stamps) and (joints == joints[0]).all() and (lengths == lengths[0]).all()
    if is_even and re.match(_USUAL_STAMP, stamps.iloc[0]):
        cut = text.cast(pa.large_binary())
        parts = [pc.binary_slice(cut, *ends).cast(text.type) for ends in ((0, 10), (11, 99))]
    else:
        plain = stamps.str.lower().str.lstrip("'").str.replace("[\u00a0\u202f]", " ", regex=True)
        # pandas saves a column of digits with decimals if any cell is empty.
        text = pa.array(plain.str.replace(r"^(\d{8,})[.,]0$", r"\1", regex=True))
        found = pc.extract_regex(text, _STAMP_SHAPES[0])
        for shape in _STAMP_SHAPES[1:]:
            if found.null_count:
                found = pc.coalesce(found, pc.extract_regex(text, shape))
        parts = [pc.struct_field(found, name) for name in ("day", "clock")]
    day, clock = (pd.Series(pd.array(part, "str"), stamps.index) for part in parts)
    return day, clock


@functools.lru_cache(maxsize=10_000)
def _parse_clock(text: str) -> tuple[float, float] | None:
    text = re.sub(r"(?<=\+0000) utc$|(?<=\d)[.,]0$", "", text.lower().strip(" ,_"))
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


def has_time_column(header: list[str]) -> bool:
    shapes = "|".join([_STAMP, _DATE, _CLOCK, *_PERIOD_EDGES])
    return bool(matching(header, shapes) or _date_parts(header))


def read_utc_seconds(
    table: Table,
    options: TimeOptions,
    series: Integers | None = None,
    *,
    mark_ends: bool = False,
    provider_zone: str | None = None,
) -> tuple[Integers, bool]:
    """Each row's time, and whether UTC had to be assumed.

    `series` numbers each row's series, where one table holds several. `mark_ends` says that
    each stamp ends a step. `provider_zone` serves where neither the user nor the file gives one.
    """
    column, clock_column = time_columns(table, options)
    clock_s, offset_s = parse_timestamps(table, column, clock_column, options.day_first)

    def fault(position: int, problem: str) -> InputError:
        return table.error(table.cells.index[position], column, problem)

    clock = Clock(clock_s, offset_s, [at for at in (column, clock_column) if at is not None], fault)
    return in_utc(table, clock, options, series, mark_ends=mark_ends, provider_zone=provider_zone)


class Clock(NamedTuple):
    """Readings as `parse_timestamps` gives them, their columns, and an error about one of them."""

    clock_s: Integers
    offset_s: Floats
    columns: list[int]
    fault: Callable[[int, str], InputError]


def in_utc(
    table: Table,
    clock: Clock,
    options: TimeOptions,
    series: Integers | None = None,
    *,
    mark_ends: bool = False,
    provider_zone: str | None = None,
) -> tuple[Integers, bool]:
    """As `read_utc_seconds`, for times that are already parsed. `table` may state their zone."""
    clock_s, offset_s, columns, fault = clock
    is_local = np.isnan(offset_s)
    time_s = clock_s - np.nan_to_num(offset_s).astype(np.int64)
    if not is_local.any():
        if options.zone:
            table.notes.append(
                Note(say("<zone> is not needed, since every time has its own offset"))
            )
        return time_s, False
    zone = choose_zone(table, columns, options.zone, provider_zone)
    if zone is None:
        if not is_local.all():
            raise fault(
                int(is_local.argmax()),
                say(
                    "has no zone, though other rows do. [Give <zone>.|Write each time with its "
                    "offset from UTC, as in 2015-01-01T00:00+01:00.]"
                ),
            )
        table.notes.append(Note(say("times are taken as UTC[; <zone> says otherwise]")))
        return time_s, True
    utc = _localize(clock_s, zone, series)
    if mark_ends:
        # A step that ends as the clock is changed may be stamped by the old clock or the new.
        by_old_clock = _localize(clock_s - 1, zone, series) + pd.Timedelta(1, "s")
        if by_old_clock.nunique() > utc.nunique():
            utc = by_old_clock
    if (never := utc.isna() & is_local).any():
        raise fault(
            int(never.argmax()),
            say(
                "never came in {zone}, which moved to summer time then. If the clock keeps "
                "standard time all year, [give an offset, like <zone=+01:00>|write each time with "
                "its offset].",
                zone=zone,
            ),
        )
    return np.where(is_local, utc.as_unit("s").asi8, time_s), False


def _localize(clock_s: Integers, zone: tzinfo, series: Integers | None) -> pd.DatetimeIndex:
    local = pd.DatetimeIndex(clock_s.astype("datetime64[s]"))
    # The autumn's doubled hour is summer time where the file first comes to it.
    is_first = ~pd.DataFrame({"time": clock_s, "series": series}).duplicated().to_numpy()
    is_falling = np.sign(np.diff(clock_s)).sum() < 0
    return local.tz_localize(zone, ambiguous=is_first != is_falling, nonexistent="NaT")


def time_columns(table: Table, options: TimeOptions) -> tuple[int, int | None]:
    """The column of stamps, or those of the date and the clock."""
    found = [find_column(table, named=name) for name in options.columns]
    columns = [column for column in found if column is not None]
    columns = columns or _columns_by_name(table) or _columns_by_content(table)
    if not columns:
        raise InputError(
            say(
                "{source}: has no time column among {listed}. [Name it with <time_columns>.|Head "
                "one column 'time'.]",
                source=table.source,
                listed=list_columns(table),
            )
        )
    return columns[0], columns[1] if len(columns) > 1 else None


def _columns_by_name(table: Table) -> list[int]:
    _join_split_date(table)
    for shape in (_STAMP, *_PERIOD_EDGES):
        if (stamp := _one_column(table, shape)) is None:
            continue
        # "Tidspunkt" is a whole stamp in one file, and the clock beside a date in another.
        if _is_clock(table, stamp) and (dates := matching(table.header, _DATE)):
            return [dates[0], stamp]
        if shape == _STAMP or not matching(table.header, f"{_DATE}|{_CLOCK}"):
            return [stamp]
    date, clock = _one_column(table, _DATE), _one_column(table, _CLOCK)
    if clock is None:
        return [] if date is None else [date]
    if not _is_clock(table, clock) and _holds_stamps(table, clock):
        return [clock]
    if date is None and _is_clock(table, clock):
        date = next(iter(_columns_by_content(table)), None)
    return [clock] if date is None else [date, clock]


def _one_column(table: Table, shape: str) -> int | None:
    """Of the same time in several zones, the one in UTC."""
    found = matching(table.header, shape)
    in_utc = [at for at in found if re.search(r"(?i)(utc|gmt)(?!\s*[-+\d])", table.header[at])]
    if len(in_utc) == 1:
        return in_utc[0]
    return find_column(table, shape, option="time_columns")


def _is_clock(table: Table, column: int) -> bool:
    return bool(table.cells[column].head(_ROWS_TO_JUDGE).str.len().max() < 9)


def _holds_stamps(table: Table, column: int) -> bool:
    return bool(table.cells[column].head(_ROWS_TO_JUDGE).str.fullmatch(_WHOLE_STAMP).mean() > 0.5)


def _columns_by_content(table: Table) -> list[int]:
    """The first column of dates, with the next if that holds the clock."""
    top = table.cells.head(_ROWS_TO_JUDGE)
    for column, name in enumerate(table.header):
        is_unix = re.fullmatch(r"(?i)dt|ts|t|.*(epoch|unix).*", name) and _is_unix_time(top[column])
        is_constant = len(top) > 1 and table.cells[column].nunique() == 1
        has_clock = column + 1 in top and top[column + 1].str.match(r"\d\d?:\d\d").all()
        if is_unix or (_holds_stamps(table, column) and (has_clock or not is_constant)):
            return [column, column + 1] if has_clock else [column]
    return []


def _date_parts(header: list[str]) -> tuple[int, int, int] | None:
    """MM is also minutes or rain, and DD a direction, so they count only beside another part."""
    if not (years := matching(header, _YEAR)):
        return None
    months = matching(header, _MONTH) or [
        at for at in matching(header, "mm") if abs(at - years[0]) == 1
    ]
    if not months:
        return None
    days = matching(header, _DAY) or [
        at for at in matching(header, "dd") if abs(at - months[0]) == 1
    ]
    return (years[0], months[0], days[0]) if days else None


def _join_split_date(table: Table) -> None:
    """Year, month and day in three columns become a date in the first, and the others go blank."""
    cells, header = table.cells, table.header
    if (parts := _date_parts(header)) and not matching(header, f"{_STAMP}|{_DATE}"):
        year, month, day = parts
        cells[year] = cells[year].str.removesuffix(".0")
        short = [text for text in cells[year].unique() if re.fullmatch(r"[0-9]{2}", text)]
        years = cells[year].replace({text: str(full_year(text)) for text in short})
        cells[year] = years + "-" + _two_digits(cells[month]) + "-" + _two_digits(cells[day])
        header[year], header[month], header[day] = "date", "", ""
    for hour in matching(header, _CLOCK):
        is_hour = cells[hour].head(_ROWS_TO_JUDGE).str.fullmatch(r"\d\d?").all()
        minutes = matching(header, "minutes?|minutt?") or [
            at for at in matching(header, _MINUTE) if at == hour + 1 and parts
        ]
        if is_hour and minutes:
            cells[hour] = cells[hour] + ":" + _two_digits(cells[minutes[0]])
            header[minutes[0]] = ""


def _two_digits(numbers: "pd.Series[str]") -> "pd.Series[str]":
    return numbers.str.removesuffix(".0").str.pad(2, fillchar="0")
