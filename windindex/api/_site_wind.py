"""A site's hourly wind, from files, the archive's chunks or a caller's table."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import joined, say
from windindex.api._era5 import (
    flat_month_notes,
    hours_of_chunk,
    hours_of_speeds,
    merge_files,
    notes_on_speeds,
    wind_months,
)
from windindex.api.checks import by_utc_time
from windindex.arrays import Floats
from windindex.errors import InputError, without_controls
from windindex.index._months import Hours
from windindex.index.method import GapRule
from windindex.notes import Level, Note, warning
from windindex.production.site_index import (
    LONG_TERM_YEARS,
    MIN_YEARS,
    SiteWind,
)
from windindex.store.chunk import Chunk
from windindex.wind.grid import (
    Point,
    cell_ids,
    describe_point,
    find_cell,
    nearest_node,
)
from windindex.wind.hourly import WIND_VARIABLES, Era5Status
from windindex.wind.months import describe_months, hours_in, month_range
from windindex.wind.series import direction_of


def wind_from_files(files: Sequence[Path], at: Point, height_m: float, gaps: GapRule) -> SiteWind:
    """Nothing is stored, so a file that was placed by hand cannot reach the regional index."""
    notes: list[Note] = []
    chunks = merge_files(list(files), list(WIND_VARIABLES), [at], at, notes)
    for note in notes:
        if note.level is Level.INFO:
            logging.getLogger(__name__).info(without_controls(note.text))
    if not any({"u100", "v100"} <= chunk.values_ms.keys() for chunk in chunks.values()):
        raise InputError(f"{files[0]}: has no u100 and v100. Download the 100 m wind.")
    cells = np.unique(np.concatenate([chunk.cells for chunk in chunks.values()]))
    wind = wind_from_chunks(chunks, find_cell(at, cells) or nearest_node(at), height_m, gaps)
    warnings = [note for note in notes if note.level is Level.WARNING]
    return replace(wind, notes=[*warnings, *wind.notes])


def wind_from_chunks(
    chunks: Mapping[pd.Period, Chunk], cell: int, height_m: float, gaps: GapRule
) -> SiteWind:
    """At `height_m` if 10 m wind lets that keep every month, and else at 100 m."""
    own = {month: chunk.select(np.array([cell])) for month, chunk in chunks.items()}

    def at_height(height_m: float) -> SiteWind:
        hours = {month: hours_of_chunk(chunk, height_m) for month, chunk in own.items()}
        return _complete_months(hours, cell, height_m, gaps, direction_deg)

    def direction_deg(month: pd.Period) -> Floats:
        return direction_of(*(own[month].values_ms[name][0] for name in ("u100", "v100")))

    at_100_m = at_height(100)
    if height_m >= 100:
        return at_100_m
    lower = at_height(height_m)
    return lower if len(lower.months) >= len(at_100_m.months) else at_100_m


def wind_from_speeds(
    given: "pd.Series[float] | pd.DataFrame", at: Point, gaps: GapRule, name: str = "era5"
) -> SiteWind:
    """Of a table from `read_era5`, the column whose cell holds the site.

    A table like that of `read_station` gives the directions too.
    """
    speed, cell, directions = pd.DataFrame(given), nearest_node(at), None
    if list(speed.columns) == ["wind_speed_ms", "wind_direction_deg"]:
        directions = by_utc_time(speed["wind_direction_deg"], name).astype(float)
        speed = speed[["wind_speed_ms"]]
    if speed.columns.names == ["latitude", "longitude"]:
        centres = (
            speed.columns.to_frame().apply(pd.to_numeric, errors="coerce").astype(float).to_numpy()
        )
        if not np.isnan(centres).any():
            cells = cell_ids(*centres.T)
            if (found := find_cell(at, cells)) is None:
                raise InputError(
                    f"{name} has no cell at {describe_point(at)}. Latitude comes first."
                )
            speed, cell = speed.loc[:, cells == found], found
    if speed.shape[1] != 1:
        raise InputError(f"{name} has {speed.shape[1]} columns. Give the one of speeds at 100 m.")

    def direction_deg(month: pd.Period) -> Floats:
        assert directions is not None
        times = pd.date_range(month.start_time, periods=hours_in(month), freq="h", tz="UTC")
        return directions.reindex(times).to_numpy()

    hours = hours_of_speeds(speed, name)
    wind = _complete_months(hours, cell, 100, gaps, None if directions is None else direction_deg)
    return replace(wind, notes=[*notes_on_speeds(speed, name), *wind.notes])


def _complete_months(
    hours: Mapping[pd.Period, Hours],
    cell: int,
    height_m: float,
    gaps: GapRule,
    direction_deg: Callable[[pd.Period], Floats] | None,
) -> SiteWind:
    every = wind_months(hours, height_m, gaps)
    complete = {month: one for month, one in every.items() if one.is_complete[0]}
    rows = [
        (one.mean_wind_speed_ms[0], one.hours_missing[0], Era5Status(one.status[0]).label)
        for one in complete.values()
    ]
    months = pd.PeriodIndex(list(complete), freq="M", name="month")
    table = pd.DataFrame(rows, months, ["mean_wind_speed_ms", "hours_filled", "era5_status"])
    speeds_ms = [one.speed_ms[0] for one in complete.values()]
    directions_deg = list(map(direction_deg, complete)) if direction_deg else []
    if all(np.isnan(one).all() for one in directions_deg):
        directions_deg = []
    return SiteWind(cell, height_m, speeds_ms, table, flat_month_notes(every), directions_deg)


def judge_wind(at: Point, hub_m: float, wind: SiteWind) -> list[Note]:
    years, months, notes = wind.long_term_years, wind.months.index, []
    if wind.chosen_years and (
        absent := {*range(wind.chosen_years[0], wind.chosen_years[1] + 1)} - {*years}
    ):
        text = say(
            "the wind lacks {count} of the years in <long_term>, from {first} on",
            count=len(absent),
            first=min(absent),
        )
        notes.append(warning(text))
    if wind.chosen_years and len(years) < MIN_YEARS <= len(wind.whole_years):
        raise InputError(
            say(
                "<long_term> holds {count} whole years of the wind, but needs {least}. Choose "
                "among {first} to {last}.",
                count=len(years),
                least=MIN_YEARS,
                first=wind.whole_years[0],
                last=wind.whole_years[-1],
            )
        )
    if len(years) < MIN_YEARS:
        raise InputError(
            say(
                "ERA5 at {place} has {count} whole calendar years (complete months: {months}), "
                "but a long term needs {least}, and should have {advised}. Give more with "
                "<era5>[, or use <download>].{doubts}",
                doubts=joined([say(" Note: {note}.", note=one.text) for one in wind.notes], ""),
                place=describe_point(at),
                count=len(years),
                months=describe_months(months) or "none",
                least=MIN_YEARS,
                advised=LONG_TERM_YEARS,
            )
        )
    if len(years) < LONG_TERM_YEARS:
        notes.append(
            warning(
                say(
                    "the long term has only {count} whole years, from {first} to {last}; "
                    "{advised} are advised",
                    count=len(years),
                    first=years[0],
                    last=years[-1],
                    advised=LONG_TERM_YEARS,
                )
            )
        )
    if lacking := describe_months(set(month_range(months[0], months[-1])) - set(months)):
        notes.append(warning(say("too many hours of ERA5 are missing in {months}", months=lacking)))
    if hub_m != wind.height_m:
        notes.append(
            Note(
                say(
                    "the wind is taken at {height_m:g} m, and scaled to the hub at {hub_m:g} m",
                    height_m=wind.height_m,
                    hub_m=hub_m,
                )
            )
        )
    if (wind.months["era5_status"] == "synthetic").any():
        notes.append(warning("the wind is SYNTHETIC, and describes no real place"))
    return notes
