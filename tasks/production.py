"""The steps from an owner's production to a published normal year."""

import json
from pathlib import Path

from config.production import CorrectionJob, CorrectionSettings
from tasks.engine import task
from windindex.jobs import production
from windindex.production.outlook import Uncertainty
from windindex.store.subjects import Published

read_index_series = task(production.read_index_series)


@task
def correct_and_publish(
    data_dir: Path, job: CorrectionJob, index: production.IndexSeries, settings: CorrectionSettings
) -> Published:
    source = job.source(job.file)
    read = production.read_production(source)
    assumed = settings.method_uncertainty_pct, settings.year_to_year_pct
    uncertainty = Uncertainty.of(index.rows["index_pct"], index.reference_years, *assumed)
    losses = settings.losses_of(job.turbine_class)
    result = production.correct_production(read, source, index.rows, uncertainty, losses)
    result.notes.extend(index.notes)
    name = job.name or "-".join([job.file.stem, *job.only])
    used = job.model_dump(mode="json") | {
        "unit": read.unit,
        "index_release": index.release_id,
        "reference_years": None if index.notes else index.reference_years,
    }
    inputs = [job.file, job.index]
    return production.publish_correction(
        data_dir, name, result, read.unit, json.dumps(used), inputs
    )
