"""A fleet's fits, with one turbine at a time in each worker's memory."""

import functools
import pickle
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.api._batches import Cluster, run_each
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.production.hourly import hourly_means
from windindex.formats.production.power_curves import read_power_curve
from windindex.jobs.turbines.staging import Turbine
from windindex.notes import Note, warning
from windindex.store.subjects import Published, publish_subject
from windindex.turbines import fitting, schemas
from windindex.turbines.curve import TurbineCurve, air_density
from windindex.turbines.model import Weather

_DAY_CYCLE_SAMPLE = 20
_TURBINES_PER_TASK = 20
_LISTED = ["latitude", "longitude", "capacity_kw", "rotor_m", "hub_m", "region_id"]


def fit_day_cycle(fleet: list[Turbine]) -> Floats:
    """The mean of an even sample of the turbines' own cycles."""
    sound = [turbine for turbine in fleet if not turbine.error]
    sample = sound[:: -(-len(sound) // _DAY_CYCLE_SAMPLE) or 1]
    cycles = [
        one for one in run_each(_own_day_cycle, sample, "Fitting the day cycle") if one is not None
    ]
    return np.asarray(np.mean(cycles, axis=0)) if cycles else np.zeros(12)


def fit_fleet(
    fleet: list[Turbine], day_cycle: Floats, cluster: Cluster | None
) -> list[pd.DataFrame]:
    """The tables of quality, parameters, months and full availability."""
    results = run_each(
        functools.partial(_fit, day_cycle),
        fleet,
        "Fitting turbines",
        cluster,
        _TURBINES_PER_TASK,
    )
    quality, *others = _joined(results)
    if quality["error"].notna().all():
        others_failed = f" The other {len(quality) - 1} failed too." * (len(quality) > 1)
        raise InputError(
            f"Turbine {quality['turbine'].iloc[0]}: {quality['error'].iloc[0]}{others_failed}"
        )
    return [quality, *others]


def publish_fleet(
    data_dir: Path,
    name: str,
    frames: list[pd.DataFrame],
    day_cycle: Floats,
    notes: list[Note],
    settings: str,
    inputs: list[Path | None],
) -> Published:
    quality, parameters, months, full_availability = frames

    def pictures() -> dict[str, bytes]:
        from windindex.report.plots.turbines import turbine_months

        return {"months.png": turbine_months(name, months)}

    rejected = quality.dropna(subset="error")[["turbine", "error"]].to_numpy()
    if lagging := (quality[["winter_lag_hours", "summer_lag_hours"]].abs() > 0).any(axis=1).sum():
        notes = [
            *notes,
            warning(
                say(
                    "the clock of {lagging} turbines is off; the fit allows for it", lagging=lagging
                )
            ),
        ]
    return publish_subject(
        data_dir,
        "turbines",
        name,
        {
            schemas.TURBINE_QUALITY: quality,
            schemas.TURBINE_PARAMETERS: parameters,
            schemas.DAY_CYCLE: fitting.day_cycle_table(day_cycle),
            schemas.TURBINE_MONTHS: months,
            schemas.FULL_AVAILABILITY: full_availability,
        },
        settings=settings,
        inputs=inputs,
        notes=notes
        + [
            warning(say("rejected {name}: {error}", name=name, error=error))
            for name, error in rejected
        ],
        other_files=pictures,
    )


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
            say(
                "it never passes {highest_kw:g} of its {rated_kw:g} kW. Check <unit>.",
                highest_kw=power_kw.max(),
                rated_kw=rated_kw,
            )
        )
    series, temperature_c = pickle.loads(turbine.wind.read_bytes())
    if count := len(turbine.speed_ups):
        centres_deg = 360 / count * np.arange(count)
        factors = np.interp(series.direction_deg, centres_deg, turbine.speed_ups, period=360)
        factors = np.where(np.isnan(series.direction_deg), np.mean(turbine.speed_ups), factors)
        series = replace(series, speed_ms=series.speed_ms * factors)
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
        fitting.parameter_table(fitted.model),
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
