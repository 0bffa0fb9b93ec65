"""Factors from a station's wind to the wind over open sea."""

from pathlib import Path

from config import DownscalingStation, load_settings
from tasks.downscaling import fit_factors, publish_factors, read_climate
from tasks.engine import flow, for_each
from windindex._options.declared import settings_terms
from windindex._wording import errors_for_caller
from windindex.store.subjects import Published


@flow
def downscale(
    data_dir: Path, config: Path | None = None, station: DownscalingStation | None = None
) -> list[Published]:
    """Fit one station, or else all that the settings list."""
    settings = load_settings(config).downscaling

    def refit(one: DownscalingStation) -> Published:
        climate = read_climate(data_dir, one)
        reference = read_climate(data_dir, one.reference, main=one) if one.reference else None
        return publish_factors(
            data_dir, one, climate, fit_factors(one, climate, reference, settings)
        )

    if station:
        return [refit(station)]
    with errors_for_caller("settings", *settings_terms(DownscalingStation)):
        return for_each(settings.stations, lambda one: one.label, refit)
