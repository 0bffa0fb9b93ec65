"""Factors from a station's wind to the wind over open sea."""

from pathlib import Path

from config import load_settings
from config.stations import DownscalingStation
from tasks.downscaling import fit_factors, publish_factors, read_climate
from tasks.engine import flow
from windindex.jobs.batches import for_each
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

    return for_each([station] if station else settings.stations, lambda one: one.label, refit)
