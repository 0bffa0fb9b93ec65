"""`tasks.wind_files` and `tasks.durations` in 7481785, and `jobs.downscaling` in 13a2271."""

from pathlib import Path
from typing import Any

from config import TurbineJob, WindFile
from config.stations import DurationSettings
from windindex._released.options import wind_source
from windindex.api import _wind
from windindex.downscaling.analysis import Climate
from windindex.durations import analysis
from windindex.durations.to_hourly import Reference
from windindex.formats.tables.times import TimeOptions
from windindex.wind.series import WindSeries


def time_options(given: WindFile | TurbineJob) -> TimeOptions:
    return given.time


def read_wind(data_dir: Path, wind: WindFile, era5_height_m: int = 10) -> WindSeries:
    source: Any = wind_source(wind, era5_height_m)
    return _wind.read_wind(data_dir, source)


def read_second_file(
    data_dir: Path, wind: WindFile, role: str, era5_height_m: int = 10
) -> WindSeries:
    source: Any = wind_source(wind, era5_height_m)
    return _wind.read_second_file(data_dir, source, role)


def read_climate(data_dir: Path, wind: Any, main: Any) -> Climate | None:
    return _wind.read_climate(wind, main, _wind.wind_reader(data_dir))


def stored_references(settings: DurationSettings, step_hours: int) -> list[Reference]:
    return analysis.stored_references([one.model_dump() for one in settings.references], step_hours)
