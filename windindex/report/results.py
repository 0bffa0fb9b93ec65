"""The newest station, calibration and map results, as tables and pictures for the report."""

import base64
from pathlib import Path
from typing import Any

from windindex.calibration.schemas import COMPARISON, REFERENCE_SERIES
from windindex.downscaling.schemas import FACTORS
from windindex.durations.schemas import DURATION_SUMMARY
from windindex.notes import Level, Note
from windindex.report.display import SERIES_COLUMNS, Columns, cells_of
from windindex.resource.schemas import MAP_FIELDS
from windindex.store.releases import Release
from windindex.store.schema import TableSchema
from windindex.store.subjects import latest_releases
from windindex.turbines.schemas import TURBINE_QUALITY

_MAX_RESULTS, _MAX_ROWS, _MAX_WARNINGS = 12, 44, 10
_COMPARISON: Columns = {
    **SERIES_COLUMNS,
    "stage": ("Stage", None),
    "scale": ("Scale", 3),
    "slope": ("Slope", 2),
    "correlation": ("r", 3),
}
# Owners' corrections are left out: the report is made to be passed on.
_SUBJECTS: dict[str, tuple[str, TableSchema, Columns]] = {
    "durations": (
        "Strong wind",
        DURATION_SUMMARY,
        {
            "first_month": ("From", None),
            "last_month": ("To", None),
            "threshold_ms": ("Threshold, m/s", 1),
            "hours_per_year": ("Hours a year", 0),
            "episodes_per_year": ("Episodes a year", 0),
        },
    ),
    "downscaling": (
        "Downscaling",
        FACTORS,
        {"sector": ("Sector", None), "factor": ("Factor", 3)},
    ),
    "turbines": (
        "Turbine fits",
        TURBINE_QUALITY,
        {
            "turbine": ("Turbine", None),
            "sd_pct": ("Monthly SD, %", 1),
            "held_out_sd_pct": ("Held out, %", 1),
        },
    ),
    "reference": (
        "Reference index",
        REFERENCE_SERIES,
        {**SERIES_COLUMNS, "turbine_count": ("Meters", 0)},
    ),
    "calibration": ("Calibration", COMPARISON, _COMPARISON),
    "validation": ("Validation", COMPARISON, _COMPARISON),
    "maps": (
        "Resource map",
        MAP_FIELDS,
        {
            "field": ("Field", None),
            "lowest": ("Lowest", 1),
            "mean": ("Mean", 1),
            "highest": ("Highest", 1),
        },
    ),
}


def other_results(data_dir: Path) -> list[dict[str, Any]]:
    """The newest few of each subject."""
    found = []
    for subject, (title, schema, columns) in _SUBJECTS.items():
        releases = sorted(latest_releases(data_dir, subject), key=lambda one: one.released_at)
        found += [_describe(one, title, schema, columns) for one in releases[::-1][:_MAX_RESULTS]]
    return found


def _describe(
    release: Release, title: str, schema: TableSchema, columns: Columns
) -> dict[str, Any]:
    rows = release.read(schema)
    pictures = sorted(release.folder.glob("*.png"))
    notes = map(Note.parse, release.metadata["notes"].splitlines())
    warnings = [str(note) for note in notes if note.level is Level.WARNING]
    return {
        "title": f"{title}: {release.metadata['name']}",
        "day": f"{release.released_at:%Y-%m-%d}",
        "warnings": warnings[:_MAX_WARNINGS],
        "warnings_left_out": max(len(warnings) - _MAX_WARNINGS, 0),
        "columns": list(columns.values()),
        "rows": cells_of(rows[:_MAX_ROWS], columns),
        "rows_left_out": max(len(rows) - _MAX_ROWS, 0),
        "pictures": {
            path.stem.replace("_", " "): base64.b64encode(path.read_bytes()).decode()
            for path in pictures
        },
    }
