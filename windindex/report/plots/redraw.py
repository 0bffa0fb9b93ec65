"""A stored result's pictures, drawn again from its tables for a page in another language."""

from windindex.calibration.schemas import COMPARED_MONTHS, REFERENCE_INDEX, RUNNING_MEANS
from windindex.downscaling.schemas import FACTORS, FREQUENCIES
from windindex.durations.schemas import BY_CALENDAR_MONTH, DURATION_CURVE, DURATION_SUMMARY
from windindex.report.language import Language
from windindex.report.plots import calibration, downscaling, durations, resource, turbines
from windindex.report.plots.canvas import drawing_in
from windindex.resource.schemas import VERIFICATION
from windindex.store.releases import Release
from windindex.turbines.schemas import TURBINE_MONTHS

# Each picture's name, with what draws it from the result's name and one table.
_FROM_ONE_TABLE = {
    "factors": (downscaling.factors_by_sector, FACTORS),
    "wind_rose": (downscaling.wind_rose, FREQUENCIES),
    "months": (turbines.turbine_months, TURBINE_MONTHS),
    "reference_index": (calibration.reference_series, REFERENCE_INDEX),
    "comparison": (calibration.before_and_after, COMPARED_MONTHS),
    "duration_curve": (durations.duration_curve, DURATION_CURVE),
    "episodes_by_month": (durations.episodes_by_month, BY_CALENDAR_MONTH),
}


def redraw(release: Release, picture: str, language: Language) -> bytes | None:
    """None for a map or a histogram of speeds, whose data are not in the tables."""
    name = release.metadata["name"]
    if picture in ("duration_curve", "episodes_by_month"):
        threshold_ms = language.figure(release.read(DURATION_SUMMARY)["threshold_ms"].iloc[0], 1)
        name = language.text("{name}, {speed} m/s or more", name=name, speed=threshold_ms)
    with drawing_in(language):
        if picture in _FROM_ONE_TABLE:
            draw, schema = _FROM_ONE_TABLE[picture]
            return draw(name, release.read(schema))
        if picture == "running_means":
            return calibration.running_means(release.read(RUNNING_MEANS))
        kind, _, view = picture.partition("s_")
        if view in ("against_map", "histogram"):
            rows = release.read(VERIFICATION).dropna(subset="predicted")
            plot = resource.goodness_histogram if view == "histogram" else resource.against_measured
            return plot(name, rows[rows["kind"] == kind], kind)
    return None
