"""Hourly wind on its way in: ERA5 files into memory or into an archive, and a caller's speeds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.api.checks import by_utc_time
from windindex.errors import InputError
from windindex.formats.era5.contents import Contents
from windindex.formats.era5.reader import read_era5
from windindex.index._months import Hours, WindMonth, components_for, flat_months, wind_month
from windindex.index.method import GapRule
from windindex.notes import Note, warning
from windindex.progress import track
from windindex.store.archive_update import updating_archive
from windindex.store.chunk import Chunk
from windindex.wind._check import Origin, unit_notes
from windindex.wind.grid import Point, describe_area, describe_point, find_cell
from windindex.wind.hourly import Era5Status
from windindex.wind.months import describe_months, first_hour, hours_in, split_by_month

_COLUMNS_TO_JUDGE = 20


@dataclass(frozen=True)
class Ingested:
    files: list[Contents]
    counts: Counter[str]


def archive_files(data_dir: Path, files: Sequence[Path], at: Point | None = None) -> Ingested:
    """All of the files, or none. Where two overlap with equal standing, the later one wins."""
    read = []
    with updating_archive(data_dir) as update:
        for path in track(files, "Reading files"):
            contents = Contents(str(path))
            for block in read_era5(path, contents, at):
                update.add(block, contents.source)
            read.append(contents)
    by_source = {contents.source: contents for contents in read}
    for source, note in update.repairs():
        by_source[source].notes.append(note)
    return Ingested(read, update.counts)


def merge_files(
    files: list[Path],
    variables: list[str],
    points: list[Point],
    at: Point | None,
    notes: list[Note] | None = None,
) -> dict[pd.Period, Chunk]:
    """Each month's wind, merged by the archive's rules. With `points`, only at their cells.

    What the files' readers assumed or doubted is added to `notes`.
    """
    months: dict[pd.Period, Chunk] = {}
    covered = np.empty(0, np.int64)
    for path in files:
        contents = Contents(str(path))
        for block in read_era5(path, contents, at):
            found = [find_cell(point, block.cells) for point in points]
            is_kept = np.isin(block.cells, [one for one in found if one is not None]) | (not points)
            if block.variable not in variables or not is_kept.any():
                continue
            for month, positions in split_by_month(block.hours):
                chunk = months.setdefault(month, Chunk(hours_in(month)))
                chunk.merge(block.part(positions, is_kept), first_hour(month))
        covered = np.union1d(covered, contents.cells)
        if notes is not None:
            notes += [note.about(path.name) for note in contents.notes]
    for point in points:
        if covered.size and find_cell(point, covered) is None:
            raise InputError(
                f"The files have no cell at {describe_point(point)}. They cover "
                f"{describe_area(covered)}. Points are latitude first."
            )
    if not months:
        raise InputError(f"The files have no {' and '.join(variables)}. Download that wind.")
    return months


def hours_of_chunk(chunk: Chunk, height_m: float) -> Hours:
    """A component that the chunk lacks is missing."""
    for name in components_for(height_m):
        chunk.add_variable(name)
    return Hours.of_components(chunk.values_ms, chunk.statuses, height_m)


def hours_of_speeds(
    speed_ms: "pd.Series[float] | pd.DataFrame", name: str
) -> dict[pd.Period, Hours]:
    """Every month from the first to the last, with a cell for each column. They count as 100 m."""
    speed = by_utc_time(pd.DataFrame(speed_ms), name)
    times = pd.DatetimeIndex(speed.index)
    if (times != times.floor("h")).any():
        raise InputError(f"{name} has times between whole UTC hours. Resample it to hours first.")
    if (speed < 0).any(axis=None):
        raise InputError(f"{name} has negative speeds. Use NaN for an unknown hour.")
    months = pd.period_range(times[0].tz_localize(None), times[-1].tz_localize(None), freq="M")
    start = first_hour(months[0])
    every_ms = np.full((speed.shape[1], first_hour(months[-1] + 1) - start), np.nan, np.float32)
    hours = times.tz_localize(None).to_numpy().astype("datetime64[h]").astype(np.int64)
    every_ms[:, hours - start] = speed.to_numpy(np.float32, na_value=np.nan).T
    parts_ms = np.split(every_ms, [first_hour(month) - start for month in months[1:]], axis=1)
    status = np.full(speed.shape[1], Era5Status.UNKNOWN)
    return {month: Hours({100: part}, status) for month, part in zip(months, parts_ms, strict=True)}


def wind_months(
    hours: Mapping[pd.Period, Hours], height_m: float, gaps: GapRule
) -> dict[pd.Period, WindMonth]:
    def one(month: pd.Period) -> WindMonth:
        return wind_month(lambda step: hours.get(month + step), height_m, gaps)

    months = {month: one(month) for month in sorted(hours)}
    if not months:
        return {}
    is_flat = flat_months(np.array([wind.change_share for wind in months.values()]))
    return {
        month: wind.unless(own) for (month, wind), own in zip(months.items(), is_flat, strict=True)
    }


def flat_month_notes(months: Mapping[pd.Period, WindMonth]) -> list[Note]:
    found = [month for month, wind in months.items() if wind.hours_flat[~wind.is_complete].any()]
    if not found:
        return []
    text = say(
        "the wind of {months} has runs of zeros or of one repeated value, which count as missing",
        months=describe_months(found),
    )
    return [warning(text)]


def notes_on_speeds(speed_ms: "pd.Series[float] | pd.DataFrame", name: str) -> list[Note]:
    """For a caller's hourly speeds, which `hours_of_speeds` has taken."""
    speed = pd.DataFrame(speed_ms).sort_index()
    columns = (
        speed.iloc[:, :: 1 + speed.shape[1] // _COLUMNS_TO_JUDGE].to_numpy(float, na_value=np.nan).T
    )
    found = (
        unit_notes(one, "m/s", Origin.FILE, np.isfinite(one).sum() / 24, 100, has_option=False)
        for one in columns
    )
    return [note.about(name) for note in next(filter(None, found), [])]
