"""One cell of the archive, as a series of speed and direction."""

from pathlib import Path

import numpy as np

from windindex.errors import InputError
from windindex.grid import Point, describe_cell
from windindex.hourly_wind import COMPONENTS_BY_HEIGHT_M
from windindex.months import first_hour, hours_in
from windindex.store.archive import Archive
from windindex.wind_series import WindSeries, from_components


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
    series.notes += ["WARNING: this is generated weather"] * archive.is_synthetic
    return series
