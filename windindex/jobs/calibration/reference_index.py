"""A reference index, from the register's metered production or from fitted turbines."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.calibration import reference_index as reference
from windindex.calibration import schemas
from windindex.errors import InputError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.monthly import join_production, read_monthly_production
from windindex.formats.production.register import read_register
from windindex.index.method import MONTH_KEY, SERIES_KEY, IndexMethod, series_keys
from windindex.index.schemas import MONTHLY_INDEX
from windindex.notes import Note
from windindex.production.screening import trend_pct_per_year
from windindex.store.releases import index_releases
from windindex.store.subjects import Published, latest_release, publish_subject
from windindex.turbines.schemas import FULL_AVAILABILITY, TURBINE_QUALITY
from windindex.wind.months import as_years


@dataclass(frozen=True)
class Reference:
    index: pd.DataFrame
    panel: pd.DataFrame
    notes: list[Note]


def index_from_meters(
    register_file: Path,
    production_files: Sequence[Path],
    assignments: Path | None,
    method: IndexMethod,
    rules: reference.FleetRules,
) -> Reference:
    register = read_register(register_file)
    read = [read_monthly_production(path) for path in production_files]
    if len({one.unit for one in read} - {None}) > 1:
        raise InputError("The production files have different units. Convert them to one.")
    production = join_production([one.values for one in read], "The production files")
    listed = production.index.isin(register.turbines.index).sum()
    if not listed:
        raise InputError(
            f"{register_file}: has none of the turbines with production, such as "
            f"{production.index[0]!r}. Give them the same ids in both files."
        )
    turbines = _classify(register.turbines, assignments, method, rules)
    unit = next((one.unit for one in read if one.unit), "kWh")
    reference.require_plausible(production * UNITS_KILO[unit], turbines["capacity_kw"])
    index = reference.metered_index(production, turbines, rules)
    notes = [note for one in read for note in one.notes]
    notes.append(
        Note(
            f"of {len(production):,} turbines with production, {listed:,} are in the register and "
            f"{production.index.isin(turbines.index).sum():,} fit a class and a region"
        )
    )
    onshore = register.yearly_kwh[~register.turbines["is_offshore"]]
    panel = reference.fixed_panel(onshore, method.reference_years)
    levelled = reference.level_to_panel(index, panel) if len(panel) else None
    notes.append(
        Note(
            "100 is each series' own mean month"
            if levelled is None
            else "100 is the reference period, linked through the fixed panel's yearly production"
        )
    )
    lacking = {one.key for one in method.series} - series_keys(index)
    if lacking:
        notes.append(
            Note(f"too few turbines for {', '.join(f'{a} {b}' for a, b in sorted(lacking))}")
        )
    if (index["turbine_class"] == "offshore").any():
        notes.append(
            Note("an offshore series has few meters, so a whole farm's outage shows in it")
        )
    return Reference(index if levelled is None else levelled, panel, notes)


def index_from_fits(
    data_dir: Path,
    fleet: str,
    assignments: Path | None,
    method: IndexMethod,
    rules: reference.FleetRules,
) -> Reference:
    release = latest_release(data_dir, "turbines", fleet)
    if release is None:
        raise InputError(
            f"{data_dir} has no fitted turbines named {fleet!r}. Run `calibrate-turbines`, or give "
            "--register and --production."
        )
    turbines = _classify(
        release.read(TURBINE_QUALITY).set_index("turbine"), assignments, method, rules
    )
    production = release.read(FULL_AVAILABILITY).pivot(
        index="turbine", columns="month", values="calculated_mwh"
    )
    if production.empty:
        raise InputError(
            f"The wind of {fleet!r} has no whole month. Fit it again with hourly wind."
        )
    index = reference.fitted_index(production, turbines, method.reference_months)
    used = production.index.isin(turbines.index).sum()
    notes = [
        Note(f"{used} of {len(production)} fitted turbines fit a class and a region"),
        Note("100 is the reference period"),
    ]
    return Reference(index, schemas.FIXED_PANEL.empty_frame(), notes)


def publish_reference(
    data_dir: Path, name: str, result: Reference, inputs: Sequence[Path | None], settings: str
) -> Published:
    def pictures() -> dict[str, bytes]:
        from windindex.report.plots.calibration import reference_series

        return {"reference_index.png": reference_series(name, result.index)}

    series = _describe_series(data_dir, result.index)
    notes = list(result.notes)
    if series["drift_pct_per_year"].isna().all():
        notes.append(Note("the drift of ageing needs a published index over two of the same years"))
    return publish_subject(
        data_dir,
        "reference",
        name,
        {
            schemas.REFERENCE_INDEX: result.index,
            schemas.FIXED_PANEL: result.panel,
            schemas.REFERENCE_SERIES: series,
        },
        settings=settings,
        inputs=inputs,
        notes=notes,
        other_files=pictures,
    )


def _classify(
    turbines: pd.DataFrame,
    assignments: Path | None,
    method: IndexMethod,
    rules: reference.FleetRules,
) -> pd.DataFrame:
    if assignments:
        given = read_register(assignments).turbines["region_id"].dropna()
        if len(unknown := given.index.difference(turbines.index)):
            raise InputError(
                f"{assignments}: turbine {unknown[0]} is not among the turbines. Check its id."
            )
        if given.empty:
            raise InputError(f"{assignments}: needs the columns turbine and region_id.")
        turbines = turbines.assign(region_id=given.combine_first(turbines["region_id"]))
    if lacking := set(turbines["region_id"].dropna()) - {one.region_id for one in method.series}:
        raise InputError(f"There is no region {min(lacking):g} in the settings. Check region_id.")
    classified = reference.classify(turbines, method.series, rules)
    if classified.empty:
        first = turbines.iloc[0][["latitude", "longitude", "capacity_kw", "hub_m", "rotor_m"]]
        raise InputError(
            f"No turbine fits a class and lies near a region. {turbines.index[0]} has "
            f"{', '.join(f'{name} {value:g}' for name, value in first.items())}. Check those "
            "columns, and [fleet] in the settings."
        )
    return classified


def _describe_series(data_dir: Path, index: pd.DataFrame) -> pd.DataFrame:
    """Ageing can be told from a run of calm years only beside an index of the wind itself."""
    release = index_releases(data_dir).latest()
    published = release.read(MONTHLY_INDEX) if release else MONTHLY_INDEX.empty_frame()
    wind = published[published["era5_status"] != "synthetic"].set_index(MONTH_KEY)["index_pct"]
    rows = []
    for key, months in index.join(wind.rename("wind_pct"), on=MONTH_KEY).groupby(SERIES_KEY):
        both, drift = months.dropna(), np.nan
        if len(both):
            ratio = (both["index_pct"] / both["wind_pct"]).to_numpy()
            drift, _ = trend_pct_per_year(ratio, as_years(pd.Index(both["month"])))
        rows.append((*key, len(months), months["turbine_count"].max(), drift))
    return pd.DataFrame(rows, columns=[column.name for column in schemas.REFERENCE_SERIES.columns])
