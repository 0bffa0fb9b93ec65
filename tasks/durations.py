"""The steps from a station's file to its published strong-wind statistics."""

from pathlib import Path

from config.stations import DurationSettings, DurationStation
from tasks.engine import task
from windindex.durations.analysis import Durations, analyse_station
from windindex.durations.episodes import Threshold
from windindex.jobs import durations
from windindex.jobs.wind import read_companion, read_wind
from windindex.store.subjects import Published


@task
def analyse_durations(
    data_dir: Path, station: DurationStation, settings: DurationSettings
) -> Durations:
    threshold = Threshold.parse(station.threshold or settings.threshold)
    main = station.source()
    series, neighbour = read_wind(data_dir, main), None
    if station.neighbour:
        neighbour = read_companion(data_dir, station.neighbour.source(), main)
    hourly = [read_companion(data_dir, one.source(), main) for one in station.references]
    stored = [one.model_dump() for one in settings.references]
    return analyse_station(series, threshold, stored, hourly, neighbour, station.episode_ratio)


@task
def publish_durations(data_dir: Path, station: DurationStation, result: Durations) -> Published:
    inputs = [one.file for one in [station, station.neighbour, *station.references] if one]
    used = station.model_dump_json(exclude_defaults=True)
    return durations.publish_durations(data_dir, station.label, result, used, inputs)
