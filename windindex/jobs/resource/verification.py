"""A computed map against the user's turbines and masts, and the notes on it."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.errors import InputError
from windindex.formats.gis.map_grid import DEGREES, reproject
from windindex.formats.production.power_curves import read_power_curve
from windindex.formats.production.register import read_register
from windindex.formats.stations.masts import read_masts
from windindex.jobs.resource.terrain import LibSource
from windindex.jobs.resource.tiles import MapPlan
from windindex.notes import Note, warning
from windindex.resource import figures
from windindex.resource.schemas import VERIFICATION
from windindex.resource.verification import between_heights, predicted_production_mwh


def read_observations(
    masts: Path | None, turbines: Path | None, curve: Path | None
) -> pd.DataFrame:
    """A row for each mast and turbine, with its place, height and long-term figure."""
    parts = []
    if masts:
        rows = read_masts(masts).rename(columns={"mean_speed_ms": "observed"})
        parts.append(rows.assign(kind="mast"))
    if turbines:
        names = {"hub_m": "height_m", "normal_year_mwh": "observed"}
        rows = read_register(turbines).turbines.rename(columns=names)
        rows["curve"] = rows["curve"].replace("", str(curve or ""))
        needed = rows[["latitude", "longitude", "height_m", "observed"]]
        is_lacking = needed.isna().any(axis=1) | (rows["curve"] == "")
        if is_lacking.any():
            raise InputError(
                f"{turbines}: turbine {is_lacking.idxmax()} needs latitude, longitude, hub_m, "
                "normal_year_mwh, and a curve column or --curve. Add them."
            )
        parts.append(rows.assign(kind="turbine"))
    if not parts:
        return VERIFICATION.empty_frame()
    rows = pd.concat(parts).rename_axis("name").reset_index()
    if (is_repeat := rows.duplicated(list(VERIFICATION.key))).any():
        name = rows["name"][is_repeat].iloc[0]
        raise InputError(f"{masts}: has {name} twice at one height. Keep one row.")
    return rows


def verify_map(plan: MapPlan, observations: pd.DataFrame) -> pd.DataFrame:
    """Add what the map predicts for each observation. It is NaN outside the map or its heights."""
    if observations.empty:
        return observations
    grid = plan.source.grid
    x, y = reproject(DEGREES, grid.crs, *observations[["longitude", "latitude"]].to_numpy().T)
    predicted = np.full(len(observations), np.nan)
    read_curve = functools.cache(read_power_curve)
    for tile, values in plan.results():
        row, column, is_inside = grid.part(tile).locate(x, y)
        for at, fields in zip(np.flatnonzero(is_inside), values[:, row, column].T, strict=True):
            cell, site = pd.Series(fields.astype(float), plan.names), observations.iloc[at]
            place = cell, plan.heights_m, site["height_m"]
            if site["kind"] == "mast":
                predicted[at] = between_heights(*place)["mean_speed"]
            else:
                predicted[at] = predicted_production_mwh(*place, read_curve(Path(site["curve"])))
    rows = observations.assign(predicted=predicted)
    rows["goodness_pct"] = 100 * rows["observed"] / predicted
    for kind, count in rows.groupby("kind")["predicted"].count().items():
        if not count:
            raise InputError(
                f"No {kind} lies within the map and its heights. Check the positions, and --height."
            )
    return rows


def map_notes(plan: MapPlan, fields: pd.DataFrame, verified: pd.DataFrame) -> list[Note]:
    """What the user should know about a computed map and its verification."""
    grid, notes = plan.source.grid, list(plan.source.notes)
    if share := fields.set_index("field")["mean"].get(figures.STEEP):
        text = f"{share:.2%} of the cells are steeper than 0.3, where the flow model fails"
        notes.append(warning(text))
    if isinstance(plan.source, LibSource):
        notes += plan.source.ruggedness_notes(fields.set_index("field")["highest"][figures.RIX])
    if lacking := int(np.ptp(fields["cell_count"])):
        text = f"{lacking:,} cells lack a height, where the displacement takes it out of range"
        notes.append(Note(text))
    if outside := verified["predicted"].isna().sum():
        notes.append(Note(f"{outside} turbines or masts lie outside the map or its heights"))
    size = f"{grid.width:,} × {grid.height:,} cells of {grid.step_x:g}, in {grid.crs[:40]}"
    return [*notes, Note(size)]
