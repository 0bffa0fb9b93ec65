"""A station's factors to the open sea, from file to release."""

from pathlib import Path

import numpy as np

from config.loading import load_file
from config.stations import DownscalingSettings, DownscalingStation, SiteSettings, WindFile
from config.suggestions import nearest_hint
from tasks.engine import task
from windindex.downscaling import analysis, schemas
from windindex.downscaling.analysis import Climate, Downscaling, Site
from windindex.errors import InputError
from windindex.formats.files import read_input, read_start
from windindex.formats.stations.weibull_table import read_weibull_table
from windindex.formats.wasp.tab import is_tab, read_tab
from windindex.jobs.wind import read_companion, read_wind
from windindex.notes import Note
from windindex.store.subjects import Published, publish_subject
from windindex.wind.series import WindSeries


@task
def read_climate(data_dir: Path, wind: WindFile, main: WindFile | None = None) -> Climate | None:
    if not (wind.file or wind.at):
        return None
    if wind.file and is_tab(read_start(wind.file)):
        return read_tab(read_input(wind.file), str(wind.file))
    return (
        read_companion(data_dir, wind.source(), main.source())
        if main
        else read_wind(data_dir, wind.source())
    )


@task
def fit_factors(
    station: DownscalingStation,
    climate: Climate | None,
    reference: Climate | None,
    settings: DownscalingSettings,
) -> Downscaling:
    if station.weibull_table:
        result = analysis.from_fits(read_weibull_table(station.weibull_table), station.groups)
    elif station.preset:
        if station.preset not in settings.presets:
            hint = nearest_hint(station.preset, settings.presets)
            raise InputError(f"There is no preset {station.preset!r}. {hint}")
        result = analysis.from_preset(settings.presets[station.preset])
    elif climate and station.site:
        site = load_file(station.site, SiteSettings)
        by_sector = map(np.array, (site.roughness_m, site.total_speed_up, site.shelter))
        described = Site(site.height_m, site.latitude_deg, *by_sector)
        result = analysis.from_site(climate, described, station.groups)
    elif climate and reference:
        result = analysis.against_reference(climate, reference, station.groups)
    else:
        raise InputError("Give the station's file, and the reference's.")
    for one in (reference, climate):
        if isinstance(one, WindSeries):
            result.notes[:0] = one.notes
    if climate and not isinstance(climate, WindSeries):
        result.notes.append(Note("a .tab file has no count, so it is taken as one hourly year"))
    return result


@task
def publish_factors(
    data_dir: Path, station: DownscalingStation, climate: Climate | None, result: Downscaling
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

        name = station.label
        drawn = {"factors.png": plots.factors_by_sector(name, result.factors)}
        if climate:
            drawn["wind_rose.png"] = plots.wind_rose(name, frames[schemas.FREQUENCIES])
            drawn["histogram.png"] = plots.speed_histogram(name, analysis.histogram_of(climate))
        return drawn

    reference_file = station.reference.file if station.reference else None
    return publish_subject(
        data_dir,
        "downscaling",
        station.label,
        frames,
        settings=station.model_dump_json(exclude_defaults=True),
        inputs=[station.file, reference_file, station.site, station.weibull_table],
        notes=result.notes,
        other_files=pictures,
    )
