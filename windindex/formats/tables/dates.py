"""Calendar dates in their usual spellings. The order of day and month is never guessed."""

import contextlib
import re
from collections.abc import Sequence
from datetime import date, timedelta

from windindex._wording import say

_MONTH_NAMES = (
    "january januar januari",
    "february februar februari",
    "march marts mars",
    "april",
    "may maj mai",
    "june juni",
    "july juli",
    "august augusti",
    "september sept",
    "october oktober",
    "november",
    "december desember",
)
MONTH_BY_NAME = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun|man|mån|tir|tis|ons|tor|fre|lør|lör|søn|sön)\w*"
)
FIRST_YEAR, LAST_YEAR = 1800, 2200
SPREADSHEET_EPOCH = date(1899, 12, 30)


class DateError(ValueError):
    """The text at `position` cannot be read; the message says why and what to do."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


def parse_dates(texts: Sequence[str], day_first: bool | None = None) -> list[date]:
    """One date for each text. Unless `day_first` is given, the texts must prove their order."""
    as_day_first = [_parse(text, day_first=True) for text in texts]
    as_month_first = [_parse(text, day_first=False) for text in texts]
    readings = {True: as_day_first, False: as_month_first}
    candidates = list(readings.values()) if day_first is None else [readings[day_first]]
    whole = [[day for day in reading if day] for reading in candidates if all(reading)]
    if not whole:
        position = max(reading.index(None) for reading in candidates)
        raise DateError(position, "is not a date, or not in the order of the others. Correct it.")
    for position, (one, other) in enumerate(zip(whole[0], whole[-1], strict=True)):
        if one != other:
            raise DateError(
                position,
                say(
                    "could be {one} or {other}, and no other row tells. Write the dates as "
                    "YYYY-MM-DD[, or give <date_order>].",
                    one=f"{one:%d %B}",
                    other=f"{other:%d %B}",
                ),
            )
    return whole[0]


def _parse(text: str, day_first: bool) -> date | None:
    day = _parse_any_year(text, day_first) if len(text) < 60 else None
    return day if day and FIRST_YEAR <= day.year <= LAST_YEAR else None


def _parse_any_year(text: str, day_first: bool) -> date | None:
    if len(text) == 10 and text[4] == text[7] == "-":
        with contextlib.suppress(ValueError):
            return date.fromisoformat(text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.lower().strip()))
    words = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(words) == 1 and re.fullmatch(r"[0-9]{5}", text):
        return SPREADSHEET_EPOCH + timedelta(days=int(text))
    if len(words) == 1 and len(text) == 8:
        words = [text[:4], text[4:6], text[6:]]
    if len(words) != 3:
        return None
    if len(words[0]) == 4 and words[0].isdigit():
        year, month, day = words
    elif words[1] in MONTH_BY_NAME or (day_first and words[0] not in MONTH_BY_NAME):
        day, month, year = words
    else:
        month, day, year = words
    try:
        return date(full_year(year), MONTH_BY_NAME.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None


def full_year(digits: str) -> int:
    """Observations lie in the past, which settles the century of a two-digit year."""
    if len(digits) == 2:
        year = 2000 + int(digits)
        return year if year <= date.today().year else year - 100
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)
