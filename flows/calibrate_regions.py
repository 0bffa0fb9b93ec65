"""The regions' scales and seasonal factors, fitted to a reference index."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow
from windindex.jobs.calibration.regions import (
    compute_trials,
    fit_regions,
    publish_calibration,
    read_reference,
)
from windindex.store.subjects import Published


@flow
def calibrate_regions(
    data_dir: Path,
    reference: Path,
    config: Path | None = None,
    regions: list[int] | None = None,
    first_month: str | None = None,
    last_month: str | None = None,
    validate: bool = False,
    keep_seasons: bool = False,
) -> Published:
    """Write new settings for the operator to adopt. With `validate`, only compare."""
    settings = load_settings(config)
    rows = read_reference(reference, settings, regions or [], first_month, last_month)
    trials = compute_trials(data_dir, settings, rows)
    report = fit_regions(trials, rows, settings, validate, keep_seasons)
    return publish_calibration(data_dir, reference, report, settings, validate)
