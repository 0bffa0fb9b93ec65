"""One cell of an ERA5 file, as a series of speed and direction."""

from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.era5.contents import Contents, NoPositionError
from windindex.formats.era5.reader import read_era5
from windindex.notes import Note
from windindex.wind.grid import Point, describe_area, describe_cell, describe_point, find_cell
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M
from windindex.wind.series import WindSeries, from_components
from windindex.wind.units import MAX_SPEED_MS


def read_era5_point(path: Path, at: Point | None, height_m: int) -> WindSeries:
    """Without `at`, the file must hold one cell only."""
    try:
        return _read(path, at, height_m)
    except NoPositionError:
        return _read(path, (0, 0), height_m)


def _read(path: Path, at: Point | None, height_m: int) -> WindSeries:
    contents = Contents(str(path))
    parts: dict[str, list[pd.Series[float]]] = {
        name: [] for name in COMPONENTS_BY_HEIGHT_M[height_m]
    }
    used = set()
    for block in read_era5(path, contents, at):
        cell = find_cell(at, block.cells) if at else int(block.cells[0])
        if block.variable in parts and cell is not None:
            used.add(cell)
            values_ms = block.values_ms[:, np.flatnonzero(block.cells == cell)[0]]
            parts[block.variable].append(pd.Series(values_ms, block.hours).dropna())
    if not contents.variables >= parts.keys():
        raise InputError(
            f"{path}: has no {' and '.join(parts)}, nor a speed at {height_m} m. "
            "Download that wind."
        )
    if len(used) != 1 or (at is None and len(contents.cells) > 1):
        cause = f"has no single cell at {describe_point(at)}" if at else "has several cells"
        raise InputError(
            say(
                "{path}: {cause}. It covers {area}. Cut the file to one cell[, or choose one with "
                "<at=LAT,LON>].",
                path=path,
                cause=cause,
                area=describe_area(contents.cells),
            )
        )
    wind = pd.concat([pd.concat(found).groupby(level=0).last() for found in parts.values()], axis=1)
    wind = wind.sort_index()
    series = from_components(str(path), wind.index.to_numpy(), *wind.to_numpy().T)
    series.height_m, series.is_modelled = height_m, True
    place = f", {describe_cell(used.pop())}" if len(contents.cells) > 1 else ""
    series.notes += [
        Note(say("ERA5 at {height_m} m{place}", height_m=height_m, place=place)),
        *contents.notes,
    ]
    if absurd_count := len(wind.dropna()) - len(series.time_s):
        series.notes.append(
            Note(
                say(
                    "left out {absurd_count:,} speeds over {max_speed_ms} m/s",
                    absurd_count=absurd_count,
                    max_speed_ms=MAX_SPEED_MS,
                )
            )
        )
    return series.without_flat_hours()
