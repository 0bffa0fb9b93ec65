"""Strong-wind duration statistics."""

from pathlib import Path

from config import load_settings
from config.stations import DurationStation
from tasks.durations import analyse_durations, publish_durations
from tasks.engine import flow
from windindex.jobs.batches import for_each
from windindex.store.subjects import Published


@flow
def durations(
    data_dir: Path, config: Path | None = None, station: DurationStation | None = None
) -> list[Published]:
    """Analyse one station, or else all that the settings list."""
    settings = load_settings(config).durations

    def refit(one: DurationStation) -> Published:
        return publish_durations(data_dir, one, analyse_durations(data_dir, one, settings))

    return for_each([station] if station else settings.stations, lambda one: one.label, refit)
