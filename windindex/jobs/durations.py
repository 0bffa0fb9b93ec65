"""Publishes a station's strong-wind statistics."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from windindex._wording import say
from windindex.durations import schemas, tables
from windindex.durations.analysis import Durations
from windindex.notes import Note
from windindex.store.files import DamageError
from windindex.store.schema import TableSchema
from windindex.store.subjects import Published, publish_subject, replaceable_release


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
            _summary_schema(data_dir, name, result): tables.summary(result),
            schemas.BY_CALENDAR_MONTH: months,
            schemas.BY_YEAR_AND_MONTH: tables.by_year_and_month(result),
            schemas.BY_SECTOR_AND_CLASS: tables.by_sector_and_class(result),
            schemas.DURATION_CURVE: curve,
            schemas.OBSERVATIONS: tables.observations(result),
        },
        settings=settings,
        inputs=inputs,
        notes=[Note(say("threshold {threshold}", threshold=result.threshold)), *result.notes],
        other_files=pictures,
    )


def _summary_schema(data_dir: Path, name: str, result: Durations) -> TableSchema:
    """A release without the interval's columns is not replaced merely to add them empty."""
    schema, earlier = schemas.DURATION_SUMMARY, replaceable_release(data_dir, "durations", name)
    if earlier is None or any(period.ratio_interval for period in result.periods):
        return schema
    try:
        if schemas.EPISODE_INTERVAL[0].name in earlier.read_arrow(schema).column_names:
            return schema
    except DamageError:
        return schema
    columns = tuple(one for one in schema.columns if one not in schemas.EPISODE_INTERVAL)
    return replace(schema, columns=columns)
