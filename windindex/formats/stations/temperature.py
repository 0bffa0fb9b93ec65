"""The air temperature that a table of wind may have beside it."""

from pathlib import Path

import pandas as pd

from windindex.errors import InputError
from windindex.formats.files import is_gridded
from windindex.formats.tables.columns import find_column, matching
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import NoHeaderError, read_file_tables
from windindex.formats.tables.times import TimeOptions, has_time_column, read_utc_seconds

_TEMPERATURE = r"t2m|(air|luft)?temp(erature?)?(2m)?(c|k|degc)?|tmpc"


def read_temperature_c(path: Path, time: TimeOptions) -> "pd.Series[float] | None":
    """Labelled by seconds since 1970. Kelvin and Celsius are told by their size."""
    if is_gridded(path):
        return None
    try:
        table = read_file_tables(
            path, lambda names: has_time_column(names) and bool(matching(names, _TEMPERATURE)), ""
        )[0]
    except NoHeaderError:
        return None
    values = parse_numbers(table, find_column(table, _TEMPERATURE) or 0)
    values = values.set_axis(read_utc_seconds(table, time)[0]) - 273.15 * (values.median() > 150)
    if not -30 < values.median() < 35:
        raise InputError(f"{path}: its temperature is neither in °C nor in K. Convert the column.")
    return values[values.between(-70, 60)].groupby(level=0).first()
