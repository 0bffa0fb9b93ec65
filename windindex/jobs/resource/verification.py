"""A computed map against the user's turbines and masts, and its release."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from config.maps import MapJob
from tasks.engine import task
from windindex.errors import InputError
from windindex.formats.gis.map_grid import DEGREES, reproject
from windindex.formats.production.power_curves import read_power_curve
from windindex.formats.production.register import read_register
from windindex.formats.stations.masts import read_masts
from windindex.jobs.resource.exports import picture
from windindex.jobs.resource.tiles import MapPlan, input_files
from windindex.notes import Note, warning
from windindex.resource import figures
from windindex.resource.schemas import MAP_FIELDS, VERIFICATION
from windindex.resource.verification import between_heights
from windindex.store.subjects import Published, publish_subject
from windindex.turbines.curve import TurbineCurve


@task
def read_observations(job: MapJob) -> pd.DataFrame:
    """A row for each mast and turbine, with its place, height and long-term figure."""
    parts = []
    if job.masts:
        masts = read_masts(job.masts).rename(columns={"mean_speed_ms": "observed"})
        parts.append(masts.assign(kind="mast"))
    if job.turbines:
        rows = read_register(job.turbines).turbines.rename(
            columns={"hub_m": "height_m", "normal_year_mwh": "observed"}
        )
        rows["curve"] = rows["curve"].replace("", str(job.curve or ""))
        is_lacking = rows[["latitude", "longitude", "height_m", "observed"]].isna().any(axis=1) | (
            rows["curve"] == ""
        )
        if is_lacking.any():
            raise InputError(
                f"{job.turbines}: turbine {is_lacking.idxmax()} needs latitude, longitude, hub_m, "
                "normal_year_mwh, and a curve column or --curve. Add them."
            )
        parts.append(rows.assign(kind="turbine"))
    rows = (
        pd.concat(parts).rename_axis("name").reset_index() if parts else VERIFICATION.empty_frame()
    )
    for name in rows["name"][rows.duplicated(list(VERIFICATION.key))][:1]:
        raise InputError(f"{job.masts}: has {name} twice at one height. Keep one row.")
    return rows


@task
def verify_map(plan: MapPlan, observations: pd.DataFrame) -> pd.DataFrame:
    if observations.empty:
        return observations
    grid = plan.source.grid
    x, y = reproject(
        DEGREES, grid.crs, observations["longitude"].to_numpy(), observations["latitude"].to_numpy()
    )
    row, column = np.floor((grid.north - y) / grid.step_y), np.floor((x - grid.west) / grid.step_x)
    predicted = np.full(len(observations), np.nan)
    read_curve = functools.cache(read_power_curve)
    for tile, values in plan.results():
        down, across = row - tile.row, column - tile.column
        for at in np.flatnonzero(
            (down >= 0) & (down < tile.height) & (across >= 0) & (across < tile.width)
        ):
            cell = pd.Series(values[:, int(down[at]), int(across[at])].astype(float), plan.names)
            predicted[at] = _predict(
                observations.iloc[at].to_dict(), cell, plan.heights_m, read_curve
            )
    rows = observations.assign(
        predicted=predicted, goodness_pct=100 * observations["observed"] / predicted
    )
    for kind, count in rows.groupby("kind")["predicted"].count().items():
        if not count:
            raise InputError(
                f"No {kind} lies within the map and its heights. Check the positions, and --height."
            )
    return rows


@task
def publish_map(
    data_dir: Path, job: MapJob, plan: MapPlan, fields: pd.DataFrame, verified: pd.DataFrame
) -> Published:
    name, notes = job.out[0].stem, list(plan.source.notes)
    grid, by_field = plan.source.grid, fields.set_index("field")
    if figures.STEEP in by_field.index and (share := by_field["mean"][figures.STEEP]):
        notes.append(
            warning(f"{share:.2%} of the cells are steeper than 0.3, where the flow model fails")
        )
    if lacking := int(np.ptp(fields["cell_count"])):
        notes.append(
            Note(f"{lacking:,} cells lack a height, where the displacement takes it out of range")
        )
    if outside := verified["predicted"].isna().sum():
        notes.append(Note(f"{outside} turbines or masts lie outside the map or its heights"))
    notes.append(
        Note(f"{grid.width:,} × {grid.height:,} cells of {grid.step_x:g}, in {grid.crs[:40]}")
    )
    return publish_subject(
        data_dir,
        "maps",
        name,
        {MAP_FIELDS: fields, VERIFICATION: verified},
        settings=job.model_dump_json(exclude_defaults=True),
        inputs=[*input_files(job), job.turbines, job.masts],
        notes=notes,
        other_files=lambda: {"map.png": picture(plan, name)[0]},
    )


def _predict(
    observation: dict[Any, Any],
    cell: "pd.Series[float]",
    heights_m: list[int],
    read_curve: Callable[[Path], TurbineCurve],
) -> float:
    found = between_heights(cell, heights_m, observation["height_m"])
    if observation["kind"] == "mast":
        return found["mean_speed"]
    # The regional factor is what the map's power density has beyond that of its A and k.
    top = between_heights(cell, heights_m, heights_m[-1])
    factor = (
        top["power_density"]
        / figures.figures(np.array(top["weibull_a"]), np.array(top["weibull_k"]), 1)[-1]
    )
    curve = read_curve(Path(observation["curve"]))
    return float(
        factor
        * figures.yearly_production_mwh(
            np.array(found["weibull_a"]), np.array(found["weibull_k"]), curve
        )
    )
