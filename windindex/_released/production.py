"""`tasks.correction` in 7481785."""

from pathlib import Path

import pandas as pd

from config import Settings
from config.production import CorrectionJob
from tasks.engine import task
from windindex._released.notes import as_lines
from windindex.jobs import production
from windindex.production.correction import Corrected
from windindex.production.outlook import Uncertainty
from windindex.store.subjects import Published


class _IndexRows(pd.DataFrame):
    """The table that 7481785 gave, with the fields of the `IndexSeries` that 13a2271 gave."""

    _metadata = ["rows", "release_id", "reference_years", "notes"]  # noqa: RUF012


@task
def read_index_series(
    data_dir: Path, file: Path | None, region: int, turbine_class: str
) -> pd.DataFrame:
    series = production.read_index_series(data_dir, file, region, turbine_class)
    rows = _IndexRows(series.rows)
    for name in _IndexRows._metadata:
        setattr(rows, name, getattr(series, name))
    return rows


@task
def correct_production(job: CorrectionJob, index: pd.DataFrame, settings: Settings) -> Corrected:
    source, assumed = job.source(job.file), settings.correction
    read = production.read_production(source)
    uncertainty = Uncertainty.of(
        index["index_pct"],
        settings.index_method().reference_years,
        assumed.method_uncertainty_pct,
        assumed.year_to_year_pct,
    )
    losses = assumed.losses_of(job.turbine_class)
    result = production.correct_production(read, source, index, uncertainty, losses)
    vars(result).update(unit=read.unit, notes=as_lines(result.notes))
    return result


@task
def publish_correction(data_dir: Path, job: CorrectionJob, result: Corrected) -> Published:
    name, unit = job.name or "-".join([job.file.stem, *job.only]), vars(result).get("unit")
    used = job.model_copy(update={"unit": unit}).model_dump_json()
    return production.publish_correction(data_dir, name, result, unit, used, [job.file, job.index])
