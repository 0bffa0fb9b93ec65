"""Months as people write them: 2015-01, 1/2015, Jan-15, januar 2015, or a date in the month."""

import re
from collections.abc import Sequence

import pandas as pd

from windindex.formats.tables.columns import find_column, require_column
from windindex.formats.tables.dates import MONTH_BY_NAME, DateError, full_year, parse_dates
from windindex.formats.tables.table import Table

MONTH_SHAPES = (
    r"(year|år)?(month|måned|maaned|månad|manad|md|mnd)(år|year)?",
    "periode?",
    "(fra|från|from|start)?(date|dato|datum|time|tid)",
)
# Other times of day stay refused: 23:00 on the 31st may be the next month's start, in UTC.
_MIDNIGHT = re.compile(
    r"[ t](00?[:.]00([:.]00)?|23:59(:59)?)(\.\d+)?\s*(z|utc)?([-+]\d\d(:?\d\d)?)?$"
)


def parse_month_labels(texts: Sequence[str], day_first: bool | None = None) -> list[pd.Period]:
    """Unless `day_first` is given, dates take the order that puts each in a month of its own."""
    texts = [_MIDNIGHT.sub("", text.lower().strip(" '")) for text in texts]
    found = {text: _year_and_month(text) for text in texts}
    dated = [text for text, month in found.items() if month is None]
    readings, errors = [], []
    for order in (True, False) if day_first is None else (day_first,):
        try:
            days = parse_dates(dated, order)
            readings.append([pd.Period(year=day.year, month=day.month, freq="M") for day in days])
        except DateError as error:
            errors.append(error.position)
    if not readings:
        raise DateError(texts.index(dated[max(errors)]), "is not a month. Write it as YYYY-MM.")
    readings.sort(key=lambda months: -len(set(months)))
    if readings[0] != readings[-1] and len(set(readings[0])) == len(set(readings[-1])):
        raise DateError(
            texts.index(dated[0]), "could have its day or its month first. Write it as YYYY-MM."
        )
    found |= dict(zip(dated, readings[0], strict=True))
    return [month for text in texts if (month := found[text])]


def month_columns(table: Table) -> tuple[int, int | None]:
    """The month's column, and the year's if it has its own."""
    return require_column(table, "month", *MONTH_SHAPES), find_column(table, "year|år|aar")


def parse_month_column(
    table: Table, column: int, year_column: int | None = None, day_first: bool | None = None
) -> pd.PeriodIndex:
    labels = table.cells[column]
    if year_column is not None and not labels.str.contains(r"\d{4}").any():
        labels = table.cells[year_column].replace("", None).ffill().fillna("") + " " + labels
    try:
        return pd.PeriodIndex(parse_month_labels(labels.tolist(), day_first))
    except DateError as error:
        raise table.error(labels.index[error.position], column, str(error)) from None


def as_month(text: str) -> pd.Period | None:
    try:
        return parse_month_labels([text])[0] if not re.fullmatch(r"\d{5}", text) else None
    except DateError:
        return None


def months_in_header(header: list[str]) -> dict[int, pd.Period]:
    """The month of each column that is headed by one. Dates prove their order together."""
    columns = [
        at
        for at, name in enumerate(header)
        if re.search(r"\d\d", name)
        and len(name) < 40
        and (as_month(name) or re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d{4}", name))
    ]
    try:
        return dict(zip(columns, parse_month_labels([header[at] for at in columns]), strict=True))
    except DateError:
        return {}


def _year_and_month(text: str) -> pd.Period | None:
    words = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"^(\d{4})m?(\d\d)$", r"\1 \2", text))
    if len(words) != 2:
        return None
    for year, month in (words, words[::-1]):
        is_year = year.isdecimal() and (
            len(year) == 4 or (len(year) == 2 and month in MONTH_BY_NAME)
        )
        number = MONTH_BY_NAME.get(month) or (
            int(month) if re.fullmatch(r"[0-9]{1,2}", month) else 0
        )
        if is_year and 1 <= number <= 12 and 1900 <= full_year(year) <= 2200:
            return pd.Period(year=full_year(year), month=number, freq="M")
    return None
