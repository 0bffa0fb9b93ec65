"""The steps from an owner's production to a published normal year."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from config import Settings
from config.production import CorrectionJob
from tasks.engine import task
from windindex.formats.production.monthly import read_monthly_production
from windindex.jobs import production
from windindex.production.correction import MonthOverrides, Uncertainty, correct_turbines
from windindex.store.subjects import Published
from windindex.wind.months import parse_month

read_index_series = task(production.read_index_series)


@task
def correct_and_publish(
    data_dir: Path, job: CorrectionJob, index: pd.DataFrame, settings: Settings
) -> Published:
    read = read_monthly_production(job.file, job.only)
    unit = job.unit or read.unit
    if job.rated_kw:
        production.require_under_rated(read, unit, job.rated_kw, job.file)
    overrides = MonthOverrides(*(list(map(parse_month, one)) for one in (job.exclude, job.include)))
    years = settings.reference.first_year, settings.reference.last_year
    uncertainty = Uncertainty.of(index["index_pct"], years, **settings.correction.model_dump())
    result = correct_turbines(read.values, index, overrides, uncertainty, str(job.file))
    result = replace(result, notes=read.notes + result.notes)
    name = job.name or "-".join([job.file.stem, *job.only])
    used = job.model_copy(update={"unit": unit}).model_dump_json()
    return production.publish_correction(data_dir, name, result, unit, used, [job.file, job.index])
