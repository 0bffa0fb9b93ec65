"""An owner's production, corrected with an index."""

from pathlib import Path

import pandas as pd

from windindex.errors import InputError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.index_file import read_index_file
from windindex.formats.production.monthly import MonthlyProduction
from windindex.index.method import series_keys
from windindex.index.schemas import MONTHLY_INDEX
from windindex.production.correction import Corrected
from windindex.production.schemas import CORRECTED_MONTHS, NORMAL_YEAR
from windindex.store.releases import index_releases
from windindex.store.subjects import Published, publish_subject


def read_index_series(
    data_dir: Path, file: Path | None, region: int, turbine_class: str
) -> pd.DataFrame:
    """Labelled by month. It is from the file if there is one, and else the published index."""
    if file:
        index = read_index_file(file)
    elif release := index_releases(data_dir).latest():
        index = release.read(MONTHLY_INDEX)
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
    return rows.set_index("month")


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
