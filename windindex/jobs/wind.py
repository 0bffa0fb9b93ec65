"""Reads the wind of a station, of an ERA5 file or of one cell of the archive."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from windindex.errors import InputError
from windindex.formats.stations.options import StationOptions
from windindex.formats.stations.reader import read_station
from windindex.notes import warning
from windindex.store.archive import Archive
from windindex.wind.grid import Point, describe_cell
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M
from windindex.wind.months import first_hour, hours_in
from windindex.wind.series import WindSeries, from_components

_FILE_OPTIONS = "zone|unit|station|speed-column|direction-column|time-column|date-order"


@dataclass(frozen=True)
class WindSource:
    """A file and the user's options for it. With no file, `options.at` picks an archived cell."""

    file: Path | None
    options: StationOptions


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
    if archive.is_synthetic:
        series.notes.append(warning("this is generated weather"))
    return series


def read_wind(data_dir: Path, wind: WindSource) -> WindSeries:
    if wind.file:
        return read_station(wind.file, wind.options)
    if wind.options.at:
        return read_cell_series(data_dir, wind.options.at, wind.options.era5_height_m)
    raise InputError("No wind is named. Give a file, or a position in the archive.")


def read_second_file(data_dir: Path, wind: WindSource, role: str) -> WindSeries:
    """Its messages name its own options, like --wind-zone, and not the main file's."""

    # The position of a turbine's wind is the turbine's own --at.
    options = f"{_FILE_OPTIONS}|at" if role == "reference" else _FILE_OPTIONS

    def renamed(text: str) -> str:
        return re.sub(rf"(?<![\w/])--({options})\b", rf"--{role}-\1", text)

    try:
        series = read_wind(data_dir, wind)
    except InputError as error:
        raise InputError(renamed(str(error))) from None
    return replace(series, notes=[replace(one, text=renamed(one.text)) for one in series.notes])


def read_companion(data_dir: Path, wind: WindSource, main: WindSource) -> WindSeries:
    """A reference or neighbour. What the user had to say of the main file may hold here too."""
    series = read_second_file(data_dir, wind, "reference")
    for name, given in {"unit": main.options.unit, "zone": main.options.time.zone}.items():
        if name in series.assumed and given not in (None, "m/s", "UTC"):
            raise InputError(
                f"{series.source}: does not state its {name}, and the station's is {given}. "
                f"Give --reference-{name} too."
            )
    return replace(series, notes=[note.about(Path(series.source).name) for note in series.notes])
