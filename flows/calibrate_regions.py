"""The regions' scales and seasonal factors, fitted to a reference index."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

from config import adoption_notes, load_settings
from config.loading import calibrated_toml
from tasks.calibration import (
    adopt_calibration,
    compute_trials,
    fit_regions,
    publish_calibration,
    read_reference,
    read_shipped_reference,
)
from tasks.engine import flow
from windindex.calibration.region_report import Rule
from windindex.errors import InputError
from windindex.jobs.calibration.regions import untested_notes
from windindex.store.subjects import Published


@flow
def calibrate_regions(
    data_dir: Path,
    reference: Path | None = None,
    config: Path | None = None,
    regions: list[int] | None = None,
    first_month: str | None = None,
    last_month: str | None = None,
    validate: bool = False,
    keep_seasons: bool = False,
    rule: Rule = "held-out",
    adopt: bool = False,
) -> Published:
    """Fit to `reference`, or to the shipped metered index. With `validate`, only compare.

    With `adopt`, the result is the data folder's settings from the next run on.
    """
    if adopt and validate:
        raise InputError("--validate fits nothing, so --adopt has nothing to adopt. Give one.")
    settings = load_settings(config, data_dir)
    method = settings.index_method(regions or [])
    if reference:
        rows = read_reference(reference, method, regions or [], first_month, last_month)
    else:
        rows = read_shipped_reference(data_dir, method, first_month, last_month)
    trials = compute_trials(data_dir, method, rows)
    report = fit_regions(
        trials, rows, method.reference_months, not validate, not keep_seasons, rule
    )
    notes = [*adoption_notes(config, data_dir), *untested_notes(report, settings.index_method())]
    used, as_toml = json.dumps(settings.model_dump(mode="json")), partial(calibrated_toml, settings)
    published = publish_calibration(data_dir, reference, report, used, validate, as_toml, notes)
    if not adopt:
        return published
    source = f"calibration {published.name}, release {published.release.id}"
    outcome = adopt_calibration(
        data_dir, source, settings, report.series, report.new_scales, report.new_factors
    )
    return replace(published, notes=[*published.notes, outcome])
