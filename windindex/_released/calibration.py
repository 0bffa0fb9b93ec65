"""`tasks.reference_index` and `tasks.regions` in 7481785."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from config import Settings
from config.loading import calibrated_toml
from flows.cli import calibration_output
from flows.cli.output import Output
from tasks.engine import task
from windindex.calibration.reference_index import METHOD_VERSION, FleetRules
from windindex.calibration.region_report import RegionReport, ScaleTrials, calibrate
from windindex.jobs.calibration import reference_index
from windindex.jobs.calibration import regions as jobs
from windindex.jobs.calibration.reference_index import Reference
from windindex.store.subjects import Published


@task
def index_from_meters(
    register_file: Path,
    production_files: Sequence[Path],
    assignments: Path | None,
    settings: Settings,
) -> Reference:
    files = register_file, production_files, assignments
    method, rules = settings.index_method(), FleetRules(**settings.fleet.model_dump())
    return reference_index.index_from_meters(*files, method, rules)


@task
def index_from_fits(
    data_dir: Path, fleet: str, assignments: Path | None, settings: Settings
) -> Reference:
    method, rules = settings.index_method(), FleetRules(**settings.fleet.model_dump())
    return reference_index.index_from_fits(data_dir, fleet, assignments, method, rules)


@task
def publish_reference(
    data_dir: Path, name: str, result: Reference, inputs: Sequence[Path | None], settings: Settings
) -> Published:
    used = settings.model_dump(mode="json", include={"reference", "regions", "fleet"})
    stamp = json.dumps(used | {"method_version": METHOD_VERSION})
    return reference_index.publish_reference(data_dir, name, result, inputs, stamp)


@task
def read_reference(
    path: Path,
    settings: Settings,
    regions: list[int],
    first_month: str | None,
    last_month: str | None,
) -> pd.DataFrame:
    method = settings.index_method(regions)
    return jobs.read_reference(path, method, regions, first_month, last_month)


@task
def compute_trials(
    data_dir: Path, settings: Settings, reference: pd.DataFrame
) -> list[ScaleTrials]:
    return jobs.compute_trials(data_dir, settings.index_method(), reference)


@task
def fit_regions(
    trials: list[ScaleTrials],
    reference: pd.DataFrame,
    settings: Settings,
    validate: bool,
    keep_seasons: bool,
) -> RegionReport:
    months = settings.index_method().reference_months
    return calibrate(trials, reference, months, not validate, not keep_seasons, "slope-1")


@task
def publish_calibration(
    data_dir: Path, file: Path, report: RegionReport, settings: Settings, validate: bool
) -> Published:
    used = json.dumps(settings.model_dump(mode="json"))
    as_toml = functools.partial(calibrated_toml, settings)
    notes = jobs.untested_notes(report, settings.index_method())
    return jobs.publish_calibration(data_dir, file, report, used, validate, as_toml, notes)


def describe_calibration(published: Published, is_validation: bool) -> Output:
    return calibration_output.describe_calibration(published, is_validation, adopts=False)
