"""The wind of a station, an ERA5 file or a cell of the archive, and the stations' two analyses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from windindex._options.declared import WindOptions
from windindex._options.fields import options_of
from windindex._wording import errors_for_caller, for_caller, option, say
from windindex.api._jobs import DownscalingStation, DurationStation, WindFile
from windindex.downscaling import analysis
from windindex.downscaling.analysis import Climate, Downscaling, Site
from windindex.durations.analysis import Durations, analyse_station
from windindex.durations.episodes import Threshold
from windindex.errors import InputError
from windindex.formats.era5.contents import warnings_of
from windindex.formats.files import is_gridded, read_input, read_start
from windindex.formats.stations.reader import read_station, refuse_options
from windindex.formats.stations.weibull_table import read_weibull_table
from windindex.formats.wasp.tab import is_tab, read_tab
from windindex.notes import Note, warning
from windindex.store.archive import Archive
from windindex.wind.grid import Point, describe_cell
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, nearest_height_m
from windindex.wind.months import first_hour, hours_in
from windindex.wind.series import WindSeries, from_components

_UPPER_HEIGHT_M = 100

WindReader = Callable[[WindOptions, WindOptions | None], WindSeries]
"""Takes a wind, and for a reference or a neighbour also the main one."""


class _WindAtHeight(WindFile):
    wanted_m: int

    @property
    def era5_height_m(self) -> int:
        return self.wanted_m


def at_height(options: WindOptions, height_m: float) -> WindOptions:
    """The same options, for the wind at or nearest to this height in place of a station's 10 m."""
    given = {key: getattr(options, key) for key in WindFile.model_fields}
    return _WindAtHeight.model_construct(**given, wanted_m=round(height_m))


def station_durations(
    job: DurationStation, given: Mapping[str, Any], read: WindReader
) -> Durations:
    """`given` is the table [durations] of the settings."""
    threshold = Threshold.parse(given["threshold"] if job.threshold is None else job.threshold)
    series = read(job, None)
    neighbour = read(job.neighbour, job) if job.neighbour else None
    hourly = [read(one, job) for one in job.references]
    return analyse_station(
        series, threshold, given["references"], hourly, neighbour, job.episode_ratio
    )


def station_factors(
    job: DownscalingStation,
    climate: Climate | None,
    reference: Climate | None,
    site: tuple[Site, list[Note]] | None = None,
    preset: Sequence[float] | None = None,
) -> Downscaling:
    """`site` and `preset` are what the job's options of those names stand for."""
    if job.weibull_table:
        result = analysis.from_fits(read_weibull_table(job.weibull_table), job.groups)
    elif preset:
        result = analysis.from_preset(preset)
    elif climate and site:
        result = analysis.from_site(climate, site[0], job.groups)
        result.notes += site[1]
    elif climate and reference:
        result = analysis.against_reference(climate, reference, job.groups)
    else:
        raise InputError("Give the station's file, and the reference's.")
    return analysis.with_input_notes(result, climate, reference)


def with_positions_placed(options: Mapping[str, Any]) -> dict[str, Any]:
    """In downscaling, `at` places whichever of the station and the reference is ERA5."""
    placed = dict(options)
    at, file = placed.pop("at", None), placed.get("file")
    has_other_source = any(placed.get(name) for name in ("site", "weibull_table", "preset"))
    if at and file and (has_other_source or is_gridded(Path(file))):
        placed["at"] = at
    if (at or "reference_at" in placed) and not (has_other_source and "at" in placed):
        # With no file, it is a cell of the archive.
        placed = {"reference": None, "reference_at": at} | placed
    return placed


def wind_reader(data_dir: Path | None) -> WindReader:
    def read(wind: WindOptions, main: WindOptions | None) -> WindSeries:
        return read_companion(data_dir, wind, main) if main else read_wind(data_dir, wind)

    return read


def read_climate(wind: WindOptions, main: WindOptions | None, read: WindReader) -> Climate | None:
    """A record or a .tab histogram; None if `wind` names neither."""
    if not (wind.file or wind.at):
        return None
    if wind.file and wind.file.is_file() and is_tab(read_start(wind.file)):
        refuse_options(wind, wind.file, "a histogram")
        return read_tab(read_input(wind.file), str(wind.file))
    return read(wind, main)


def read_cell_series(data_dir: Path, point: Point, height_m: int) -> WindSeries:
    archive = Archive(data_dir)
    if not archive.digests:
        raise InputError(
            f"The archive in {data_dir} is empty. Fill it with `backfill` or `ingest`."
        )
    cell = archive.locate([point])[point]
    if cell is None:
        raise archive.not_covered(point, "this command", [point], "Add data for that point.")
    names, parts = COMPONENTS_BY_HEIGHT_M[height_m], []
    for month in sorted(archive.digests):
        values_ms = archive.read(month, np.array([cell])).values_ms
        hours = first_hour(month) + np.arange(hours_in(month))
        parts.append((hours, *(values_ms[name][0] for name in names)))
    weather = "SYNTHETIC weather" if archive.is_synthetic else "ERA5"
    source = f"{weather} at {height_m} m, {describe_cell(cell)}"
    series = from_components(source, *map(np.concatenate, zip(*parts, strict=True)))
    if not series.time_s.size:
        raise InputError(
            f"The archive has no {' and '.join(names)} at {describe_cell(cell)}. Add them."
        )
    series.height_m, series.is_modelled = height_m, True
    if archive.is_synthetic:
        series.notes.append(warning("this is generated weather"))
    return series.without_flat_hours()


def era5_series(data_dir: Path, files: Sequence[Path], position: Point, work: Path) -> WindSeries:
    """At 100 m, from the files if there are any, and else from the archive."""
    if not files:
        series = read_cell_series(data_dir, position, _UPPER_HEIGHT_M)
        return replace(series, notes=[Note(series.source), *series.notes])
    from windindex.api._era5 import archive_files

    notes = []
    if not Archive(work).digests:
        notes = warnings_of(archive_files(work, files, position).files)
    series = era5_series(work, (), position, work)
    return replace(series, notes=series.notes + notes)


def read_wind(data_dir: Path | None, wind: WindOptions) -> WindSeries:
    """From its file, or with none from the archive in `data_dir`."""
    if wind.file:
        return read_station(wind.file, wind)
    if data_dir and wind.at:
        refuse_options(wind, "The archive", "ERA5")
        return read_cell_series(data_dir, wind.at, nearest_height_m(wind.era5_height_m))
    raise InputError("No wind is named. Give a file, or a position in the archive.")


def read_second_file(data_dir: Path | None, wind: WindOptions, role: str) -> WindSeries:
    """Its messages advise its own options, like `wind_zone`, and not the main file's."""
    renamed = {key: f"{role}_{key}" for key in options_of(WindOptions)}
    if role == "wind":
        del renamed["at"]  # The position of a turbine's wind is the turbine's own.
    with errors_for_caller(renamed=renamed):
        series = read_wind(data_dir, wind)
    notes = [replace(one, text=for_caller(one.text, renamed=renamed)) for one in series.notes]
    return replace(series, notes=notes)


def read_companion(data_dir: Path | None, wind: WindOptions, main: WindOptions) -> WindSeries:
    """A reference or neighbour. What the user had to say of the main file may hold here too."""
    series = read_second_file(data_dir, wind, "reference")
    for name, given in {"unit": main.unit, "zone": main.time.zone}.items():
        if name in series.assumed and given not in (None, "m/s", "UTC"):
            raise InputError(
                say(
                    "{source}: does not state its {name}, and the station's is {given}. Give "
                    "{option} too.",
                    source=series.source,
                    name=name,
                    given=given,
                    option=option(f"reference_{name}"),
                )
            )
    return replace(series, notes=[note.about(Path(series.source).name) for note in series.notes])
