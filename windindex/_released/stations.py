"""`tasks.wind_files` and `tasks.durations` in 7481785."""

from pathlib import Path

from config import fields
from config.calibration import TurbineJob
from config.stations import DurationSettings, WindFile
from windindex._released.notes import with_lines
from windindex.durations import analysis
from windindex.durations.to_hourly import Reference
from windindex.formats.tables.times import TimeOptions
from windindex.jobs import wind as jobs
from windindex.wind.series import WindSeries


def time_options(given: WindFile | TurbineJob) -> TimeOptions:
    return fields.time_options(given.time_columns, given.zone, given.date_order)


def read_wind(data_dir: Path, wind: WindFile, era5_height_m: int = 10) -> WindSeries:
    return with_lines(jobs.read_wind(data_dir, wind.source(era5_height_m)))


def read_second_file(
    data_dir: Path, wind: WindFile, role: str, era5_height_m: int = 10
) -> WindSeries:
    return with_lines(jobs.read_second_file(data_dir, wind.source(era5_height_m), role))


def read_companion(data_dir: Path, wind: WindFile, main: WindFile) -> WindSeries:
    return with_lines(jobs.read_companion(data_dir, wind.source(), main.source()))


def stored_references(settings: DurationSettings, step_hours: int) -> list[Reference]:
    return analysis.stored_references([one.model_dump() for one in settings.references], step_hours)
