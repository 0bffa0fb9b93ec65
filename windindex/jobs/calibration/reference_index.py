"""A reference index, from the register's metered production or from fitted turbines."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.calibration import neighbours, schemas
from windindex.calibration import reference_index as reference
from windindex.errors import InputError
from windindex.farm.schemas import FARM, FARM_MONTHS, FARM_TURBINES
from windindex.formats.production.choice import WhichSeriesError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.monthly import (
    MonthlyProduction,
    join_production,
    read_monthly_production,
)
from windindex.formats.production.parks import share_parks
from windindex.formats.production.register import read_register
from windindex.index.method import MONTH_KEY, SERIES_KEY, IndexMethod, series_keys
from windindex.index.schemas import MONTHLY_INDEX
from windindex.notes import Note, warning
from windindex.production.screening import trend_pct_per_year
from windindex.store.releases import index_releases
from windindex.store.subjects import Published, latest_release, publish_subject
from windindex.turbines.schemas import FULL_AVAILABILITY, TURBINE_QUALITY
from windindex.wind.months import as_years, describe_months

SCREENED_FILE = "screened_index.csv"


@dataclass(frozen=True)
class Reference:
    index: pd.DataFrame
    panel: pd.DataFrame
    notes: list[Note]
    screened: pd.DataFrame | None = None
    """Of a metered index, the rows that agree with the neighbouring series."""


def index_from_meters(
    register_file: Path,
    production_files: Sequence[Path],
    assignments: Path | None,
    method: IndexMethod,
    rules: reference.FleetRules,
) -> Reference:
    register = read_register(register_file)
    read = [_read_listed(path, register.turbines.index) for path in production_files]
    notes = [*register.notes, *(note for one in read for note in one.notes)]
    unit = next((one.unit for one in read if one.unit), "kWh")
    if unstated := [
        path.name for path, one in zip(production_files, read, strict=True) if not one.unit
    ]:
        if len({one.unit for one in read} - {None}) > 1:
            raise InputError(f"{unstated[0]}: states no unit, and the other files differ. Add it.")
        notes.append(
            Note(
                say(
                    "no unit is stated in {listed}, so {unit} is taken",
                    listed=", ".join(unstated),
                    unit=unit,
                )
            )
        )
    production = join_production(
        [one.values * (UNITS_KILO[one.unit or unit] / UNITS_KILO[unit]) for one in read],
        "The production files",
    )
    production = share_parks(production, register.park_members, notes)
    listed = production.index.isin(register.turbines.index).sum()
    if not listed:
        raise InputError(
            f"{register_file}: has none of the turbines with production, such as "
            f"{production.index[0]!r}. Give them the same ids in both files."
        )
    turbines = _classify(register.turbines, assignments, method, rules, notes)
    reference.require_plausible(production * UNITS_KILO[unit], turbines["capacity_kw"])
    index = reference.metered_index(production, turbines, rules)
    notes.append(
        Note(
            say(
                "of {count:,} turbines with production, {listed:,} are in the register and "
                "{fitting:,} fit a class and a region",
                count=len(production),
                listed=listed,
                fitting=production.index.isin(turbines.index).sum(),
            )
        )
    )
    if count := len(register.park_members.index.difference(production.index)):
        notes.append(
            Note(
                say(
                    "{count} turbines in parks have no figures; give Parkproduktion.xlsx to "
                    "<production> too",
                    count=count,
                )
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
            Note(
                say(
                    "too few turbines for {listed}",
                    listed=", ".join((f"{a} {b}" for a, b in sorted(lacking))),
                )
            )
        )
    if (index["turbine_class"] == "offshore").any():
        notes.append(
            Note("an offshore series has few meters, so a whole farm's outage shows in it")
        )
    index = index if levelled is None else levelled
    return Reference(index, panel, notes, _screen(index, turbines, notes))


def index_from_farms(
    data_dir: Path,
    farms: Sequence[str],
    assignments: Path | None,
    method: IndexMethod,
    rules: reference.FleetRules,
) -> Reference:
    """From each farm's net yield with its last neighbours, so that a new one makes no step."""
    rows, production, notes = {}, {}, list[Note]()
    for name in farms:
        if (release := latest_release(data_dir, "farms", name)) is None:
            raise InputError(f"{data_dir} has no farm named {name!r}. Run `windindex farm` first.")
        turbines = release.read(FARM_TURBINES)
        sizes = turbines[["latitude", "longitude", "capacity_kw", "rotor_m", "hub_m"]].median()
        rows[name] = {**sizes, "is_offshore": turbines["is_offshore"].all(), "region_id": np.nan}
        production[name] = release.read(FARM_MONTHS).set_index("month")["net_at_last_mwh"]
        if lacking := set(method.reference_months) - set(production[name].index):
            raise InputError(
                f"The wind of the farm {name!r} lacks {describe_months(lacking)} of the reference "
                "period. Run `windindex farm` with longer wind, or change [reference]."
            )
        if release.read(FARM)["goodness_pct"].isna().all():
            notes.append(
                warning(say("{name} has no scale that is fitted to production", name=name))
            )
    placed = _classify(pd.DataFrame.from_dict(rows, "index"), assignments, method, rules, notes)
    if left_out := sorted(set(farms) - set(placed.index)):
        notes.append(warning(say("no class and region fit {listed}", listed=", ".join(left_out))))
    index = reference.fitted_index(pd.DataFrame(production).T, placed, method.reference_months)
    notes.append(Note("100 is the reference period"))
    return Reference(index, schemas.FIXED_PANEL.empty_frame(), notes)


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
            say(
                "{data_dir} has no fitted turbines named {fleet!r}. Run `calibrate-turbines`, or "
                "give <register> and <production>.",
                data_dir=data_dir,
                fleet=fleet,
            )
        )
    notes: list[Note] = []
    turbines = _classify(
        release.read(TURBINE_QUALITY).set_index("turbine"), assignments, method, rules, notes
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
    notes += [
        Note(
            say(
                "{used} of {count} fitted turbines fit a class and a region",
                used=used,
                count=len(production),
            )
        ),
        Note("100 is the reference period"),
    ]
    _check_agreement(index, turbines, notes)
    return Reference(index, schemas.FIXED_PANEL.empty_frame(), notes)


def publish_reference(
    data_dir: Path, name: str, result: Reference, inputs: Sequence[Path | None], settings: str
) -> Published:
    def other_files() -> dict[str, bytes]:
        from windindex.report.plots.calibration import reference_series

        files = {"reference_index.png": reference_series(name, result.index)}
        if result.screened is not None:
            files[SCREENED_FILE] = as_csv(result.screened).encode()
        return files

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
        other_files=other_files,
    )


def as_csv(index: pd.DataFrame) -> str:
    """The form of windindex/data/metered_denmark.csv."""
    columns = [column.name for column in schemas.REFERENCE_INDEX.columns]
    return index[columns].to_csv(index=False, float_format="%.2f", lineterminator="\n")


def _screen(index: pd.DataFrame, turbines: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The rows that agree with the neighbouring series. Warns of all others."""
    is_short = neighbours.find_shortfalls(index, turbines)
    for (region_id, name), rows in index[is_short].groupby(SERIES_KEY):
        notes.append(
            warning(
                say(
                    "{region_id} {names} falls short of its neighbours in {months}, as in an "
                    "outage or under curtailment",
                    region_id=region_id,
                    names=name,
                    months=describe_months(rows["month"]),
                )
            )
        )
    rest = index[~is_short]
    screened = rest[~_check_agreement(rest, turbines, notes)]
    if len(screened) < len(index):
        notes.append(
            Note(
                say(
                    "{file} leaves out what disagrees with the neighbours: calibrate to that",
                    file=SCREENED_FILE,
                )
            )
        )
    return screened


def _check_agreement(
    index: pd.DataFrame, turbines: pd.DataFrame, notes: list[Note]
) -> "pd.Series[bool]":
    """Warns of the series and the months that disagree with their neighbours, and flags them."""
    agreements = neighbours.agreements(index, turbines)
    disagrees = pd.Series(False, index.index)
    for (region_id, name), agreement in agreements.items():
        is_own = (index["region_id"] == region_id) & (index["turbine_class"] == name)
        if agreement.is_poor:
            disagrees |= is_own
            notes.append(
                warning(
                    say(
                        "{region_id} {names} disagrees with its neighbours: it correlates "
                        "{correlation:.3f} with them, under {least:g}. Check its turbines' "
                        "figures and region",
                        region_id=region_id,
                        names=name,
                        correlation=agreement.correlation,
                        least=neighbours.MIN_CORRELATION,
                    )
                )
            )
        elif len(agreement.months_over):
            disagrees |= is_own & index["month"].isin(agreement.months_over)
            notes.append(
                warning(
                    say(
                        "{region_id} {names} is far over its neighbours in {months}. Check its "
                        "turbines' figures",
                        region_id=region_id,
                        names=name,
                        months=describe_months(agreement.months_over),
                    )
                )
            )
    if unchecked := series_keys(index) - agreements.keys():
        names = ", ".join(f"{region_id} {name}" for region_id, name in sorted(unchecked))
        notes.append(Note(say("too few neighbouring series to check {names}", names=names)))
    return disagrees


def _read_listed(path: Path, listed: "pd.Index[str]") -> MonthlyProduction:
    """The register tells which series are turbines, where their names do not."""
    try:
        return read_monthly_production(path)
    except WhichSeriesError as question:
        turbines = [name for name in question.names if name in listed]
        if not turbines:
            raise
        read = read_monthly_production(path, turbines)
        if count := len(question.names) - len(turbines):
            read.notes.append(
                Note(say("left out {count} series that are not in the register", count=count))
            )
        return read


def _classify(
    turbines: pd.DataFrame,
    assignments: Path | None,
    method: IndexMethod,
    rules: reference.FleetRules,
    notes: list[Note],
) -> pd.DataFrame:
    if assignments:
        assigned = read_register(assignments)
        given = assigned.turbines["region_id"].dropna()
        notes += assigned.notes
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
    rest = turbines.drop(classified.index)
    is_small = rest["capacity_kw"] < rules.least_capacity_kw
    is_unknown = rest[["latitude", "capacity_kw", "hub_m", "rotor_m"]].isna().any(axis=1)
    for is_meant, reason in [
        (is_small, f"are under {rules.least_capacity_kw:g} kW"),
        (is_unknown & ~is_small, "lack a position or a size"),
        (~is_unknown & ~is_small, "fit no class or lie near no region"),
    ]:
        if is_meant.any():
            notes.append(
                Note(
                    say(
                        "left out {count:,} listed turbines that {reason}",
                        count=is_meant.sum(),
                        reason=reason,
                    )
                )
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
