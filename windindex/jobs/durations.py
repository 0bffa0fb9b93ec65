"""A station's strong-wind statistics, from file to release."""

import functools
from pathlib import Path

from config.stations import DurationSettings, DurationStation
from tasks.engine import task
from windindex.durations import schemas, tables
from windindex.durations.analysis import Durations, analyse, hourly_references
from windindex.durations.curve import LengthFit
from windindex.durations.episodes import Threshold
from windindex.durations.to_hourly import Reference
from windindex.errors import InputError
from windindex.jobs.wind import read_companion, read_wind
from windindex.notes import Note
from windindex.store.subjects import Published, publish_subject


@task
def analyse_durations(
    data_dir: Path, station: DurationStation, settings: DurationSettings
) -> Durations:
    threshold = Threshold.parse(station.threshold or settings.threshold)
    series = read_wind(data_dir, station.source())
    neighbour = (
        read_companion(data_dir, station.neighbour.source(), station.source())
        if station.neighbour
        else None
    )
    hourly = [
        read_companion(data_dir, one.source(), station.source()) for one in station.references
    ]
    references = functools.partial(stored_references, settings)
    if hourly:
        references = functools.partial(hourly_references, hourly, threshold)
    result = analyse(series, threshold, references, neighbour, station.episode_ratio)
    result.notes[:0] = [note for one in [series, neighbour, *hourly] if one for note in one.notes]
    return result


def stored_references(settings: DurationSettings, step_hours: int) -> list[Reference]:
    found = [
        Reference(
            step_hours,
            one.steepening,
            one.coarse_episodes,
            LengthFit(*one.coarse_fit),
            LengthFit(*one.hourly_fit),
        )
        for one in settings.references
        if one.step_hours == step_hours
    ]
    if not found:
        raise InputError(
            f"The settings have no reference for {step_hours} h steps. Give --reference."
        )
    return found


@task
def publish_durations(data_dir: Path, station: DurationStation, result: Durations) -> Published:
    months, curve = tables.by_calendar_month(result.main), tables.duration_curve(result.main)

    def pictures() -> dict[str, bytes]:
        from windindex.report.plots import durations as plots

        title = f"{station.label}, {result.threshold} or more"
        return {
            "duration_curve.png": plots.duration_curve(title, curve),
            "episodes_by_month.png": plots.episodes_by_month(title, months),
        }

    files = [station, station.neighbour, *station.references]
    return publish_subject(
        data_dir,
        "durations",
        station.label,
        {
            schemas.DURATION_SUMMARY: tables.summary(result),
            schemas.BY_CALENDAR_MONTH: months,
            schemas.BY_YEAR_AND_MONTH: tables.by_year_and_month(result),
            schemas.BY_SECTOR_AND_CLASS: tables.by_sector_and_class(result),
            schemas.DURATION_CURVE: curve,
            schemas.OBSERVATIONS: tables.observations(result),
        },
        settings=station.model_dump_json(exclude_defaults=True),
        inputs=[one.file for one in files if one],
        notes=[Note(f"threshold {result.threshold}"), *result.notes],
        other_files=pictures,
    )
