"""The regions' scales and seasonal factors against a reference index."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.calibration import schemas
from windindex.calibration.region_report import RegionReport, ScaleTrials
from windindex.calibration.regions import TRIAL_SCALES
from windindex.errors import InputError
from windindex.formats.production.index_file import read_index_file
from windindex.index.completeness import require_heights
from windindex.index.method import IndexMethod, Series, series_keys
from windindex.jobs.calibration.metered import metered_credit, metered_reference
from windindex.jobs.index.points import PointMonths, require_cells
from windindex.notes import Note, warning
from windindex.store.archive import Archive
from windindex.store.subjects import Published, publish_subject
from windindex.wind.grid import (
    ERA5_STEP_DEG,
    Point,
    cell_centres,
    cell_ids,
    cells_by_centre,
    tiles_of,
)
from windindex.wind.months import describe_months, parse_month

SHIPPED_NAME = "metered_denmark"

SettingsWriter = Callable[[dict[tuple[int, str], float], dict[str, list[float]]], str]
"""Takes the fitted scales and seasonal factors, and gives a whole settings file."""


def read_reference(
    path: Path,
    method: IndexMethod,
    regions: list[int],
    first_month: str | None,
    last_month: str | None,
) -> pd.DataFrame:
    rows = read_index_file(path)
    names = {one.key[1].lower(): one.key[1] for one in method.series}
    rows["turbine_class"] = rows["turbine_class"].map(lambda name: names.get(name.lower(), name))
    known = [one.key for one in method.series]
    rows = rows[rows["region_id"].isin(regions)] if regions else rows
    if unknown := series_keys(rows) - set(known):
        region_id, name = min(unknown)
        raise InputError(
            say(
                "{path}: has region {region_id} with class {name!r}, which the settings lack. "
                "They have {listed}. Add it, or choose with <regions>.",
                path=path,
                region_id=region_id,
                name=name,
                listed=", ".join((f"{a} {b}" for a, b in known)),
            )
        )
    rows = _between(rows, first_month, last_month)
    if rows.empty:
        raise InputError(
            say(
                "{path}: has no rows within <regions>, <first_month> and <last_month>. Widen them.",
                path=path,
            )
        )
    return rows


def read_shipped_reference(
    data_dir: Path, method: IndexMethod, first_month: str | None, last_month: str | None
) -> pd.DataFrame:
    """The metered Danish index that comes with the package, in the form of `read_reference`."""
    if Archive(data_dir).is_synthetic:
        raise InputError(
            say(
                "{data_dir} holds SYNTHETIC weather, which real turbines cannot calibrate. Give a "
                "<data_dir> with ERA5, or an index of your own with <reference>.",
                data_dir=data_dir,
            )
        )
    shipped = metered_reference(method)
    if shipped.empty:
        raise InputError(
            say(
                "The metered Danish index covers none of these series. It applies to regions that "
                "have the default ids and classes, and lie where the default regions do. Give an "
                "index of your own with <reference>."
            )
        )
    rows = _between(shipped, first_month, last_month)
    if rows.empty:
        raise InputError(
            say(
                "The metered Danish index has {months}, and no month within <first_month> and "
                "<last_month>. Widen them.",
                months=describe_months(shipped["month"].unique()),
            )
        )
    return rows


def _between(rows: pd.DataFrame, first_month: str | None, last_month: str | None) -> pd.DataFrame:
    first, last = parse_month(first_month or "1940-01"), parse_month(last_month or "2200-12")
    return rows[(rows["month"] >= first) & (rows["month"] <= last)]


def untested_notes(report: RegionReport, whole_method: IndexMethod) -> list[Note]:
    """New seasonal factors also move the series of their class that were not compared."""
    notes = []
    for name in report.new_factors:
        others = [
            str(one.region_id)
            for one in whole_method.series
            if one.turbine_class.name == name and one not in report.series
        ]
        if others:
            notes.append(
                warning(
                    say(
                        "the new seasonal factors of {names} also apply to region {listed}, where "
                        "they are untested. <keep_seasons> fits the scales alone",
                        names=name,
                        listed=", ".join(others),
                    )
                )
            )
    return notes


def compute_trials(
    data_dir: Path, method: IndexMethod, reference: pd.DataFrame
) -> list[ScaleTrials]:
    keys = series_keys(reference)
    chosen = replace(method, series=tuple(one for one in method.series if one.key in keys))
    for one in chosen.series:
        if not TRIAL_SCALES[0] <= one.scale <= TRIAL_SCALES[-1]:
            raise InputError(f"The scale of {one} is outside 0.4 to 1.2. Start from one within.")
    return try_scales(Archive(data_dir), chosen, TRIAL_SCALES)


def publish_calibration(
    data_dir: Path,
    file: Path | None,
    report: RegionReport,
    settings: str,
    validate: bool,
    as_toml: SettingsWriter,
    other_notes: Sequence[Note] = (),
) -> Published:
    """`file` is the reference index, or None for the shipped one."""
    parts = (
        report.comparison,
        report.months,
        report.seasonal_factors,
        report.point_ranking,
        report.running_means,
        report.candidates,
    )
    frames = {
        schema: pd.concat(frames) if frames else schema.empty_frame()
        for schema, frames in zip(schemas.REGION_TABLES, parts, strict=True)
    }
    name, is_synthetic = file.stem if file else SHIPPED_NAME, Archive(data_dir).is_synthetic
    notes = [*report.notes, *other_notes]
    if is_synthetic:
        notes.append(warning("the archive holds SYNTHETIC weather"))
    if file is None:
        notes.append(Note(metered_credit()))

    def other_files() -> dict[str, bytes]:
        from windindex.report.plots import calibration as plots

        files = {"comparison.png": plots.before_and_after(name, frames[schemas.COMPARED_MONTHS])}
        if report.running_means:
            files["running_means.png"] = plots.running_means(frames[schemas.RUNNING_MEANS])
        if not validate:
            text = as_toml(report.new_scales, report.new_factors)
            mark = "# Fitted on SYNTHETIC weather.\n" if is_synthetic else ""
            files["settings.toml"] = (mark + text).encode()
        return files

    return publish_subject(
        data_dir,
        "validation" if validate else "calibration",
        name,
        frames,
        settings=settings,
        inputs=[file],
        notes=notes,
        other_files=other_files,
    )


def try_scales(archive: Archive, method: IndexMethod, scales: Floats) -> list[ScaleTrials]:
    located = require_cells(archive, method)
    own = {one: np.array([located[point] for point in one.points]) for one in method.series}
    beside = {one: _cells_beside(cells) for one, cells in own.items()}
    held = archive.cells(set(tiles_of(np.concatenate(list(beside.values()))).tolist()))
    cells_of = {one: np.append(own[one], np.intersect1d(beside[one], held)) for one in own}

    # One made-up series for each class and scale lets the index's own code do the sums.
    trials: list[Series] = []
    points: dict[Point, int] = {}
    for turbine_class in dict.fromkeys(one.turbine_class for one in own):
        members = [one for one in own if one.turbine_class == turbine_class]
        cells = np.unique(np.concatenate([cells_of[one] for one in members]))
        centres = cells_by_centre(cells)
        points |= centres
        trials += [
            replace(members[0], region_id=number, scale=scale, points=tuple(centres))
            for number, scale in enumerate(scales)
        ]
    require_heights(PointMonths(archive, method, located).frame, method)
    frame = PointMonths(archive, replace(method, series=tuple(trials)), points).frame
    energy = frame.set_index(["turbine_class", "region_id", "month", "cell"])["full_load_hours"]

    found = []
    for one, cells in cells_of.items():
        table = energy.xs(one.turbine_class.name).unstack("cell")[cells].sort_index()
        values = table.to_numpy().reshape(len(scales), -1, len(cells))
        is_complete = ~np.isnan(values[0, :, : len(one.points)]).any(axis=1)
        months = pd.PeriodIndex(table.index.get_level_values("month").unique())
        found.append(ScaleTrials(one, months[is_complete], cells, values[:, is_complete]))
    return found


def _cells_beside(cells: Integers) -> Integers:
    latitude, longitude = cell_centres(cells)
    steps = (-ERA5_STEP_DEG, 0, ERA5_STEP_DEG)
    around = [cell_ids(latitude + north, longitude + east) for north in steps for east in steps]
    return np.setdiff1d(np.concatenate(around), cells)
