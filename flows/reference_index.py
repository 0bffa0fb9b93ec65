"""An index made from turbines, to calibrate ours against."""

import json
from pathlib import Path

from config import load_settings
from tasks.calibration import index_from_fits, index_from_meters, publish_reference
from tasks.engine import flow
from windindex.calibration.reference_index import METHOD_VERSION, FleetRules
from windindex.errors import InputError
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
    method, rules = settings.index_method(), FleetRules(**settings.fleet.model_dump())
    if register and production:
        name, result = (
            "metered",
            index_from_meters(register, production, assignments, method, rules),
        )
    elif register or production:
        raise InputError("Metered production takes both --register and --production. Give both.")
    else:
        name, result = fleet, index_from_fits(data_dir, fleet, assignments, method, rules)
    used = settings.model_dump(mode="json", include={"reference", "regions", "fleet"})
    used["method_version"] = METHOD_VERSION
    inputs = [register, assignments, *(production or [])]
    return publish_reference(data_dir, name, result, inputs, json.dumps(used))
