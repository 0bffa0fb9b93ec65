"""Reads the wind that a `WindFile` names."""

import re
from dataclasses import replace
from pathlib import Path

from config.calibration import TurbineJob
from config.stations import WindFile
from windindex.errors import InputError
from windindex.formats.stations.options import StationOptions
from windindex.formats.stations.reader import read_station
from windindex.formats.utc import TimeOptions
from windindex.store.cell_series import read_cell_series
from windindex.wind_series import WindSeries

_DAY_FIRST = {"day-first": True, "month-first": False, None: None}


def time_options(given: WindFile | TurbineJob) -> TimeOptions:
    return TimeOptions(given.time_columns, given.zone, _DAY_FIRST[given.date_order])


def read_wind(data_dir: Path, wind: WindFile, era5_height_m: int = 10) -> WindSeries:
    if wind.file:
        time = time_options(wind)
        columns = wind.speed_column, wind.direction_column
        return read_station(
            wind.file,
            StationOptions(wind.station, *columns, wind.unit, time, wind.at, era5_height_m),
        )
    if wind.at:
        return read_cell_series(data_dir, wind.at, era5_height_m)
    raise InputError("No wind is named. Give a file, or a position in the archive.")


def read_second_file(
    data_dir: Path, wind: WindFile, role: str, era5_height_m: int = 10
) -> WindSeries:
    """Its messages name its own options, like --wind-zone, and not the main file's."""

    def renamed(text: str) -> str:
        return re.sub(r"--(zone|unit)\b", rf"--{role}-\1", text)

    try:
        series = read_wind(data_dir, wind, era5_height_m)
    except InputError as error:
        raise InputError(renamed(str(error))) from None
    return replace(series, notes=list(map(renamed, series.notes)))


def read_companion(data_dir: Path, wind: WindFile, main: WindFile) -> WindSeries:
    """A reference or neighbour. What the user had to say of the main file may hold here too."""
    series = read_second_file(data_dir, wind, "reference")
    for name in sorted(series.assumed):
        if getattr(main, name) not in (None, "m/s", "UTC"):
            raise InputError(
                f"{series.source}: does not state its {name}, and the station's is "
                f"{getattr(main, name)}. Give --reference-{name} too."
            )
    return replace(series, notes=[f"{Path(series.source).name}: {note}" for note in series.notes])
