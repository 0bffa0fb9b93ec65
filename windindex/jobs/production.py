"""An owner's production, corrected with an index."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from windindex.errors import InputError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.index_file import read_index_file, read_index_metadata
from windindex.formats.production.monthly import MonthlyProduction, read_monthly_production
from windindex.formats.tables.times import TimeOptions
from windindex.index.method import series_keys
from windindex.index.schemas import MONTHLY_INDEX
from windindex.notes import Note
from windindex.production.correction import Corrected, MonthOverrides, correct_turbines
from windindex.production.outlook import Losses, Uncertainty
from windindex.production.schemas import CORRECTED_MONTHS, NORMAL_YEAR
from windindex.store.releases import index_releases
from windindex.store.subjects import Published, publish_subject

# An index in a plain table does not say how long its reference period is.
_ASSUMED_REFERENCE = (2004, 2018)


@dataclass(frozen=True)
class ProductionSource:
    """A file of production, with the owner's options for it."""

    file: Path
    only: Sequence[str] = ()
    unit: str | None = None
    time: TimeOptions = field(default_factory=TimeOptions)
    shift_months: int = 0
    rated_kw: float | None = None
    overrides: MonthOverrides = field(default_factory=MonthOverrides)


@dataclass(frozen=True)
class IndexSeries:
    rows: pd.DataFrame
    """Labelled by month."""
    release_id: str | None
    reference_years: tuple[int, int]
    notes: list[Note]


def read_production(source: ProductionSource) -> MonthlyProduction:
    read = read_monthly_production(source.file, source.only, unit=source.unit, time=source.time)
    if source.shift_months:
        months = pd.PeriodIndex(read.values.columns) + source.shift_months
        recorded = read.availability
        if recorded is not None:
            recorded = recorded.reindex(columns=read.values.columns).set_axis(months, axis=1)
        read = replace(read, values=read.values.set_axis(months, axis=1), availability=recorded)
    if source.rated_kw:
        require_under_rated(read, read.unit, source.rated_kw, source.file)
    return read


def correct_production(
    read: MonthlyProduction,
    source: ProductionSource,
    index: pd.DataFrame,
    uncertainty: Uncertainty,
    losses: Losses,
) -> Corrected:
    """`index` is labelled by month, and has `index_pct`. The notes include the reader's."""
    result = correct_turbines(
        read.values,
        index,
        source.overrides,
        uncertainty,
        str(source.file),
        losses,
        read.availability,
    )
    return replace(result, notes=read.notes + result.notes)


def read_index_series(
    data_dir: Path, file: Path | None, region: int, turbine_class: str
) -> IndexSeries:
    """From the file if there is one, and else from the newest release."""
    if file:
        index, metadata = read_index_file(file), read_index_metadata(file)
    elif release := index_releases(data_dir).latest():
        index, metadata = release.read(MONTHLY_INDEX), dict(release.metadata)
    else:
        raise InputError(f"{data_dir} has no index yet. Publish one with `run`, or give --index.")
    is_class = index["turbine_class"].str.lower() == turbine_class.lower()
    rows = index[(index["region_id"] == region) & is_class]
    if rows.empty:
        known = sorted(series_keys(index))
        raise InputError(
            f"The index has no region {region} with class {turbine_class!r}. It has "
            f"{', '.join(f'{number} {name}' for number, name in known)}."
        )
    try:
        stated = json.loads(metadata["settings"])["reference"]
        years, notes = (int(stated["first_year"]), int(stated["last_year"])), []
    except (KeyError, TypeError, ValueError):
        years = _ASSUMED_REFERENCE
        notes = [Note("the index does not state its reference period, so P90 assumes 15 years")]
    return IndexSeries(rows.set_index("month"), metadata.get("release_id"), years, notes)


def publish_correction(
    data_dir: Path,
    name: str,
    result: Corrected,
    unit: str | None,
    settings: str,
    inputs: list[Path | None],
) -> Published:
    def pictures() -> dict[str, bytes]:
        from windindex.report.plots.production import corrected_production

        return {"production.png": corrected_production(name, result.months, unit or "Production")}

    return publish_subject(
        data_dir,
        "corrections",
        name,
        {NORMAL_YEAR: result.turbines, CORRECTED_MONTHS: result.months},
        settings=settings,
        inputs=inputs,
        notes=result.notes,
        other_files=pictures,
    )


def require_under_rated(
    production: MonthlyProduction, unit: str | None, rated_kw: float, file: Path
) -> None:
    if unit is None:
        raise InputError(f"{file}: does not state its unit, which --rated-kw needs. Give --unit.")
    hours = 24 * pd.PeriodIndex(production.values.columns).days_in_month.to_numpy()
    mean_kw = production.values.max() * UNITS_KILO[unit] / hours
    if mean_kw.max() > rated_kw:
        raise InputError(
            f"{file}: {mean_kw.idxmax()} averages {mean_kw.max():,.0f} kW, over the rated "
            f"{rated_kw:,.0f} kW. Check the unit, and that the figures are not cumulative."
        )
