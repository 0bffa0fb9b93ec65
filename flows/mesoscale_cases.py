"""The list of mesoscale runs to make, and their weights."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow
from tasks.mesoscale_cases import download_geopotential, weigh_cases, write_cases
from windindex.errors import InputError
from windindex.notes import Note
from windindex.resource.mesoscale import list_cases
from windindex.wind.months import month_range, parse_month


@flow
def mesoscale_cases(
    data_dir: Path,
    out: Path,
    config: Path | None = None,
    at: tuple[float, float] | None = None,
    geopotential: list[Path] | None = None,
    first_month: str | None = None,
    last_month: str | None = None,
) -> list[str]:
    """Write the table of runs, and return the notes. Weights need `at`, and files or months."""
    settings = load_settings(config)
    speeds_ms = settings.maps.geostrophic_speeds_ms
    cases, notes = list_cases(speeds_ms), [Note("the weights are empty; --at computes them")]
    if at or geopotential or first_month or last_month:
        months = []
        if first_month and last_month:
            months = month_range(parse_month(first_month), parse_month(last_month))
        has_hours = months or (geopotential and not (first_month or last_month))
        if not (at and 5 <= abs(at[0]) <= 85 and has_hours):
            raise InputError(
                "Weights need --at, between 5° and 85° of latitude, and either --geopotential "
                "or both --from and --to."
            )
        files = geopotential or download_geopotential(data_dir, at, months, settings.cds.patience())
        cases, notes = weigh_cases(files, at, months, speeds_ms)
    write_cases(out, cases)
    return list(map(str, notes))
