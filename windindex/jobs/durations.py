"""Publishes a station's strong-wind statistics."""

from collections.abc import Sequence
from pathlib import Path

from windindex.durations import schemas, tables
from windindex.durations.analysis import Durations
from windindex.notes import Note
from windindex.store.subjects import Published, publish_subject


def publish_durations(
    data_dir: Path, name: str, result: Durations, settings: str, inputs: Sequence[Path | None]
) -> Published:
    months, curve = tables.by_calendar_month(result.main), tables.duration_curve(result.main)

    def pictures() -> dict[str, bytes]:
        from windindex.report.plots import durations as plots

        title = f"{name}, {result.threshold} or more"
        return {
            "duration_curve.png": plots.duration_curve(title, curve),
            "episodes_by_month.png": plots.episodes_by_month(title, months),
        }

    return publish_subject(
        data_dir,
        "durations",
        name,
        {
            schemas.DURATION_SUMMARY: tables.summary(result),
            schemas.BY_CALENDAR_MONTH: months,
            schemas.BY_YEAR_AND_MONTH: tables.by_year_and_month(result),
            schemas.BY_SECTOR_AND_CLASS: tables.by_sector_and_class(result),
            schemas.DURATION_CURVE: curve,
            schemas.OBSERVATIONS: tables.observations(result),
        },
        settings=settings,
        inputs=inputs,
        notes=[Note(f"threshold {result.threshold}"), *result.notes],
        other_files=pictures,
    )
