"""An index made from turbines, to calibrate ours against."""

import json
from pathlib import Path

from config import load_settings
from tasks.calibration import (
    index_from_farms,
    index_from_fits,
    index_from_meters,
    publish_reference,
)
from tasks.engine import flow, options_as_parameters
from windindex._options.declared import ReferenceOptions
from windindex._wording import say
from windindex.calibration.reference_index import METHOD_VERSION, FleetRules
from windindex.errors import InputError
from windindex.store.subjects import Published


@flow
@options_as_parameters
def reference_index(data_dir: Path, options: ReferenceOptions) -> Published:
    """From a register and its production, from `farms`, or from the turbines of `fleet`."""
    register, production = options.register, options.production
    settings = load_settings(options.config)
    method, rules = settings.index_method(), FleetRules(**settings.fleet.model_dump())
    if options.farms and (register or production):
        raise InputError(say("Give <farms>, or <register> and <production>, and not both."))
    if options.farms:
        name = "farms"
        result = index_from_farms(data_dir, options.farms, options.assignments, method, rules)
    elif register and production:
        name, result = (
            "metered",
            index_from_meters(register, production, options.assignments, method, rules),
        )
    elif register or production:
        raise InputError(
            say("Metered production takes both <register> and <production>. Give both.")
        )
    else:
        name, result = (
            options.fleet,
            index_from_fits(data_dir, options.fleet, options.assignments, method, rules),
        )
    used = settings.model_dump(mode="json", include={"reference", "regions", "fleet"})
    used["method_version"] = METHOD_VERSION
    inputs = [register, options.assignments, *(production or [])]
    return publish_reference(data_dir, name, result, inputs, json.dumps(used))
