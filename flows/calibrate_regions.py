"""The regions' scales and seasonal factors, fitted to a reference index."""

import json
from functools import partial
from pathlib import Path

from config import load_settings
from config.loading import calibrated_toml
from tasks.calibration import compute_trials, fit_regions, publish_calibration, read_reference
from tasks.engine import flow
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
    method = settings.index_method(regions or [])
    rows = read_reference(reference, method, regions or [], first_month, last_month)
    trials = compute_trials(data_dir, method, rows)
    report = fit_regions(trials, rows, method.reference_months, not validate, not keep_seasons)
    used, as_toml = json.dumps(settings.model_dump(mode="json")), partial(calibrated_toml, settings)
    return publish_calibration(data_dir, reference, report, used, validate, as_toml)
