"""The list of mesoscale runs to make, and their weights."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow, options_as_parameters
from tasks.mesoscale_cases import download_geopotential, months_to_weigh, weigh_cases, write_cases
from windindex._options.declared import CaseOptions
from windindex._wording import say
from windindex.notes import Note
from windindex.resource.mesoscale import list_cases


@flow
@options_as_parameters
def mesoscale_cases(data_dir: Path, options: CaseOptions) -> list[str]:
    """Write the table of runs, and return the notes. Weights need `at`, and files or months."""
    settings, at = load_settings(options.config), options.at
    speeds_ms, patience = settings.maps.geostrophic_speeds_ms, settings.cds.patience()
    cases, notes = list_cases(speeds_ms), [Note(say("the weights are empty; <at> computes them"))]
    if (months := months_to_weigh(options)) is not None and at:
        files = options.geopotential or download_geopotential(data_dir, at, months, patience)
        cases, notes = weigh_cases(files, at, months, speeds_ms)
    write_cases(options.out, cases)
    return list(map(str, notes))
