"""A correction, with the index from a data folder and the result released in it."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from windindex._options.fields import each_file
from windindex._wording import say
from windindex.api._correction import IndexSeries
from windindex.api._jobs import CorrectionJob
from windindex.errors import InputError
from windindex.formats.production._files import files_in, name_of
from windindex.formats.production.index_file import read_index_file, read_index_metadata
from windindex.index.method import series_keys
from windindex.index.schemas import MONTHLY_INDEX
from windindex.production.correction import Corrected
from windindex.production.schemas import (
    CORRECTED_MONTHS,
    EXCEEDANCE,
    NORMAL_YEAR,
    PERFORMANCE,
    STATEMENT,
    WAY_TO_P50,
)
from windindex.store.releases import index_releases
from windindex.store.schema import TableSchema
from windindex.store.subjects import Published, publish_subject
from windindex.wind.grid import Point


def read_index_series(
    data_dir: Path, file: Path | None, region: int, turbine_class: str, points: Sequence[Point] = ()
) -> IndexSeries:
    """From the file if there is one, and else from the newest release."""
    if file:
        index, metadata = read_index_file(file), read_index_metadata(file)
    elif release := index_releases(data_dir).latest():
        index, metadata = release.read(MONTHLY_INDEX), dict(release.metadata)
    else:
        raise InputError(
            say(
                "{data_dir} has no index yet. Publish one with `run`, or give <index>.",
                data_dir=data_dir,
            )
        )
    is_class = index["turbine_class"].str.lower() == turbine_class.lower()
    rows = index[(index["region_id"] == region) & is_class]
    if rows.empty:
        known = sorted(series_keys(index))
        raise InputError(
            f"The index has no region {region} with class {turbine_class!r}. It has "
            f"{', '.join(f'{number} {name}' for number, name in known)}."
        )
    return IndexSeries.of(rows.set_index("month"), metadata, region, turbine_class, points)


def release_correction(
    data_dir: Path, job: CorrectionJob, index: IndexSeries, result: Corrected, unit: str | None
) -> Published:
    name = job.name or "-".join([name_of(job.file), *job.only])
    used = job.model_dump(mode="json") | {
        "unit": unit,
        "currency": result.currency or None,
        "index_release": index.release_id,
        "reference_years": None if index.notes else index.reference_years,
    }
    inputs = [*files_in(each_file(job.file)), job.index]
    return publish_correction(data_dir, name, result, unit, json.dumps(used), inputs)


def correction_frames(result: Corrected) -> dict[TableSchema, pd.DataFrame]:
    frames = {
        NORMAL_YEAR: result.turbines,
        CORRECTED_MONTHS: result.months,
        PERFORMANCE: result.performance,
        STATEMENT: result.statement,
        EXCEEDANCE: result.exceedance,
        WAY_TO_P50: result.way_to_p50,
    }
    # A caller's own result may have only the first two.
    return {schema: frame for schema, frame in frames.items() if len(frame)}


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

        return {
            "production.png": corrected_production(
                name, result.months_as_metered, unit or "Production"
            )
        }

    return publish_subject(
        data_dir,
        "corrections",
        name,
        correction_frames(result),
        settings=settings,
        inputs=inputs,
        notes=result.notes,
        other_files=pictures,
    )
