"""Strong-wind duration statistics."""

from pathlib import Path

from config import DurationStation, load_settings
from tasks.durations import analyse_durations, publish_durations
from tasks.engine import flow, for_each
from windindex._options.declared import settings_terms
from windindex._wording import errors_for_caller
from windindex.store.subjects import Published


@flow
def durations(
    data_dir: Path, config: Path | None = None, station: DurationStation | None = None
) -> list[Published]:
    """Analyse one station, or else all that the settings list."""
    settings = load_settings(config).durations

    def refit(one: DurationStation) -> Published:
        return publish_durations(data_dir, one, analyse_durations(data_dir, one, settings))

    if station:
        return [refit(station)]
    with errors_for_caller("settings", *settings_terms(DurationStation)):
        return for_each(settings.stations, lambda one: one.label, refit)
