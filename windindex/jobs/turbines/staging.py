"""A fleet's files, read one at a time and laid out turbine by turbine in scratch files."""

import functools
import pickle
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.api._jobs import HubWindFile, TurbineJob
from windindex.api._wind import read_second_file
from windindex.errors import InputError, require_extra
from windindex.formats.production.hourly import read_readings
from windindex.formats.production.register import read_register
from windindex.formats.stations.temperature import read_temperature_c
from windindex.formats.tables.table import plain_label
from windindex.notes import Note, warning
from windindex.progress import track
from windindex.wind.grid import cell_centres, nearest_node


@dataclass(frozen=True)
class Turbine:
    """Small enough to send to a worker: its readings and wind wait in scratch files."""

    name: str
    readings: list[Path] = field(default_factory=list)
    listed: dict[str, float] = field(default_factory=dict)
    curve: Path | None = None
    wind: Path | None = None
    error: str | None = None
    speed_ups: tuple[float, ...] = ()
    """With the ground, the hub's speed over the wind's in each sector."""


def stage_turbines(
    data_dir: Path, job: TurbineJob, scratch: Path
) -> tuple[list[Turbine], list[Note]]:
    """Each turbine, and the notes. Only one file is in memory at a time."""
    notes: list[Note] = []
    found: dict[str, Turbine] = {}
    for number, path in enumerate(track(production_files(job.production), "Reading production")):
        try:
            read = read_readings(path, job.time, job.unit, job.only, notes)
            for part, (name, readings) in enumerate(read):
                turbine = found.setdefault(name, Turbine(name))
                if isinstance(readings, InputError):
                    found[name] = replace(turbine, error=str(readings))
                else:
                    turbine.readings.append(_stage(readings, scratch / f"readings-{number}-{part}"))
        except InputError as error:
            found[path.stem] = Turbine(path.stem, error=str(error))
    if not found:
        raise InputError("The files hold no production figures. Check the export.")
    listing = None
    if job.turbines:
        register = read_register(job.turbines)
        listing = register.turbines
        notes += register.notes

    @functools.cache
    def stage_wind(wind: HubWindFile) -> Path:
        series = read_second_file(data_dir, wind, "wind")
        temperature_c = None
        # In a file of several stations, an hour's first temperature may be another station's.
        if wind.file and not wind.station:
            temperature_c = read_temperature_c(wind.file, wind.time)
        remarks = list(series.notes)
        if temperature_c is None:
            remarks.append(Note("no temperature is read with the wind, so 15 °C is used"))
        notes.extend(note.about("wind") for note in remarks if note.about("wind") not in notes)
        hourly = series.on_the_hour()
        if np.isnan(hourly.direction_deg).mean() > 0.5:
            raise InputError(f"{series.source}: has no wind direction. Give a file with it.")
        if len(hourly.time_s) < 0.95 * np.ptp(hourly.time_s) / 3600:
            notes.append(
                warning(
                    say(
                        "{source} lacks many hours, and a month needs 95 % of them to be "
                        "calculated in full",
                        source=series.source,
                    )
                )
            )
        at_hours = np.full(len(hourly.time_s), 15.0)
        if temperature_c is not None:
            at_hours = np.interp(hourly.time_s, temperature_c.index, temperature_c)
        return _stage((hourly, at_hours), scratch / f"wind-{stage_wind.cache_info().currsize}")

    fleet, hub_wind = [], HubWindFile(**dict(job.wind))
    for turbine in found.values():
        try:
            if not turbine.error:
                turbine = _with_listing(replace(turbine, curve=job.curve), listing, job)
                turbine = replace(turbine, wind=stage_wind(_wind_of(turbine, hub_wind)))
        except InputError as error:
            turbine = replace(turbine, error=str(error))
        fleet.append(turbine)
    if job.roughness is not None:
        fleet = _on_the_ground(fleet, job, scratch, notes)
    return fleet, notes


def _on_the_ground(
    fleet: list[Turbine], job: TurbineJob, scratch: Path, notes: list[Note]
) -> list[Turbine]:
    """With the flow model's factors. The turbines that share a wind share a map."""
    require_extra("gis", "pyogrio", "pyproj", "rasterio", "shapely")
    from windindex.api._resource._hubs import speed_ups

    found = {turbine.name: turbine for turbine in fleet}
    lacking = "it lacks a position and a hub_m on the ground that is given. Check <turbines>."
    for wind in track(sorted({one.wind for one in fleet if one.wind}), "Modelling the ground"):
        own = [one for one in fleet if one.wind == wind and not one.error]
        found |= {one.name: replace(one, error=say(lacking)) for one in own}
        hubs = pd.DataFrame([one.listed for one in own], [one.name for one in own])
        hubs = hubs.reindex(columns=["latitude", "longitude", "hub_m"]).dropna()
        if hubs.empty:
            continue
        (work := scratch / f"ground-{wind.name}").mkdir()
        try:
            factors, at_hubs = speed_ups(
                pickle.loads(wind.read_bytes())[0], job.wind.at, job, hubs, work
            )
        except InputError as error:
            found |= {one.name: replace(one, error=str(error)) for one in own}
            continue
        notes += [note for note in at_hubs.notes if note not in notes]
        for at in np.flatnonzero(at_hubs.is_known).tolist():
            turbine = found[hubs.index[at]]
            elevation = {"elevation_m": at_hubs.elevation_m[at]} if job.elevation else {}
            listed = turbine.listed | elevation
            found[turbine.name] = replace(
                turbine, error=None, listed=listed, speed_ups=tuple(factors[at])
            )
    return list(found.values())


def production_files(given: tuple[Path, ...]) -> list[Path]:
    listed = [sorted(path.glob("[!.~]*")) if path.is_dir() else [path] for path in given]
    return [path for paths in listed for path in paths if not path.is_dir()]


def _stage(content: object, path: Path) -> Path:
    path.write_bytes(pickle.dumps(content))
    return path


def _with_listing(turbine: Turbine, listing: pd.DataFrame | None, job: TurbineJob) -> Turbine:
    if listing is None:
        return turbine
    rows = listing[listing.index == turbine.name]
    if rows.empty:
        rows = listing[listing.index.map(plain_label) == plain_label(turbine.name)]
    if len(rows) != 1:
        raise InputError(f"it is not in {job.turbines}. Add it there, under that id.")
    row = rows.iloc[0].to_dict()
    curve = row.pop("curve")
    return replace(
        turbine,
        listed={str(k): v for k, v in row.items()},
        curve=Path(curve) if curve else turbine.curve,
    )


def _wind_of(turbine: Turbine, wind: HubWindFile) -> HubWindFile:
    if wind.file or wind.at:
        return wind
    position = turbine.listed.get("latitude", np.nan), turbine.listed.get("longitude", np.nan)
    if not (abs(position[0]) <= 90 and abs(position[1]) <= 360):
        raise InputError(say("it has no position. Give <turbines> with one, or <at>, or <wind>."))
    latitude, longitude = cell_centres(nearest_node(position))
    return HubWindFile.model_validate({"at": (float(latitude), float(longitude))})
