"""Publishes a station's factors to the open sea."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from windindex.downscaling import analysis, schemas
from windindex.downscaling.analysis import Climate, Downscaling
from windindex.store.subjects import Published, publish_subject
from windindex.wind.series import WindSeries


def publish_factors(
    data_dir: Path,
    name: str,
    climate: Climate | None,
    result: Downscaling,
    settings: str,
    inputs: Sequence[Path | None],
) -> Published:
    frames = {schema: schema.empty_frame() for schema in schemas.DOWNSCALING_TABLES}
    frames[schemas.FACTORS] = result.factors.assign(station_ratio=result.station_ratio or np.nan)
    if result.fits is not None:
        frames[schemas.SECTOR_FITS] = result.fits
    if climate:
        frames[schemas.FREQUENCIES] = analysis.frequency_table(climate)
    if isinstance(climate, WindSeries):
        frames[schemas.DOWNSCALED_SERIES] = analysis.downscaled_series(climate, result)

    def pictures() -> dict[str, bytes]:
        from windindex.report.plots import downscaling as plots

        drawn = {"factors.png": plots.factors_by_sector(name, result.factors)}
        if climate:
            drawn["wind_rose.png"] = plots.wind_rose(name, frames[schemas.FREQUENCIES])
            drawn["histogram.png"] = plots.speed_histogram(name, analysis.histogram_of(climate))
        return drawn

    return publish_subject(
        data_dir,
        "downscaling",
        name,
        frames,
        settings=settings,
        inputs=inputs,
        notes=result.notes,
        other_files=pictures,
    )
