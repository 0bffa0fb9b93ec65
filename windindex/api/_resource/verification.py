"""A computed map against the user's turbines and masts, and the notes on it."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.api._resource.terrain import LibSource
from windindex.api._resource.tiles import MapPlan
from windindex.arrays import Floats
from windindex.calibration.reference_index import fixed_panel
from windindex.errors import InputError
from windindex.formats.gis.map_grid import DEGREES, reproject
from windindex.formats.production.power_curves import read_power_curve
from windindex.formats.production.register import read_register
from windindex.formats.stations.masts import read_masts
from windindex.notes import Note, warning
from windindex.resource import figures
from windindex.resource.schemas import VERIFICATION
from windindex.resource.verification import between_heights, normal_years, predicted_production_mwh
from windindex.turbines.curve import generic_curve


def read_observations(
    masts: Path | None, turbines: Path | None, curve: Path | None, reference_years: tuple[int, int]
) -> pd.DataFrame:
    """A row for each mast and turbine, with its place, height and long-term figure.

    `attrs["notes"]` tells how they were read.
    """
    notes: list[Note] = []
    parts = []
    if masts:
        rows = read_masts(masts).rename(columns={"mean_speed_ms": "observed"})
        parts.append(rows.assign(kind="mast"))
    if turbines:
        parts.append(_read_turbines(turbines, curve, reference_years, notes).assign(kind="turbine"))
    if not parts:
        return VERIFICATION.empty_frame()
    rows = pd.concat(parts).rename_axis("name").reset_index()
    if (is_repeat := rows.duplicated(list(VERIFICATION.key))).any():
        name = rows["name"][is_repeat].iloc[0]
        raise InputError(f"{masts}: has {name} twice at one height. Keep one row.")
    rows.attrs["notes"] = list(map(str, notes))
    return rows


def _read_turbines(
    path: Path, curve: Path | None, reference_years: tuple[int, int], notes: list[Note]
) -> pd.DataFrame:
    register = read_register(path)
    rows = register.turbines.rename(columns={"hub_m": "height_m", "normal_year_mwh": "observed"})
    rows["curve"] = rows["curve"].replace("", str(curve or ""))
    is_register = rows["observed"].isna().all() and not register.yearly_kwh.empty
    if is_register:
        panel = fixed_panel(register.yearly_kwh[~rows["is_offshore"]], reference_years)
        if panel.empty:
            raise InputError(
                f"{path}: no turbine ran all through the reference period, so its years cannot be "
                "corrected for wind. Add a column normal_year_mwh, or change [reference]."
            )
        index_pct = panel.set_index("year")["index_pct"]
        rows["observed"] = normal_years(register.yearly_kwh, index_pct) / 1000
        notes.append(
            Note("the turbines' years are corrected for wind by the register's median turbine")
        )
    has_size = (rows[["capacity_kw", "rotor_m"]] > 0).all(axis=1)
    is_lacking = rows[["latitude", "longitude", "height_m", "observed"]].isna().any(axis=1)
    is_lacking |= (rows["curve"] == "") & ~has_size
    if is_lacking.all() or (is_lacking.any() and not is_register):
        raise InputError(
            say(
                "{path}: turbine {name} needs latitude, longitude, hub_m and normal_year_mwh, and "
                "capacity_kw with rotor_m, or a curve column or <curve>. Add them.",
                path=path,
                name=is_lacking.idxmax(),
            )
        )
    if count := is_lacking.sum():
        notes.append(
            Note(
                say(
                    "left out {count:,} turbines that lack a position, a size or two whole years",
                    count=count,
                )
            )
        )
    if count := (rows["curve"][~is_lacking] == "").sum():
        notes.append(Note(say("{count:,} turbines have a generic power curve", count=count)))
    notes.append(Note("the predicted production has no wake or other losses"))
    return rows[~is_lacking]


def verify_map(plan: MapPlan, observations: pd.DataFrame) -> pd.DataFrame:
    """Add what the map predicts for each observation. It is NaN outside the map or its heights."""
    if observations.empty:
        return observations
    grid = plan.source.grid
    x, y = reproject(DEGREES, grid.crs, *observations[["longitude", "latitude"]].to_numpy().T)
    predicted = np.full(len(observations), np.nan)
    read_curve, sized_curve = functools.cache(read_power_curve), functools.cache(generic_curve)
    sites = observations.to_dict("records")
    for tile, values in plan.results():
        row, column, is_inside = grid.part(tile).locate(x, y)
        thinning: Floats = np.ones(len(row))
        if isinstance(plan.source, LibSource) and is_inside.any():
            thinning = plan.source.speed_factor_for_density(grid.part(tile))[row, column]
        found = zip(np.flatnonzero(is_inside), values[:, row, column].T, thinning, strict=True)
        for at, fields, speed_factor in found:
            cell, site = dict(zip(plan.names, fields.tolist(), strict=True)), sites[at]
            place = cell, plan.heights_m, site["height_m"]
            if site["kind"] == "mast":
                predicted[at] = between_heights(*place)["mean_speed"]
                continue
            size = site["capacity_kw"], site["rotor_m"]
            curve = read_curve(Path(site["curve"])) if site["curve"] else sized_curve(*size)
            thin = replace(curve, speed_ms=curve.speed_ms / speed_factor)
            predicted[at] = predicted_production_mwh(*place, thin)
    rows = observations.assign(predicted=predicted)
    rows["goodness_pct"] = 100 * rows["observed"] / predicted
    for kind, count in rows.groupby("kind")["predicted"].count().items():
        if not count:
            raise InputError(
                say(
                    "No {kind} lies within the map and its heights. Check the positions, and "
                    "<heights>.",
                    kind=kind,
                )
            )
    return rows


def map_notes(plan: MapPlan, fields: pd.DataFrame, verified: pd.DataFrame) -> list[Note]:
    """What the user should know about a computed map and its verification."""
    grid, notes = (
        plan.source.grid,
        [*plan.source.notes, *map(Note.parse, verified.attrs.get("notes", []))],
    )
    if share := fields.set_index("field")["mean"].get(figures.STEEP):
        text = say(
            "{steep_pct:.2f}% of the cells are steeper than 0.3, where the flow model fails",
            steep_pct=100 * share,
        )
        notes.append(warning(text))
    if isinstance(plan.source, LibSource):
        notes += plan.source.ruggedness_notes(fields.set_index("field")["highest"][figures.RIX])
    if lacking := int(np.ptp(fields["cell_count"])):
        text = say(
            "{count:,} cells lack a height, where the displacement takes it out of range",
            count=lacking,
        )
        notes.append(Note(text))
    if outside := verified["predicted"].isna().sum():
        notes.append(
            Note(
                say(
                    "{outside} turbines or masts lie outside the map or its heights",
                    outside=outside,
                )
            )
        )
    size = f"{grid.width:,} × {grid.height:,} cells of {grid.step_x:g}, in {grid.crs[:40]}"
    return [*notes, Note(size)]
