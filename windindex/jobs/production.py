"""An owner's production, corrected with an index."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from config import Settings
from config.calibration import CorrectionJob
from tasks.engine import task
from windindex.errors import InputError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.index_file import read_index_file
from windindex.formats.production.monthly import MonthlyProduction, read_monthly_production
from windindex.index.method import series_keys
from windindex.index.schemas import MONTHLY_INDEX
from windindex.notes import Note, warning
from windindex.production import correction
from windindex.production.schemas import CORRECTED_MONTHS, NORMAL_YEAR
from windindex.store.releases import index_releases
from windindex.store.subjects import Published, publish_subject
from windindex.wind.months import describe_months, parse_month

_DOUBTFUL_STATUS = {
    "preliminary": "rests on preliminary ERA5T, and may be revised",
    "synthetic": "is SYNTHETIC, so this result describes no real turbine",
}


@dataclass(frozen=True)
class Corrected:
    turbines: pd.DataFrame
    months: pd.DataFrame
    unit: str | None
    notes: list[Note]


@task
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


@task
def correct_production(job: CorrectionJob, index: pd.DataFrame, settings: Settings) -> Corrected:
    production = read_monthly_production(job.file, job.only)
    unit = job.unit or production.unit
    if job.rated_kw:
        _require_under_rated(production, unit, job.rated_kw, job.file)
    overrule = correction.Overrule(
        *(list(map(parse_month, one)) for one in (job.exclude, job.include))
    )
    for month in sorted({*overrule.exclude, *overrule.include} - set(production.values.columns)):
        raise InputError(
            f"{job.file}: has no production for {month}. Check --exclude and --include."
        )
    uncertainty = correction.Uncertainty(
        settings.correction.method_uncertainty_pct / 100,
        correction.year_to_year_spread(
            index["index_pct"], settings.correction.year_to_year_pct / 100
        ),
        settings.reference.last_year - settings.reference.first_year + 1,
    )
    results, errors = [], []
    for name, values in production.values.iterrows():
        try:
            results.append(
                correction.correct(
                    str(name), values.dropna(), index["index_pct"], overrule, uncertainty
                )
            )
        except InputError as error:
            errors.append(error)
    if not results:
        raise InputError(f"{job.file}, {errors[0]}")
    turbines = pd.DataFrame([figures for figures, _ in results])
    months = pd.concat([rows for _, rows in results])
    notes = production.notes + [warning(f"not in the total: {error}") for error in errors]
    if lacking := set(pd.PeriodIndex(production.values.columns)) - set(index.index):
        notes.append(Note(f"left out {describe_months(lacking)}, for which there is no index"))
    return Corrected(turbines, months, unit, notes + _warnings(turbines, months, index))


@task
def publish_correction(data_dir: Path, job: CorrectionJob, result: Corrected) -> Published:
    name = job.name or "-".join([job.file.stem, *job.only])

    def pictures() -> dict[str, bytes]:
        from windindex.report.plots.production import corrected_production

        return {
            "production.png": corrected_production(name, result.months, result.unit or "Production")
        }

    return publish_subject(
        data_dir,
        "corrections",
        name,
        {NORMAL_YEAR: result.turbines, CORRECTED_MONTHS: result.months},
        settings=job.model_copy(update={"unit": result.unit}).model_dump_json(),
        inputs=[job.file, job.index],
        notes=result.notes,
        other_files=pictures,
    )


def _require_under_rated(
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


def _warnings(turbines: pd.DataFrame, months: pd.DataFrame, index: pd.DataFrame) -> list[Note]:
    found = []
    if (fewest := turbines["month_count"].min()) < correction.SHORT_RECORD_MONTHS:
        seasons = ", and lacks some seasons" if fewest < 12 else ""
        found.append(f"the record is short ({fewest} months){seasons}; two years are advised")
    used = index.loc[months["month"].unique()]
    if "era5_status" in used:
        for status, meaning in _DOUBTFUL_STATUS.items():
            if doubtful := describe_months(used.index[used["era5_status"] == status]):
                found.append(f"the index of {doubtful} {meaning}")
        if (used["scale_origin"] == "estimated").any():
            found.append("the index's scale is estimated, not calibrated")
    if (share := months["is_excluded"].mean()) > 0.25:
        found.append(f"{share:.0%} of the months are excluded; check the region and the class")
    is_excess = months["is_excluded"] & (months["production"] > 1.5 * months["expected"])
    if excess := describe_months(months["month"][is_excess]):
        found.append(
            f"left out {excess} for far too much; if that is a late reading, the loss before "
            "it is not real"
        )
    running = months[~months["is_excluded"]]
    if (correlation := running["production"].corr(running["expected"])) < 0.8:
        found.append(f"production follows the index poorly (r = {correlation:.2f})")
    return [warning(text) for text in found]
