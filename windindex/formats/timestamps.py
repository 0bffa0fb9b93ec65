"""A table's one or two columns of date and time, as moments."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex.arrays import Floats, Integers
from windindex.formats.dates import DateError, parse_dates
from windindex.formats.table import Table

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
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>z|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?"
)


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
    match = _CLOCK.fullmatch(text.zfill(4) if re.fullmatch(r"\d{3}", text) else text)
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
