"""An index made from turbines, to calibrate ours against."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow
from windindex.errors import InputError
from windindex.jobs.calibration.reference_index import (
    index_from_fits,
    index_from_meters,
    publish_reference,
)
from windindex.store.subjects import Published


@flow
def reference_index(
    data_dir: Path,
    config: Path | None = None,
    register: Path | None = None,
    production: list[Path] | None = None,
    fleet: str = "fleet",
    assignments: Path | None = None,
) -> Published:
    """From a register and its monthly production, or else from the fitted turbines of `fleet`."""
    settings = load_settings(config)
    if register and production:
        name, result = "metered", index_from_meters(register, production, assignments, settings)
    elif register or production:
        raise InputError("Metered production takes both --register and --production. Give both.")
    else:
        name, result = fleet, index_from_fits(data_dir, fleet, assignments, settings)
    return publish_reference(
        data_dir, name, result, [register, assignments, *(production or [])], settings
    )
