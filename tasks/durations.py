"""The steps from a station's file to its published strong-wind statistics."""

from pathlib import Path

from config import DurationStation
from config.stations import DurationSettings
from tasks.engine import task
from windindex.api._wind import station_durations, wind_reader
from windindex.durations.analysis import Durations
from windindex.jobs import durations
from windindex.store.subjects import Published


@task
def analyse_durations(
    data_dir: Path, station: DurationStation, settings: DurationSettings
) -> Durations:
    return station_durations(station, settings.model_dump(), wind_reader(data_dir))


@task
def publish_durations(data_dir: Path, station: DurationStation, result: Durations) -> Published:
    inputs = [one.file for one in [station, station.neighbour, *station.references] if one]
    used = station.model_dump_json(exclude_defaults=True)
    return durations.publish_durations(data_dir, station.label, result, used, inputs)
