"""Typed settings, their defaults for Denmark, and the jobs that the flows take."""

import windindex  # noqa: F401  (keeps released names importable)
from config.loading import adoption_notes, load_settings
from config.settings import Settings
from windindex.api._jobs import (
    CorrectionJob,
    DownscalingStation,
    DurationStation,
    FarmJob,
    GridJob,
    MapJob,
    SiteJob,
    TurbineJob,
    WindFile,
)

__all__ = [
    "CorrectionJob",
    "DownscalingStation",
    "DurationStation",
    "FarmJob",
    "GridJob",
    "MapJob",
    "Settings",
    "SiteJob",
    "TurbineJob",
    "WindFile",
    "adoption_notes",
    "load_settings",
]
