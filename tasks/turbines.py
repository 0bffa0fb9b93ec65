"""A fleet's fits, with one turbine at a time in each worker's memory."""

import functools
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from config.calibration import TurbineJob
from config.stations import WindFile
from tasks.engine import task
from tasks.parallel import run_each
from tasks.wind_files import read_wind, time_options
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.hourly_production import hourly_means, read_readings
from windindex.formats.power_curves import read_power_curve
from windindex.formats.register import read_register
from windindex.formats.temperature import read_temperature_c
from windindex.grid import cell_centres, nearest_node
from windindex.progress import track
from windindex.store import calibration_tables as schemas
from windindex.store.subjects import Published, publish_subject
from windindex.turbines import fitting, tables
from windindex.turbines.curve import TurbineCurve, air_density
from windindex.turbines.model import Weather

_DAY_CYCLE_SAMPLE = 20
_TURBINES_PER_TASK = 20
_LISTED = ["latitude", "longitude", "capacity_kw", "rotor_m", "hub_m", "region_id"]


@dataclass(frozen=True)
class Turbine:
    """Small enough to send to a worker: its readings and wind wait in scratch files."""

    name: str
    readings: list[Path] = field(default_factory=list)
    listed: dict[str, float] = field(default_factory=dict)
    curve: Path | None = None
    wind: Path | None = None
    error: str | None = None


@task
def stage_fleet(data_dir: Path, job: TurbineJob, scratch: Path) -> tuple[list[Turbine], list[str]]:
    """Each turbine, and the notes. Only one file is in memory at a time."""
    notes: list[str] = []
    found: dict[str, Turbine] = {}
    files = production_files(job)
    for number, path in enumerate(track(files, "Reading production")):
        try:
            for part, readings in enumerate(
                read_readings(path, time_options(job), job.unit, job.only, notes)
            ):
                staged = _stage(readings, scratch / f"readings-{number}-{part}")
                found.setdefault(readings.name, Turbine(readings.name)).readings.append(staged)
        except InputError as error:
            found[path.stem] = Turbine(path.stem, error=str(error))
    if not found:
        raise InputError("The files hold no production figures. Check the export.")
    listing = read_register(job.turbines).turbines if job.turbines else None

    @functools.cache
    def stage_wind(wind: WindFile) -> Path:
        series = read_wind(data_dir, wind, era5_height_m=100)
        temperature_c = read_temperature_c(wind.file, time_options(wind)) if wind.file else None
        remarks = series.notes + ["the wind has no temperature, so 15 °C is used"] * (
            temperature_c is None
        )
        notes.extend(f"wind: {note}" for note in remarks if f"wind: {note}" not in notes)
        hourly = series.on_the_hour()
        if np.isnan(hourly.direction_deg).mean() > 0.5:
            raise InputError(f"{series.source}: has no wind direction. Give a file with it.")
        at_hours = np.full(len(hourly.time_s), 15.0)
        if temperature_c is not None:
            at_hours = np.interp(hourly.time_s, temperature_c.index, temperature_c)
        return _stage((hourly, at_hours), scratch / f"wind-{stage_wind.cache_info().currsize}")

    fleet = []
    for turbine in found.values():
        try:
            if not turbine.error:
                turbine = _with_listing(replace(turbine, curve=job.curve), listing, job)
                turbine = replace(turbine, wind=stage_wind(_wind_of(turbine, job.wind)))
        except InputError as error:
            turbine = replace(turbine, error=str(error))
        fleet.append(turbine)
    return fleet, notes


def production_files(job: TurbineJob) -> list[Path]:
    listed = [sorted(path.glob("[!.~]*")) if path.is_dir() else [path] for path in job.production]
    return [path for paths in listed for path in paths if not path.is_dir()]


@task
def fit_day_cycle(fleet: list[Turbine]) -> Floats:
    """The mean of an even sample of the turbines' own cycles."""
    sound = [turbine for turbine in fleet if not turbine.error]
    sample = sound[:: -(-len(sound) // _DAY_CYCLE_SAMPLE) or 1]
    cycles = [
        one for one in run_each(_own_day_cycle, sample, "Fitting the day cycle") if one is not None
    ]
    return np.asarray(np.mean(cycles, axis=0)) if cycles else np.zeros(12)


@task
def fit_fleet(fleet: list[Turbine], day_cycle: Floats, scheduler: str | None) -> list[pd.DataFrame]:
    """The tables of quality, parameters, months and full availability."""
    results = run_each(
        functools.partial(_fit, day_cycle), fleet, "Fitting turbines", scheduler, _TURBINES_PER_TASK
    )
    quality, *others = _joined(results)
    if quality["error"].notna().all():
        others_failed = f" The other {len(quality) - 1} failed too." * (len(quality) > 1)
        raise InputError(
            f"Turbine {quality['turbine'].iloc[0]}: {quality['error'].iloc[0]}{others_failed}"
        )
    return [quality, *others]


@task
def publish_fleet(
    data_dir: Path, job: TurbineJob, frames: list[pd.DataFrame], day_cycle: Floats, notes: list[str]
) -> Published:
    quality, parameters, months, full_availability = frames

    def pictures() -> dict[str, bytes]:
        from windindex.plots.calibration import turbine_months

        return {"months.png": turbine_months(job.name, months)}

    rejected = quality.dropna(subset="error")[["turbine", "error"]].to_numpy()
    if lagging := (quality[["winter_lag_hours", "summer_lag_hours"]].abs() > 0).any(axis=1).sum():
        notes = [*notes, f"WARNING: the clock of {lagging} turbines is off; the fit allows for it"]
    return publish_subject(
        data_dir,
        "turbines",
        job.name,
        {
            schemas.TURBINE_QUALITY: quality,
            schemas.TURBINE_PARAMETERS: parameters,
            schemas.DAY_CYCLE: tables.day_cycle_table(day_cycle),
            schemas.TURBINE_MONTHS: months,
            schemas.FULL_AVAILABILITY: full_availability,
        },
        settings=job.model_dump_json(exclude_defaults=True),
        inputs=[
            *filter(Path.exists, production_files(job)),
            job.turbines,
            job.curve,
            job.wind.file,
        ],
        notes=notes + [f"WARNING: rejected {name}: {error}" for name, error in rejected],
        other_files=pictures,
    )


def _stage(content: object, path: Path) -> Path:
    path.write_bytes(pickle.dumps(content))
    return path


def _with_listing(turbine: Turbine, listing: pd.DataFrame | None, job: TurbineJob) -> Turbine:
    if listing is None:
        return turbine
    if turbine.name not in listing.index:
        raise InputError(f"it is not in {job.turbines}. Add it there, under that id.")
    row = listing.loc[[turbine.name]].iloc[0].to_dict()
    curve = row.pop("curve")
    return replace(
        turbine,
        listed={str(k): v for k, v in row.items()},
        curve=Path(curve) if curve else turbine.curve,
    )


def _wind_of(turbine: Turbine, wind: WindFile) -> WindFile:
    if wind.file or wind.at:
        return wind
    position = turbine.listed.get("latitude", np.nan), turbine.listed.get("longitude", np.nan)
    if not (abs(position[0]) <= 90 and abs(position[1]) <= 360):
        raise InputError("it has no position. Give --turbines with one, or --at, or --wind.")
    latitude, longitude = cell_centres(nearest_node(position))
    return WindFile(at=(float(latitude), float(longitude)))


def _screen(turbine: Turbine) -> tuple[fitting.Screened, TurbineCurve | None, Weather]:
    if turbine.error or not turbine.wind:
        raise InputError(turbine.error)
    curve = read_power_curve(turbine.curve) if turbine.curve else None
    rated_kw = turbine.listed.get("capacity_kw", np.nan)
    if curve and np.isnan(rated_kw):
        rated_kw = curve.power_kw.max()
    hours, power_kw = hourly_means(
        [pickle.loads(path.read_bytes()) for path in turbine.readings], rated_kw
    )
    if 0 < power_kw.max() < 0.3 * rated_kw:
        raise InputError(
            f"it never passes {power_kw.max():g} of its {rated_kw:g} kW. Check --unit."
        )
    series, temperature_c = pickle.loads(turbine.wind.read_bytes())
    elevation_m = np.nansum([turbine.listed.get(name, 0) for name in ("elevation_m", "hub_m")])
    weather = Weather.of(series, air_density(temperature_c, float(elevation_m)))
    return fitting.screen(hours, power_kw, weather, curve), curve, weather


def _own_day_cycle(turbine: Turbine) -> Floats | None:
    try:
        return fitting.own_day_cycle(*_screen(turbine)[:2])
    except (InputError, ValueError):
        return None  # The fit meets the same fault, and reports it.


def _fit(day_cycle: Floats, turbine: Turbine) -> list[pd.DataFrame]:
    row: dict[str, object] = {column.name: np.nan for column in schemas.TURBINE_QUALITY.columns}
    row |= {name: turbine.listed.get(name, np.nan) for name in _LISTED}
    row |= {
        "turbine": turbine.name,
        "error": None,
        "is_offshore": bool(turbine.listed.get("is_offshore")),
    }
    try:
        screened, curve, weather = _screen(turbine)
        fitted = fitting.fit_turbine(screened, curve, day_cycle, weather)
    except (InputError, ValueError) as error:
        return [pd.DataFrame([row | {"error": str(error)}])]
    parts = [
        tables.parameter_table(fitted.model),
        fitted.months,
        fitted.full_availability[["month", "calculated_mwh"]],
    ]
    return [
        pd.DataFrame([row | fitted.quality]),
        *(part.assign(turbine=turbine.name) for part in parts),
    ]


def _joined(results: Iterator[list[pd.DataFrame]]) -> list[pd.DataFrame]:
    """Joins as it goes, since thousands of small frames weigh far more than their rows."""
    parts: list[list[pd.DataFrame]] = [[], [], [], []]
    for frames in results:
        for held, frame in zip(parts, frames, strict=False):
            held[:] = (
                [*held, frame] if len(held) < 50 else [pd.concat([*held, frame], ignore_index=True)]
            )
    return [pd.concat(held or [pd.DataFrame()], ignore_index=True) for held in parts]
